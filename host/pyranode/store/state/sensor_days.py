"""Each solar day's summary for the tests of the pyranometer, cached in the store."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version

import numpy as np
import sqlalchemy as sa

from pyranode.irradiance.observed import Observed
from pyranode.pipeline.correct import corrected
from pyranode.quality.finding import Finding
from pyranode.quality.findings import OF_LIGHT, input_problems
from pyranode.quality.in_plane import leading, leading_alone
from pyranode.quality.sensor.days import RECORD, summarise
from pyranode.station.site import Plant
from pyranode.store.db.database import Database, StoreError
from pyranode.store.db.engines import upsert
from pyranode.store.db.schema import GHI, minutes, replaced, sensor_days
from pyranode.store.periods.period import Periods
from pyranode.store.read.loading import load
from pyranode_core.dates import MINUTES_PER_DAY

KEPT_DAYS = 420  # which reach the same season of the year before
SUSPECT_LAG = 10  # minutes of twilight, from which rows are held against the sun
FITS, MISFITS, TOO_DARK = range(3)  # how a day's light stands to the sun, by that day alone
STORED = np.dtype([("record", RECORD), ("place", "<f8", 2), ("fit", "<i4")])

_VERSION = version("pyranode")
_SHORTEST_MINUTES = 240  # of rows, which are held against the sun
_PIECE_DAYS = 14


def _view(plant: Plant) -> tuple[object, ...]:
    return plant.latitude, plant.longitude, plant.altitude, plant.horizon


def _planes(plant: Plant) -> tuple[object, ...]:
    """Return what says where a sensor in a plane lies, which matters only without GHI."""
    return repr(
        [(each.name, each.tilt, each.azimuth, each.tracker) for each in plant.planes]
    ), repr(plant.sensors)


def method(periods: Periods) -> str:
    """Return an id of all but the rows that a station's summaries depend on."""
    described = list(dict.fromkeys(_view(each.plant) for each in periods.descriptions))
    amended = [(a.start_minute, a.end_minute, _view(a.plant)) for a in periods.amendments]
    planes = list(dict.fromkeys(map(_planes, periods.plants())))
    made_of = (_VERSION, described, amended, planes, periods.corrections)
    return f"{zlib.crc32(repr(made_of).encode()):08x}"


def midnight(periods: Periods, day: int = 0) -> int:
    """Return the minute since 1970 at which a day of mean solar time begins."""
    return day * MINUTES_PER_DAY - round(4 * periods.present().plant.longitude)


def day_of(periods: Periods, minute: int) -> int:
    return (minute - midnight(periods)) // MINUTES_PER_DAY


def runs(db: Database, periods: Periods, start: int, end: int) -> list[Observed]:
    """Return the rows of a range in sets of one site and one interval, the latest to end last."""
    loaded, found = load(db, periods, [], start, end), []
    in_plane = bool(np.isnan(loaded.columns[GHI]).all())
    views = [_view(each.plant) + _planes(each.plant) * in_plane for each in loaded.periods]
    view_of = np.array([views.index(each) for each in views], np.int64)[loaded.period_of]
    for layer in loaded.layers()[::-1]:
        for view in np.unique(view_of[layer]):
            rows = loaded.observed(layer[view_of[layer] == view], loaded.periods[view].plant)
            found.append(corrected(rows, periods.corrections))
    return sorted(found, key=lambda each: each.minutes[-1])


def misfits(rows: Observed) -> list[Finding]:
    """Return the findings about GHI, or the sensor in its place, that `export` would warn of."""
    if len(rows) * rows.step < _SHORTEST_MINUTES:
        return []
    return input_problems(leading_alone(rows), None)


def is_of_darkness(misfit: Finding) -> bool:
    """Return whether a cover on the sensor would give this finding too."""
    return misfit.figures.get("light") == "too dark"


def _fit(run: Observed, record: np.void) -> int:
    """Hold a day against the sun. That takes long, so a day that is plainly sound is spared."""
    own, share = run.days == record["day"], record["shares"][0]
    ghi, share = run[leading(run).name][own], share[np.isfinite(share)]
    night = run.cos_zenith[own] < -0.03 - 0.0022 * run.step  # for all of the interval
    plausible = len(share) and share.max() > 0.1 and np.median(share) < 1.4
    if plausible and not (ghi[night] > 15).any() and not abs(record["lag"]) > SUSPECT_LAG:
        return FITS
    found = [each for each in misfits(run.rows(own)) if each.test in OF_LIGHT]
    return TOO_DARK if any(map(is_of_darkness, found)) else MISFITS if found else FITS


