"""Where a station's periods begin and end in time."""

import datetime
import zlib
from bisect import bisect_right
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.series.calendar import Calendar
from pyranode.station.site import Plant
from pyranode.store.db.database import Database
from pyranode.store.db.schema import GHI_SAMPLES, minutes
from pyranode.store.periods.period import ANYWHERE, LATEST_MINUTE, Period, Periods
from pyranode_core.dates import iso_stamp

_MONTH_MINUTES = 33 * 1440


@dataclass(frozen=True)
class Stretch:
    """An unbroken run of rows in one period.

    `first` and `last` are the starts of its first and last row, in minutes since 1970.
    """

    period: Period
    first: int
    last: int
    rows: int


def clipped_range(start: int | None, end: int | None) -> tuple[int, int]:
    """Return a range of minutes, clipped to what the column `minute` can hold. None is no limit."""
    start, end = start or 0, LATEST_MINUTE if end is None else end
    return min(max(start, 0), LATEST_MINUTE), min(max(end, 0), LATEST_MINUTE)


def stretches(
    db: Database, periods: Periods, start: int | None = None, end: int | None = None
) -> list[Stretch]:
    """Return the runs of periods among the rows that begin from `start` and before `end`."""
    column, (start, end) = minutes.c, clipped_range(start, end)
    key = (column.description, column.calibration, column.coefficients)
    edges, found = [*periods.edges, end], list[Stretch]()

    def between(first: int, stop: int) -> sa.ColumnElement[bool]:
        return (
            (column.station == periods.station) & (column.minute >= first) & (column.minute < stop)
        )

    # Hopping along the index from change to change reads each row once, and sorts nothing.
    # Of two rows for one minute it takes the one that `loading` does.
    ranks = (column.step, column.clock_suspect, column[GHI_SAMPLES].desc(), column.received.desc())
    earliest = sa.select(*key, column.minute).order_by(column.minute, *ranks, column.seq.desc())
    earliest = earliest.limit(1)
    with db.reading() as connection:
        while row := connection.execute(earliest.where(between(start, end))).first():
            stop = min(edges[bisect_right(periods.edges, row.minute)], end)
            other = sa.or_(*(each != value for each, value in zip(key, row[:3], strict=True)))
            change = connection.execute(
                earliest.where(between(row.minute + 1, stop), other)
            ).first()
            start = change.minute if change else stop
            extent = sa.select(sa.func.max(column.minute), sa.func.count())
            last, rows = connection.execute(extent.where(between(row.minute, start))).one()
            stretch = Stretch(periods.at(*row), row.minute, last, rows)
            if found and found[-1].period == stretch.period:
                found[-1] = replace(found[-1], last=last, rows=found[-1].rows + rows)
            else:
                found.append(stretch)
    return found


def calendar_of(
    db: Database,
    periods: Periods,
    zone_of: Callable[[Plant], datetime.tzinfo],
    start: int | None,
    end: int | None,
) -> Calendar:
    """Return the zones of the periods from a month before `start` to a month after `end`."""
    zones = [zone_of(plant) for plant in periods.plants()]
    if len(set(zones)) > 1:
        around = (start and start - _MONTH_MINUTES, end and end + _MONTH_MINUTES)
        runs = stretches(db, periods, *around)
        moves = [
            (after.first, zone_of(after.period.plant))
            for before, after in pairwise(runs)
            if zone_of(before.period.plant) != zone_of(after.period.plant)
        ]
        if runs:
            first = zone_of(runs[0].period.plant)
            return Calendar([first, *(zone for _, zone in moves)], [at for at, _ in moves])
    return Calendar(zones[:1])


def _sensors(period: Period) -> str:
    labels = (
        filter(None, (role, label.model, label.serial, label.constants))
        for role, label in period.channels.items()
    )
    return ", ".join(map(" ".join, labels)) if period.announced else "never announced"


def _channels(plant: Plant) -> str:
    """Describe the channels that say more than their names, and which split counts."""
    words = [f"{name} ({sensor})" for name, sensor in sorted((plant.sensors or {}).items())]
    split = ["measured split"] if plant.measured_split else []
    return ", ".join((words or ["as named"]) + split)


def _horizon(plant: Plant) -> str | None:
    """Name a horizon by its highest point, and by a checksum that tells any two apart."""
    if not plant.horizon:
        return None
    highest = max(elevation for _, elevation in plant.horizon)
    return f"horizon {zlib.crc32(repr(plant.horizon).encode()):08x} up to {highest:g}°"


def facts(period: Period) -> dict[str, str]:
    """Return a period in words, by topic."""
    plant = period.plant
    return {
        "site": ", ".join(filter(None, (plant.place, plant.timezone, _horizon(plant)))),
        "planes": ", ".join(map(str, plant.planes)),
        "sensors": _sensors(period),
        "channels": _channels(plant),
        "model": f"{plant.model}, mf_window {plant.mf_window}",
        "coefficients": period.coefficients,
    }


def changes(before: Period, after: Period, topics: Collection[str] = ()) -> list[str]:
    """Return what differs between two periods in some topics or all, as `planes: OLD -> NEW`."""
    old, new = facts(before), facts(after)
    differing = (key for key in topics or old if old[key] != new[key])
    return [f"{key}: {old[key]} -> {new[key]}" for key in differing]


def stretch_table(runs: Sequence[Stretch]) -> pd.DataFrame:
    """Return one row for each run, as `pyranode calibrate history` prints it."""
    rows = []
    for run in runs:
        period, words = run.period, facts(run.period)
        known = period.plant is not ANYWHERE
        sensitivities = [f"{role} {each.constants}" for role, each in period.channels.items()]
        rows.append(
            {
                "first": iso_stamp(run.first),
                "last": iso_stamp(run.last),
                "minutes": run.rows,
                "calibration": period.calibration,
                "coefficients": period.coefficients,
                "sensitivities": ", ".join(sensitivities)
                if period.announced
                else "never announced",
                "site": words["site"] if known else "",
                "planes": words["planes"] if known else "",
                "amendment": period.amendment or "",
            }
        )
    return pd.DataFrame(rows)
