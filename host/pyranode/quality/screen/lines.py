"""The screen's tests for values that are too smooth to be measured: frozen, or on a straight line.

Rounding makes true values repeat and line up too. So each test asks whether the sun and the weather
should have moved the value by several steps of its own rounding.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.quality.screen.trace import HASTY_ROWS, NIGHT_OFFSET, Runs, Trace
from pyranode_core import flags

_SHORTEST_MINUTES, _FEWEST_ROWS = 30, 3
_HASTY_SLOW_ROWS = 22  # which reach one of the earlier rows of a hasty screen
# How much of the sun's relative change a role follows at the least, as a clear sky's DHI is flat.
_FOLLOWS = {"ghi": 1.0, "reference": 1.0, "ghi_up": 0.5, "power": 0.5, "poa": 0.3}
_FOLLOWS_OTHERWISE = 0.1
_ROUNDINGS = np.array([1, 10, 50, 100, 200, 500, 1000, 2000, 2500, 5000])  # hundredths of the unit
_STEPS_MOVED = 8  # of its rounding, by which a frozen value should have moved
_SLOW_MINUTES = 480  # for which a temperature or a wind can stay at one value
_LONGEST_HELD_MINUTES = 60
_OFF = 0.02  # of its rating; a plant that gives less is off
_FINEST_METER = 700  # steps in a value
_LINE_MINUTES = (30, 60, 120, 180, 300)
_WEATHER = 0.002  # by this share of itself, light strays from a straight line in a minute
_NO_CHANCE_OF_FLAT, _NO_CHANCE_OF_LINE = 7.5, 12  # sums of `_odds`
# For so long, and at a rounding of 0.1 in 1000, a clear sky's morning can stay on a line.
_CLEAR_LINE_MINUTES = 80


def _rounding(counts: Ints) -> Floats:
    """Return the coarsest usual rounding that fits each row of values in hundredths."""
    divisor = np.gcd.reduce(counts, axis=-1)
    return np.where(divisor[..., None] % _ROUNDINGS == 0, _ROUNDINGS, 1).max(axis=-1) / 100


def _odds(trace: Trace, size: Floats) -> Floats:
    """Return the logarithm of the odds against one row falling in line by chance.

    `size` is its value in steps of its rounding. A meter's true steps may be larger than they look.
    """
    finest = _FINEST_METER if trace.role.name == "power" else np.inf
    return np.log1p(_WEATHER * trace.step * np.minimum(size, finest))


def _resampled(runs: Runs, step: int) -> Bools:
    """Mark the short runs that are as long as one beside them, as in coarse data made finer."""
    lengths = runs.lengths
    alike = (lengths == np.roll(lengths, 1)) | (lengths == np.roll(lengths, -1))
    return alike & (lengths * step <= _LONGEST_HELD_MINUTES) & (len(lengths) > 1)


def _flat_runs(trace: Trace, full_scale: Floats | float) -> tuple[Runs, Bools]:
    """Return the runs of one value, and which of them the sun should have moved."""
    runs, values = trace.runs(np.diff(trace.counts, prepend=0) == 0), trace.values
    if trace.hasty:
        return runs, runs.lengths >= HASTY_ROWS
    found = (runs.lengths >= _FEWEST_ROWS) & (runs.lengths * trace.step >= _SHORTEST_MINUTES)
    found &= values[runs.firsts] != 0
    if found.any():
        first, after = runs.firsts[found], (runs.firsts + runs.lengths)[found]
        around = np.hstack([first[:, None] - np.arange(4), after[:, None] + np.arange(3)])
        rounding = _rounding(trace.counts.take(around, mode="clip"))
        least = np.maximum(rounding, np.broadcast_to(full_scale, len(values))[first] / 4000)
        change = (trace.cos_zenith > 0) * trace.climb / np.maximum(trace.cos_zenith, 0.15)
        moved = runs.sums(change)[found] * np.abs(values[first])
        follows = _FOLLOWS.get(trace.role.name, _FOLLOWS_OTHERWISE)
        odds = (runs.lengths[found] - 1) * _odds(trace, np.abs(values[first]) / rounding)
        found[found] = (follows * moved >= _STEPS_MOVED * least) & (odds >= _NO_CHANCE_OF_FLAT)
    return runs, found & ~_resampled(runs, trace.step)


def frozen(trace: Trace) -> Bools:
    """Mark the runs of one value that last too long, and what the logger has flagged as stuck.

    Darkness at night is not frozen, nor is a beam of nothing, or a calm. A temperature or a
    wind in whole or half units may be coarsely rounded or assumed, and stays. For power, see below.
    """
    trace = trace.as_measured
    role, values, stuck = trace.role, trace.values, trace.flags & flags.STUCK > 0
    if role.name in ("power", "albedo"):
        return trace.none
    if role.is_light:
        runs, found = _flat_runs(trace, 1000)
        by_day = (trace.highest > 0) & (role.name != "dni")
        return stuck | runs.rows(found) & (by_day | (np.abs(values) > NIGHT_OFFSET))
    runs = trace.runs(np.diff(trace.counts, prepend=0) == 0)
    lasts = runs.lengths >= (_HASTY_SLOW_ROWS if trace.hasty else _SLOW_MINUTES / trace.step)
    found = stuck | runs.rows(lasts) & (trace.counts % 50 != 0)
    return found & ((role.name != "wind_speed") | (values > 0.5))  # a cup's offset, in a calm


def frozen_power(trace: Trace) -> Bools:
    """Mark the runs of one power that are neither a plant that is off nor one at a limit.

    A limit is met from below and left downwards, or is set with a sudden drop, and the light can
    give its power throughout. A frozen value begins unnoticed and ends with a jump, or outlasts the
    light.
    """
    if trace.role.name != "power":
        return trace.none
    trace = trace.as_measured
    values, rating = trace.values, np.where(np.isnan(trace.peak_kw), trace.values, trace.peak_kw)
    runs, found = _flat_runs(trace, rating)
    found |= runs.sums(trace.flags & flags.STUCK > 0) > 0
    producing = values > np.maximum(_OFF * rating, 0.05)
    if not trace.hasty and found.any():
        ghi = np.maximum(trace.others.get("ghi", values * np.nan), 0)
        gain = np.where(ghi < 0.25 * trace.above_air, 1.5, 1 / np.maximum(trace.cos_zenith, 0.1))
        most = np.where(trace.highest > 0, 1.3 * trace.peak_kw * gain * (ghi + 10) / 1000, 0)
        outlasts = runs.sums(values > most) >= max(15 / trace.step, 2)
        level = values[runs.firsts]
        before, after = (np.r_[level[0], level[:-1]] - level, np.r_[level[1:], level[-1]] - level)
        top = np.maximum(before, after) <= 0
        found &= outlasts | (~top & (np.abs(after) > np.abs(before)))
    return runs.rows(found) & producing


def _lines_among(trace: Trace, ends: Ints, width: int) -> Bools:
    """Mark which windows of `width` rows, ending at `ends`, are straight beyond all chance."""

    def windows(column: Floats | Ints) -> np.ndarray:
        return sliding_window_view(column, width)[ends - width + 1]

    values, cos_zenith = windows(trace.values), np.maximum(windows(trace.cos_zenith), 0.05)
    rounding, mean = _rounding(windows(trace.counts)), np.abs(values.mean(axis=1)) + 1e-9
    off = np.abs(values - np.linspace(values[:, 0], values[:, -1], width, axis=1)).max(axis=1)
    rise = values[:, -1] - values[:, 0]
    straight = (off <= np.where(rounding < 1, 1.05 * rounding, 0.85)) & (
        np.abs(rise) > 2 * rounding
    )
    odds = (width - 2) * _odds(trace, mean / rounding)
    # A clear sky has no weather. Its light is all but straight for a while, as it follows the sun.
    overhead = mean / cos_zenith.mean(axis=1)
    of_sun = overhead * (cos_zenith[:, -1] - cos_zenith[:, 0])
    follows = (trace.role.name != "ghi") | (np.abs(rise - 1.2 * of_sun) < 0.6 * np.abs(of_sun))
    size = overhead * trace.swing[ends] * _FOLLOWS.get(trace.role.name, _FOLLOWS_OTHERWISE) + 1e-9
    longest = _CLEAR_LINE_MINUTES * np.cbrt(1e4 * rounding / size)
    return (
        straight & (odds >= _NO_CHANCE_OF_LINE) & ~(follows & ((width - 1) * trace.step < longest))
    )


def straight(trace: Trace) -> Bools:
    """Mark the light and power that lie on a sloping line for longer than any sky allows."""
    trace = trace.as_measured
    counts, found = trace.counts, np.zeros(len(trace.counts) + 1, np.int64)
    if not (trace.role.is_light or trace.role.name == "power") or len(counts) < 4:
        return trace.none
    # A row is in line if it strays from that of the two before by no more than their rounding.
    decimals = trace.values != np.rint(trace.values)
    decimals = decimals[2:] | decimals[1:-1] | decimals[:-2]
    in_line = np.abs(np.diff(counts, 2)) <= np.where(decimals, 10, 100)
    in_line &= trace.minutes[2:] - trace.minutes[:-2] == 2 * trace.step
    lit = trace.values > (NIGHT_OFFSET / 3 if trace.role.is_light else 0)
    in_line = np.r_[False, False, in_line & (lit[2:] | lit[:-2])]
    runs = trace.runs(in_line)
    so_far = np.arange(len(counts)) - np.repeat(runs.firsts, runs.lengths) + 2  # rows on the line
    if trace.hasty:
        return (so_far >= HASTY_ROWS) & (counts != np.roll(counts, HASTY_ROWS - 1))
    so_far[runs.rows(_resampled(runs, trace.step))] = 0
    widths = {max(minutes // trace.step + 1, 4) for minutes in _LINE_MINUTES}
    for width in widths | set(range(4, 9) if trace.step >= 10 else ()):
        ends = np.flatnonzero(so_far >= width)
        first, last, at = counts[ends - width + 1], counts[ends], (width - 1) // 2
        off = counts[ends - width + 1 + at] - first - (last - first) * (at / (width - 1))
        rough = np.where(decimals[ends - 2], 10.5, 85)  # a quick look first, at the middle alone
        if len(ends := ends[(last != first) & (np.abs(off) <= rough)]):
            ends = ends[_lines_among(trace, ends, width)]
            found[ends - width + 1] += 1
            found[ends + 1] -= 1
    return np.cumsum(found)[:-1] > 0
