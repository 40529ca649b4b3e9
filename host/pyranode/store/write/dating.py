"""Dating a logger's minutes afterwards, once its clock has been set.

Every record has its boot's number and its uptime. A record that is flagged `CLOCK_SET` ties that
uptime to the true time, and so gives the time of all earlier records of the boot. Those that had no
stamp get one. Those whose stamp disagrees keep it, and are marked `clock_suspect`.
"""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from pyranode.store.db.readings import Row
from pyranode.store.db.schema import clock_settings, day_sums, minutes
from pyranode_core import flags
from pyranode_core.dates import MINUTES_PER_DAY

AHEAD_MINUTES = 5  # a stamp further ahead of the host's clock on arrival is suspect
_TOLERANCE_S = 59
_LATEST_S = 7_258_118_400  # 2200; a senseless uptime must not overflow the column and fail a batch
_CRYSTAL_ERROR = 10_000  # one part in this many


def settings_in(rows: Sequence[Row]) -> list[Row]:
    """Return the rows for `clock_settings` that new minutes give."""
    keys = ("station", "journal", "boot", "seq", "uptime_s", "minute")
    return [
        {key: row[key] for key in keys}
        for row in rows
        if row["flags"] & flags.CLOCK_SET and row["minute"] is not None
    ]


def _apply(connection: sa.Connection, setting: sa.Row[Any], first: int, last: int) -> None:
    """Date or check the records from `first` to `last` that precede a setting of the clock."""
    column = minutes.c
    span = (
        column.station == setting.station,
        column.journal == setting.journal,
        column.seq.between(first, min(last, setting.seq - 1)),
        column.boot == setting.boot,
        column.confirmed,  # a restored logger uses its boots' numbers again too
    )
    earlier = sa.update(minutes).where(*span)
    before_s = setting.uptime_s - column.uptime_s
    start_s = sa.literal(60 * setting.minute, sa.BigInteger) - before_s
    undated = column.flags.bitwise_and(flags.NO_CLOCK) != 0
    connection.execute(
        earlier.where(undated, start_s.between(0, _LATEST_S)).values(minute=(start_s + 30) // 60)
    )
    error_s = sa.func.abs(60 * sa.cast(column.minute, sa.BigInteger) - start_s)
    suspect = (error_s > _TOLERANCE_S + before_s // _CRYSTAL_ERROR) | (
        column.minute > column.received // 60 + AHEAD_MINUTES
    )
    connection.execute(earlier.where(~undated).values(clock_suspect=suspect))
    # A new mark changes a day's sums, though not its count of minutes.
    marked = sa.select(column.minute // MINUTES_PER_DAY).where(*span, column.clock_suspect)
    connection.execute(
        sa.delete(day_sums).where(day_sums.c.station == setting.station, day_sums.c.day.in_(marked))
    )


def settle(connection: sa.Connection, rows: Sequence[Row]) -> None:
    """Date the minutes that had no time, and mark those whose time was wrong.

    Minutes arrive in any order, so this looks at each boot that new rows belong to, and goes by the
    latest setting of its clock. A stamp that a logger gave is never changed.
    """
    stretches: dict[tuple[str, str, int], tuple[int, int]] = {}
    for row in rows:
        boot, seq = (row["station"], row["journal"], row["boot"]), row["seq"]
        first, last = stretches.get(boot, (seq, seq))
        stretches[boot] = (0 if row["flags"] & flags.CLOCK_SET else min(first, seq), max(last, seq))
    stations = sorted({station for station, _, _ in stretches})
    query = sa.select(clock_settings).where(clock_settings.c.station.in_(stations))
    found = connection.execute(query.order_by(clock_settings.c.seq))
    latest = {(setting.station, setting.journal, setting.boot): setting for setting in found}
    for boot in latest.keys() & stretches.keys():
        if stretches[boot][0] < latest[boot].seq:
            _apply(connection, latest[boot], *stretches[boot])