def _summaries(db: Database, periods: Periods, days: Sequence[int]) -> dict[int, bytes]:
    """Return some rising days' packed summaries. Of a day's several sets, the fullest counts."""
    made, fullest = dict.fromkeys(days, b""), dict.fromkeys(days, 0)
    for some in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1) if days else []:
        start, end = (midnight(periods, int(day)) for day in (some[0], some[-1] + 1))
        for run in runs(db, periods, start, end):
            assert isinstance(run.site, Plant)
            for record in summarise(run, run.site.horizon):
                slots = int(np.isfinite(record["shares"][0]).sum())
                if record["day"] in some and slots >= fullest[record["day"]]:
                    fullest[int(record["day"])] = slots
                    stored = np.array([(record, _view(run.site)[:2], _fit(run, record))], STORED)
                    made[int(record["day"])] = zlib.compress(stored.tobytes(), 1)
    return made


def _stale(db: Database, periods: Periods, first: int, last: int) -> dict[int, str]:
    """Return the days whose summary is missing or outdated, and what it will be made from.

    A day that was whole changes only if a row is replaced, so its rows are not counted again.
    """
    own, zero, column = method(periods), midnight(periods), sensor_days.c
    station, start, end = periods.station, midnight(periods, first), midnight(periods, last + 1)
    cached = sa.select(column.day, column.made_from)
    cached = cached.where(column.station == station, column.day.between(first, last))
    revised = sa.select(
        ((replaced.c.minute - start) // MINUTES_PER_DAY + first).label("day"),
        sa.func.max(replaced.c.revision),
    ).where(replaced.c.station == station, replaced.c.minute.between(start, end - 1))
    earliest = sa.select(sa.func.min(minutes.c.minute)).where(
        minutes.c.station == station, minutes.c.minute.between(start, end - 1)
    )
    with db.reading() as connection:
        if (begins := connection.scalar(earliest)) is None:
            return {}
        known = {row.day: row.made_from for row in connection.execute(cached)}
        revisions = {row[0]: row[1] for row in connection.execute(revised.group_by("day"))}

        def made_from(day: int, covered: int) -> str:
            return f"{own} {revisions.get(day, 0)} {covered}"

        days = range((begins - zero) // MINUTES_PER_DAY, last + 1)
        unsure = [day for day in days if known.get(day) != made_from(day, MINUTES_PER_DAY)]
        if not unsure:
            return {}
        # A look-up for each day follows the index, where GROUP BY would sort every minute.
        each = sa.select(sa.cast(unsure[0], sa.Integer).label("day")).cte(recursive=True)
        each = each.union_all(sa.select(each.c.day + 1).where(each.c.day < last))
        since = each.c.day * MINUTES_PER_DAY + zero
        covered = sa.select(sa.func.sum(minutes.c.step)).where(
            minutes.c.station == station,
            minutes.c.minute >= since,
            minutes.c.minute < since + MINUTES_PER_DAY,
        )
        query = sa.select(each.c.day, covered.scalar_subquery()).where(each.c.day.in_(unsure))
        wanted = {day: made_from(day, count) for day, count in connection.execute(query) if count}
    return {day: text for day, text in wanted.items() if known.get(day) != text}


def _make(db: Database, periods: Periods, days: Sequence[tuple[int, str]]) -> None:
    made = _summaries(db, periods, [day for day, _ in days])
    rows = [
        {"station": periods.station, "day": day, "made_from": text, "data": made[day]}
        for day, text in days
    ]
    with db.writing_if_free() as connection:
        upsert(connection, sensor_days, rows)


def catch_up(db: Database, periods: Periods, last: int, most: int) -> int:
    """Summarise at most some of the days up to `last` that need it. Return how many needed it."""
    stale = sorted(_stale(db, periods, last - KEPT_DAYS + 1, last).items())
    if stale:
        _make(db, periods, stale[-most:])
    return len(stale)


def prepare(db: Database, periods: Periods, last: int) -> None:
    """Summarise all days up to `last` that need it, unless the store is read-only."""
    with suppress(StoreError):
        while catch_up(db, periods, last, _PIECE_DAYS) > _PIECE_DAYS:
            pass


def read(db: Database, periods: Periods, last: int) -> np.ndarray:
    """Return the `STORED` summaries of the `KEPT_DAYS` up to `last`, made anew where stale."""
    first, column = last - KEPT_DAYS + 1, sensor_days.c
    stale = sorted(_stale(db, periods, first, last).items())
    with suppress(StoreError):  # a read-only store is only slower
        while stale:
            _make(db, periods, stale[-_PIECE_DAYS:])
            del stale[-_PIECE_DAYS:]
    query = sa.select(column.day, column.data).where(
        column.station == periods.station,
        column.day.between(first, last),
        column.made_from.startswith(method(periods)),
    )
    with db.reading() as connection:
        packed = {row.day: row.data for row in connection.execute(query)}
    packed |= _summaries(db, periods, [day for day, _ in stale])
    whole = b"".join(zlib.decompress(packed[day]) for day in sorted(packed) if packed[day])
    return np.frombuffer(whole, STORED)
