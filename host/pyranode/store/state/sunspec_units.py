"""The Modbus unit of each station, which must be the same after every restart."""

from collections.abc import Sequence

import sqlalchemy as sa

from pyranode.store.db.database import Database
from pyranode.store.db.engines import upsert
from pyranode.store.db.schema import sunspec_units

LAST_UNIT = 247


def remembered(db: Database) -> dict[str, int]:
    """Return the units that were given to stations without a file."""
    with db.reading() as connection:
        return {row.station: row.unit for row in connection.execute(sa.select(sunspec_units))}


def unit_of(db: Database, station: str, configured: Sequence[str]) -> int | None:
    """Return a station's unit, or None if all are taken.

    The `configured` stations count from 1. Any other keeps the unit that it had, unless one of
    those now has it, and otherwise gets the lowest that no station has had.
    """
    if station in configured:
        return configured.index(station) + 1
    held = remembered(db)
    if held.get(station, 0) > len(configured):
        return held[station]
    free = set(range(len(configured) + 1, LAST_UNIT + 1)) - set(held.values())
    if unit := min(free, default=None):
        with db.writing() as connection:
            upsert(connection, sunspec_units, [{"station": station, "unit": unit}])
    return unit
