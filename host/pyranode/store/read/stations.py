"""Looking up stations."""

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.store.db.database import Database
from pyranode.store.db.schema import minutes, stations


def names(db: Database) -> list[str]:
    """Return every station that has sent anything."""
    with db.reading() as connection:
        found = set(connection.scalars(sa.select(stations.c.station)))
        # Hopping along the index is quick, where DISTINCT would read every minute.
        after = sa.select(sa.func.min(minutes.c.station)).where(
            minutes.c.station > sa.bindparam("name")
        )
        name = ""
        while name := connection.scalar(after, {"name": name}):
            found.add(name)
    return sorted(found)


def choose(db: Database, name: str | None) -> str | None:
    """Return the station that the user means, or None if the store is empty."""
    known = names(db)
    if name in known:
        return name
    if name is None and len(known) <= 1:
        return known[0] if known else None
    listed = ", ".join(known[:10]) + (", ..." if len(known) > 10 else "") or "none yet"
    cause = "there are several stations" if name is None else f"no station is called {name!r}"
    raise PyranodeError(f"{db.name}: {cause}. Choose with --station; it has {listed}.")


def registered(db: Database) -> list[str]:
    """Return the stations that have described themselves or reported their health."""
    with db.reading() as connection:
        return sorted(connection.scalars(sa.select(stations.c.station)))
