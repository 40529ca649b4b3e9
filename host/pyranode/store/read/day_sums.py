"""A station's quarter-hour sums, cached by UTC day, so that a year's view opens at once.

Each cached day has a fingerprint, `made_from`, of its rows and of all else that its sums depend on.
A day whose fingerprint no longer matches is summed again when it is next read.
"""

import io
import zlib
from contextlib import suppress

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from pyranode.irradiance.series.stamps import stamps
from pyranode.quality.screen import TESTS
from pyranode.store.db.database import Database, StoreError
from pyranode.store.db.engines import upsert
from pyranode.store.db.schema import day_sums, descriptions, minutes, replaced
from pyranode.store.periods.calibrations import known_coefficients
from pyranode.store.periods.period import Periods
from pyranode.store.read.history import History
from pyranode.version import __version__
from pyranode_core.dates import MINUTES_PER_DAY

_QUARTERS = np.arange(0, MINUTES_PER_DAY, 15)
_FORM = 2  # raise it when the sums' columns change their meaning within a version
_KEPT_READY_DAYS = 400  # a year's view begins with a whole month


def _pack(names: pd.Index, values: NDArray[np.float32]) -> bytes:
    return zlib.compress(",".join(names).encode() + b"\n" + values.astype("<f4").tobytes(), 1)


def _unpack(day: int, data: bytes) -> tuple[bytes, int, bytes]:
    names, _, values = zlib.decompress(data).partition(b"\n")
    return names, day, values


def _method(db: Database, periods: Periods) -> str:
    """Return a checksum of everything that a station's sums depend on, apart from its rows."""
    # Settling a change of planes can move a few records into its period.
    settled = sa.select(sa.func.count()).where(descriptions.c.settled)
    with db.reading() as connection:
        count = connection.scalar(settled.where(descriptions.c.station == periods.station))
    files = sorted(known_coefficients(db, periods.station))
    parts = (
        __version__,
        _FORM,
        [test.words for test in TESTS],
        count,
        periods.descriptions,
        periods.amendments,
        files,
    )
    return f"{zlib.crc32(repr(parts).encode()):08x}"


def _made_from(db: Database, periods: Periods, first: int, last: int) -> dict[int, str]:
    """Return the fingerprint of each day from `first` to `last`, in days since 1970.

    The count and the sum of a day's stamps show whether rows were added or dated, and its latest
    revision whether any was replaced. Its corrections count too. The days around it count as far as
    the pipeline reads them. A day with no rows among those is left out.
    """
    method = _method(db, periods)
    before, after = (-(-each // MINUTES_PER_DAY) for each in History(db, periods).reach)
    # A look-up for each day follows the index, where GROUP BY would sort every minute.
    days = sa.select(sa.cast(first - before, sa.Integer).label("day")).cte(recursive=True)
    days = days.union_all(sa.select(days.c.day + 1).where(days.c.day < last + after))
    column, start = minutes.c.minute, days.c.day * MINUTES_PER_DAY
    mark = sa.select(sa.func.count() * 10000 + sa.func.sum(column) % 9973).where(
        minutes.c.station == periods.station, column >= start, column < start + MINUTES_PER_DAY
    )
    of_day = (replaced.c.minute // MINUTES_PER_DAY).label("day")
    revised = sa.select(of_day, sa.func.max(replaced.c.revision)).group_by("day")
    revised = revised.where(replaced.c.station == periods.station)
    with db.reading() as connection:
        marks = {
            row[0]: row[1]
            for row in connection.execute(sa.select(days.c.day, mark.scalar_subquery()))
        }
        revisions = {row[0]: row[1] for row in connection.execute(revised)}
    found = {}
    for day in range(first, last + 1):
        around = range(day - before, day + after + 1)
        if any(marks[each] for each in around):
            made_of: list[object] = [(marks[each], revisions.get(each)) for each in around]
            made_of += [
                c
                for c in periods.corrections
                if c.start // MINUTES_PER_DAY < around.stop
                and c.end // MINUTES_PER_DAY >= around.start
            ]
            found[day] = f"{method} {zlib.crc32(repr(made_of).encode()):08x}"
    return found


def _compute(db: Database, periods: Periods, days: list[int]) -> dict[int, bytes]:
    made = {}
    for run in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1):
        start, end = int(run[0]) * MINUTES_PER_DAY, int(run[-1] + 1) * MINUTES_PER_DAY
        sums = History(db, periods, start, end).quarters()
        grid = sums.reindex(stamps(np.arange(start, end, 15)), fill_value=0).to_numpy()
        for day, values in zip(run.tolist(), np.split(grid, len(run)), strict=True):
            made[day] = _pack(sums.columns, values)
    return made


def unsummed(db: Database, periods: Periods) -> list[int]:
    """Return the finished days of a station's last year that have no sums for its periods."""
    history, column = History(db, periods), day_sums.c
    today = ((history.last() or 0) - history.reach[1]) // MINUTES_PER_DAY
    first = max((history.first or 0) // MINUTES_PER_DAY, today - _KEPT_READY_DAYS)
    current = column.made_from.startswith(_method(db, periods))
    query = sa.select(column.day).where(
        column.station == periods.station, column.day >= first, current
    )
    with db.reading() as connection:
        return sorted(set(range(first, today)) - set(connection.scalars(query)))


def refreshed(db: Database, periods: Periods, first: int, last: int) -> dict[int, bytes]:
    """Return the packed sums of the days from `first` to `last`, made anew where they are stale."""
    wanted, column = _made_from(db, periods, first, last), day_sums.c
    query = sa.select(column.day, column.made_from, column.data)
    with db.reading() as connection:
        found = connection.execute(
            query.where(column.station == periods.station, column.day.between(first, last))
        )
        packed = {day: data for day, made_from, data in found if wanted.get(day) == made_from}
    if stale := sorted(wanted.keys() - packed.keys()):
        made = _compute(db, periods, stale)
        rows = [
            {"station": periods.station, "day": day, "made_from": wanted[day], "data": made[day]}
            for day in stale
        ]
        # A store that is read-only or busy is only slower.
        with suppress(StoreError), db.writing_if_free() as connection:
            upsert(connection, day_sums, rows)
        packed |= made
    return packed


def quarters(db: Database, periods: Periods, start: int, end: int) -> pd.DataFrame:
    """Return `History.quarters` between two minutes since 1970, by way of the cache.

    `periods` must be as the store has them, with no overrides.
    """
    packed = refreshed(db, periods, start // MINUTES_PER_DAY, (end - 1) // MINUTES_PER_DAY)
    alike: dict[bytes, tuple[list[int], io.BytesIO]] = {}
    for names, day, values in (_unpack(*item) for item in packed.items()):
        days, joined = alike.setdefault(names, ([], io.BytesIO()))
        days.append(day)
        joined.write(values)
    # The ends of the stretch may cut through a quarter-hour.
    first = min(start + -start % 15, end)
    last = max(end - end % 15, first)
    edges = [(a, b) for a, b in ((start, first), (last, end)) if a < b or not alike]
    tables = [History(db, periods, *edge).quarters() for edge in edges]
    for names, (days, joined) in alike.items():
        starts = (np.array(days)[:, None] * MINUTES_PER_DAY + _QUARTERS).ravel()
        grid = np.frombuffer(joined.getvalue(), "<f4").reshape(len(starts), -1)
        table = pd.DataFrame(grid, stamps(starts), names.decode().split(","))
        tables.append(table[(starts >= first) & (starts < last)])
    return pd.concat(tables).fillna(0).sort_index()
