"""From a file's rows as they were written to one value for each interval."""

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.formats.reading.parts import counted
from pyranode.formats.reading.spread import pooled
from pyranode.irradiance.arrays import Bools, Ints
from pyranode.irradiance.series.intervals import Spacing, Values, iso_time, on_grid
from pyranode.station.roles import SPREAD

_MAX_CONFLICTS = 0.1  # of the stamps; a clock that was set back leaves far fewer


def stamps_held(times_ms: Ints, held: Bools) -> tuple[Ints, Bools]:
    """Return the distinct stamps in order, and which of them a row that `held` marks has."""
    if (times_ms[1:] > times_ms[:-1]).all():
        return times_ms, held
    distinct, which = np.unique(times_ms, return_inverse=True)
    return distinct, np.bincount(which, held) > 0


def sorted_unique(times_ms: Ints, values: Values, notes: list[str]) -> tuple[Ints, Values]:
    """Return one row for each stamp. Where its repeats disagree, the value is missing."""
    if (np.diff(times_ms) < 0).any():
        order = np.argsort(times_ms, kind="stable")
        times_ms, values = times_ms[order], {key: v[order] for key, v in values.items()}
        notes.append("Sorted the rows by time.")
    if (np.diff(times_ms) > 0).all():
        return times_ms, values
    starts = np.flatnonzero(np.diff(times_ms, prepend=times_ms[0] - 1))
    merged, conflicts = {}, np.zeros(len(starts), bool)
    for key, column in values.items():
        low, high = np.fmin.reduceat(column, starts), np.fmax.reduceat(column, starts)
        merged[key] = np.where(low < high, np.nan, low)
        if key not in SPREAD:  # which is never a reason to refuse a file
            conflicts |= low < high
    notes.append(f"Dropped {counted(len(times_ms) - len(starts), 'row')} with a repeated stamp.")
    if conflicts.any():
        where = (
            f"rows with the same time disagree at {counted(int(conflicts.sum()), 'stamp')}, "
            f"first at {iso_time(times_ms[starts][conflicts.argmax()])}"
        )
        if conflicts.mean() > _MAX_CONFLICTS:
            raise PyranodeError(
                f"{where}. Keep one station in a file, and save stamps whole, with seconds; if "
                "the time of day has its own column, name it with --column time=NAME."
            )
        notes.append(
            f"Left missing where {where}. If the clock follows daylight saving, give its zone "
            "by name, such as --tz Europe/Madrid."
        )
    return times_ms[starts], merged


def intervals_of(
    times_ms: Ints, values: Values, spacing: Spacing, stamp: str, notes: list[str], starts: Ints
) -> tuple[Ints, Values]:
    """Return each interval's start in minutes since 1970, and its values, by way of `on_grid`.

    `starts` are the rows' `start_minutes`. Where shorter rows are averaged to minutes, their spread
    is pooled. Where the stamps drift, the spread is left out.
    """
    minutes, means = on_grid(times_ms, values, spacing, stamp, notes, starts)
    if spacing.drifts:
        return minutes, {key: column for key, column in means.items() if key not in SPREAD}
    if spacing.minutes == 1 and len(minutes) < len(times_ms):
        means = means | pooled(values, starts)
    return minutes, means
