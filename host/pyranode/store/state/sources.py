"""What the store knows of the sources that stand in for loggers."""

from dataclasses import dataclass

import sqlalchemy as sa

from pyranode.station.messages import Description
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.db.engines import upsert
from pyranode.store.write import placing


@dataclass(frozen=True)
class SourceState:
    """A row of the table `sources`."""

    station: str
    kind: str
    silent_after: int | None = None
    bookmark: str | None = None
    skipped: int = 0
    problem: str | None = None


def last_state(db: Database, station: str) -> SourceState | None:
    """Return the state that was last noted of a station's source."""
    query = sa.select(schema.sources).where(schema.sources.c.station == station)
    with db.reading() as connection:
        row = connection.execute(query).mappings().first()
    return SourceState(**row) if row else None


def register(db: Database, described: Description, now: int) -> None:
    """Note that a source now feeds a station, in place of any logger."""
    with db.writing() as connection:
        no_logger = {"health": None, "journal": None, "health_received": None}
        upsert(connection, schema.stations, [{"station": described.station} | no_logger])
        placing.announce(connection, described, now)


def note(db: Database, state: SourceState) -> None:
    """Save a source's state."""
    with db.writing() as connection:
        upsert(connection, schema.sources, [vars(state)])
