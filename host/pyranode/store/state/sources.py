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


def register(db: Database, described: Description, now: int) -> SourceState | None:
    """Note that a source now feeds a station, in place of any logger. Return its last state."""
    with db.writing() as connection:
        no_logger = {"health": None, "journal": None, "health_received": None}
        upsert(connection, schema.stations, [{"station": described.station} | no_logger])
        placing.announce(connection, described, now)
        query = sa.select(schema.sources).where(schema.sources.c.station == described.station)
        row = connection.execute(query).mappings().first()
    return SourceState(**row) if row else None


def note(db: Database, state: SourceState) -> None:
    """Save a source's state."""
    with db.writing() as connection:
        upsert(connection, schema.sources, [vars(state)])
