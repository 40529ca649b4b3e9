"""Finding the interval of stamped rows, and putting their values on a grid of whole minutes.

Files and pandas Series both come this way: `find_spacing` first, then `on_grid`. `times_ms` are the
stamps in milliseconds since 1970, and `stamp` says whether they mark the start, middle or end of an
interval. Whatever the user should be told is appended to `notes`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.series.wobble import steadied

STAMP_POSITION = {"start": 0.0, "middle": 0.5, "end": 1.0}
_MINUTE_MS = 60_000
_FEW_STEPS = 5
_PARTS_OF_AN_HOUR = (2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
_LONG_RUN = 30  # so many equal steps in succession are not chance
_MOST_DRIFT = 0.005  # of an interval; beyond it, counting each row as one would spoil the sums
_LONGEST_HOLD = 1.9  # usual intervals; a longer wait for a drifting row is a gap

Values = dict[str, Floats]


@dataclass(frozen=True)
class Spacing:
    """How far apart the values are. `length_ms` is None if they are scattered one-minute values."""

    length_ms: int | None
    drifts: bool = False  # they keep to no grid of whole minutes
    padded: bool = False  # most rows are empty ones between them

    @property
    def minutes(self) -> int:
        """The length of the intervals that the values are put on."""
        return max(round((self.length_ms or 0) / _MINUTE_MS), 1)


def iso_time(time_ms: int) -> str:
    """Return milliseconds since 1970 as an ISO stamp."""
    return f"{np.datetime64(int(time_ms), 'ms').astype('datetime64[s]')}Z"


def has_value(values: Values, rows: int) -> Bools:
    """Return which rows have a value of GHI, or any value if there is no such column."""
    columns = [values["ghi"]] if "ghi" in values else list(values.values())
    return ~np.all(np.isnan(columns), axis=0) if columns else np.ones(rows, np.bool_)


def _steps(times_ms: Ints) -> Ints:
    """Return the milliseconds between consecutive stamps, leaving out repeated stamps."""
    steps = np.diff(times_ms)
    return steps if steps.all() else steps[steps > 0]


def _spacing_of_few(times_ms: Ints, steps: Ints, from_logger: bool) -> Spacing:
    """Return the spacing of a handful of rows.

    They count as scattered minutes, unless they are evenly spaced by a divisor of an hour, two are
    about a minute apart, or they are a logger's and keep to round times.
    """
    usual = round(float(steps.mean()) / _MINUTE_MS)
    slack_ms = _MINUTE_MS if usual >= 5 else _MINUTE_MS // 4
    step = min(_PARTS_OF_AN_HOUR, key=lambda part: abs(part - usual))
    if (np.abs(steps - step * _MINUTE_MS) <= slack_ms).all():
        return Spacing(step * _MINUTE_MS)
    least = round(float(steps.min()) / _MINUTE_MS)
    if least <= 1:
        return Spacing(_MINUTE_MS)
    on_round_times = not (times_ms % (min(least, 15) * _MINUTE_MS)).any()
    logged = from_logger and on_round_times and not (steps % (least * _MINUTE_MS)).any()
    return Spacing(least * _MINUTE_MS if logged else None)


def _spacing_of_many(steps: Ints, median_ms: int) -> Spacing:
    """Return the spacing that the commonest step shows, allowing for jitter, gaps and drift."""
    minutes = np.rint(steps / _MINUTE_MS).astype(np.int64)
    lengths, counts = np.unique(minutes, return_counts=True)
    commonest = max(int(lengths[counts.argmax()]), 1)
    # Jitter and lost seconds lengthen one step by as much as they shorten the next.
    slack_ms = max(_MINUTE_MS, commonest * _MINUTE_MS // 10)
    near = steps[np.abs(steps - commonest * _MINUTE_MS) <= slack_ms]
    steady = steps[(steps > median_ms / _LONGEST_HOLD) & (steps < median_ms * _LONGEST_HOLD)]
    is_steady = len(steady) >= 0.85 * len(steps)
    if commonest == 1 and not (is_steady and median_ms > 65_000):
        return Spacing(_MINUTE_MS)
    step = max(round(float(near.mean()) / _MINUTE_MS), 1)
    if is_steady:
        excess_ms = abs(int(steady.sum()) - len(steady) * step * _MINUTE_MS)
        # Each gap, and each end, may hide a stamp that is a minute off.
        allowed_ms = max(_MOST_DRIFT * steady.sum(), (len(steps) - len(steady) + 1) * _MINUTE_MS)
        uneven = np.mean(np.abs(steady - step * _MINUTE_MS) > 2 * slack_ms) > 0.1
        if excess_ms > allowed_ms or uneven:
            return Spacing(int(steady.mean()), drifts=True)
    crowded = np.mean(minutes[1:] + minutes[:-1] < 2 * step - 1)
    multiples = np.mean(minutes % step == 0)
    # A minute's slack tells little about steps of 2 or 3, which thinned minutes have too.
    mostly_near = len(near) > len(steps) * (0.5 if step > 3 else 0.8)
    if (mostly_near and crowded < 0.2) or (multiples >= 0.95 and len(steps) >= 20):
        return Spacing(step * _MINUTE_MS)
    return Spacing(None)


def _spacing_of_short(steps: Ints, median_ms: int) -> Spacing:
    """Return the spacing of rows under a minute: an even part of one, if they only wobble."""
    part_ms = _MINUTE_MS // round(_MINUTE_MS / median_ms)
    if part_ms != median_ms and len(near := steps[np.abs(steps - part_ms) < part_ms / 2]):
        gaps = len(steps) - len(near)
        if abs(int(near.sum()) - len(near) * part_ms) <= (gaps + 1) * np.ptp(near):
            return Spacing(part_ms)
    return Spacing(median_ms)


def _spacing(times_ms: Ints, from_logger: bool) -> Spacing:
    steps = _steps(times_ms)
    if not len(steps):
        return Spacing(None)
    if np.count_nonzero(steps == _MINUTE_MS) > len(steps) / 2:
        return Spacing(_MINUTE_MS)
    median_ms = int(np.median(steps))
    if median_ms < 0.9 * _MINUTE_MS:
        return _spacing_of_short(steps, median_ms)
    if len(steps) < _FEW_STEPS:
        return _spacing_of_few(times_ms, steps, from_logger)
    return _spacing_of_many(steps, median_ms)


def _check_one_step(times_ms: Ints, spacing: Spacing, notes: list[str]) -> None:
    """Look for a logger that was set to another interval part of the way through.

    A long run of shorter steps raises PyranodeError, and so do runs of different steps in rows with
    no usual spacing. A run of longer steps only adds a note.
    """
    steps, step = np.diff(times_ms), spacing.minutes
    if np.count_nonzero(steps != step * _MINUTE_MS) < _LONG_RUN:
        return
    minutes = np.maximum(np.rint(steps / _MINUTE_MS), 1)
    starts = np.flatnonzero(np.diff(minutes, prepend=-1))
    runs = starts[np.diff(starts, append=len(minutes)) >= _LONG_RUN]
    runs = runs[minutes[runs] < 24 * 60]
    other = runs[np.abs(minutes[runs] - step) > spacing.drifts]
    if not len(other):
        return
    change = f"from {iso_time(times_ms[other[0]])} there is a row every {minutes[other[0]]:g} min"
    if minutes[other].min() < step or (spacing.length_ms is None and len(set(minutes[runs])) > 1):
        raise PyranodeError(f"The interval changes: {change}. Split the data where it changes.")
    notes.append(
        f"Each row counts as {step} min, although {change}. If those are longer means, split the "
        "file there."
    )


def find_spacing(
    times_ms: Ints,
    held: Bools,
    notes: list[str],
    *,
    declared_ms: int | None = None,
    from_logger: bool = False,
) -> Spacing:
    """Return the spacing of the rows that have values, which `held` marks.

    The stamps must be in order. `declared_ms` is the distance between rows where that is known, as
    from an index's frequency. `from_logger` says that the stamps are a logger's, which keeps to
    round times.
    """
    own = times_ms if held.all() else times_ms[held]
    spacing = _spacing(own, from_logger) if len(own) > 2 or held.all() else Spacing(None)
    if len(own) <= _FEW_STEPS and spacing.minutes < 5 and not held.all():
        spacing = Spacing(None)  # a few minutes, of which some are missing
    if spacing.length_ms is None:
        whole = spacing if held.all() else _spacing(times_ms, from_logger)
        spacing = Spacing(declared_ms) if declared_ms else whole
    elif spacing.minutes > 1 and len(own) < len(times_ms):
        rows_ms = declared_ms or float(np.median(_steps(times_ms)))
        padded = spacing.length_ms > 1.9 * rows_ms
        drifts = spacing.drifts or (
            _MOST_DRIFT < abs(rows_ms / spacing.length_ms - 1) < 0.25
            and _spacing(times_ms, from_logger).drifts
        )
        if drifts and rows_ms > 0.9 * _MINUTE_MS and not padded:
            spacing = _spacing(times_ms, from_logger)  # a regular table that lacks some values
        else:
            spacing = Spacing(spacing.length_ms, spacing.drifts, padded)
    _check_one_step(own, spacing, notes)
    return spacing


def _resampled(times_ms: Ints, values: Values, spacing: Spacing, stamp: str) -> tuple[Ints, Values]:
    """Return the starts of a regular grid, and the time-weighted means of drifting rows on it.

    Each row's value holds until its neighbour. An interval needs values for half of its length.
    """
    usual_ms, step_ms = spacing.length_ms or _MINUTE_MS, spacing.minutes * _MINUTE_MS
    steps = np.diff(times_ms)
    waits = np.r_[usual_ms, np.where(steps < _LONGEST_HOLD * usual_ms, steps, usual_ms), usual_ms]
    position = STAMP_POSITION[stamp]
    starts, ends = times_ms - position * waits[:-1], times_ms + (1 - position) * waits[1:]
    cells = np.unique((starts // step_ms).astype(np.int64)[:, None] + np.arange(4))
    knots = np.column_stack([starts, ends]).ravel()

    def integral(heights: Floats | Bools) -> Floats:
        totals = np.repeat(np.r_[0, np.cumsum(heights * (ends - starts))], 2)[1:-1]
        before, after = (np.interp((cells + n) * step_ms, knots, totals) for n in (0, 1))
        return after - before

    kept, means = integral(np.ones(len(starts))) >= step_ms / 2, {}
    for key, column in values.items():
        known = np.isfinite(column)
        covered = integral(known)
        covered[covered < step_ms / 2] = np.nan
        means[key] = (integral(np.where(known, column, 0)) / covered)[kept].round(6)
    return cells[kept] * spacing.minutes, means


def _lost_seconds(times_ms: Ints, minutes: Ints, held: Bools, step: int) -> Bools:
    """Mark the stamps that lost their seconds, such as 14:59 for 15:00, among round ones."""
    phases = minutes % step
    early, exact = phases == step - 1, phases == 0
    if not (early.any() and exact[held].any()):
        return np.zeros(len(minutes), np.bool_)
    whole = times_ms % _MINUTE_MS == 0
    return early & held & ((whole & (early | exact))[held].mean() > 0.9)


def start_minutes(
    times_ms: Ints, held: Bools, spacing: Spacing, stamp: str, placed: Sequence[int] = ()
) -> Ints:
    """Return the minute since 1970 in which each row's interval starts.

    That is the nearest, except where wobbling stamps would leave their grid. `held` marks the rows
    that have a value. In a series that grows, `placed` has the minutes given to its first rows.
    """
    length_ms, step = spacing.length_ms or _MINUTE_MS, spacing.minutes
    starts_ms = times_ms - round(STAMP_POSITION[stamp] * length_ms)
    minutes = (starts_ms + min(length_ms, _MINUTE_MS) // 2) // _MINUTE_MS
    if spacing.length_ms != step * _MINUTE_MS:
        return minutes
    known = np.array(placed, np.int64)
    if step > 1 and (lost := _lost_seconds(times_ms, minutes, held, step)).any():
        minutes, starts_ms = minutes + lost, starts_ms + lost * _MINUTE_MS
        known = np.where(minutes[: len(known)] % step, known, minutes[: len(known)])
    rows = held if spacing.padded else slice(None)
    known = known[held[: len(known)]] if spacing.padded else known
    minutes[rows] = steadied(starts_ms[rows], minutes[rows], held[rows], step, known)
    minutes[: len(placed)] = placed
    return minutes


def _one_row_per_interval(minutes: Ints, held: Bools, spacing: Spacing) -> Bools:
    """Return which rows to keep, so that no two intervals overlap.

    Rows with a value at the usual time come first, then other rows with a value. An empty row stays
    only in the place of a missing value.
    """
    step = spacing.minutes
    slack = max(step // 10, 1) if step > 2 else 0

    def clear_of_previous(rows: Ints) -> Bools:
        return np.diff(rows, prepend=-(1 << 40)) >= step - slack

    def distance(anchors: Ints) -> Ints:
        after = np.minimum(np.searchsorted(anchors, minutes), len(anchors) - 1)
        before = np.maximum(after - 1, 0)
        return np.minimum(np.abs(minutes - anchors[before]), np.abs(minutes - anchors[after]))

    own = minutes[held]
    if not len(own):
        return clear_of_previous(minutes)
    apart = clear_of_previous(own)
    anchors = own[apart & np.r_[apart[1:], True]]
    anchors = anchors if len(anchors) else own[:1]
    phases = (
        minutes - anchors[np.maximum(np.searchsorted(anchors, minutes, "right") - 1, 0)]
    ) % step
    off = np.minimum(phases, step - phases)
    kept = held & (off <= slack)
    kept[kept] = clear_of_previous(minutes[kept])
    for rows, least in ((held, step - slack), (off <= (0 if spacing.padded else slack), step)):
        rows = rows & (distance(minutes[kept]) >= least)
        rows[rows] = clear_of_previous(minutes[rows])
        kept |= rows
    return kept


def on_grid(
    times_ms: Ints,
    values: Values,
    spacing: Spacing,
    stamp: str,
    notes: list[str],
    minutes: Ints | None = None,
) -> tuple[Ints, Values]:
    """Return the minute since 1970 at which each interval starts, and its values by column.

    Rows that start in the same minute are averaged, drifting rows are resampled, and rows that
    overlap a longer interval are dropped. `minutes` are the rows' `start_minutes`, if at hand.
    """
    step = spacing.minutes
    if spacing.drifts:
        held = has_value(values, len(times_ms))
        notes.append(f"The stamps keep to no grid, so the rows are resampled to {step} min.")
        return _resampled(times_ms[held], {k: v[held] for k, v in values.items()}, spacing, stamp)
    if minutes is None:
        minutes = start_minutes(times_ms, has_value(values, len(times_ms)), spacing, stamp)
    if (minutes[1:] <= minutes[:-1]).any():
        if step == 1:
            notes.append(f"Averaged {len(minutes):,} rows to minutes.")
        values = {
            key: np.asarray(pd.Series(column).groupby(minutes).mean(), np.float64)
            for key, column in values.items()
        }
        minutes = np.unique(minutes)
    if step == 1 or (np.diff(minutes) >= step).all():
        return minutes, values
    held = has_value(values, len(minutes))
    kept = _one_row_per_interval(minutes, held, spacing)
    if spacing.padded:
        notes.append(f"There is a value only every {step} min; the rows between are passed over.")
    if lost := int((held & ~kept).sum()):
        notes.append(f"Dropped {lost:,} row{'s' * (lost > 1)} off the usual interval.")
    return minutes[kept], {key: column[kept] for key, column in values.items()}
