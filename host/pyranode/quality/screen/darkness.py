"""The screen's tests for a light sensor that is dead or covered.

Shade and thick cloud leave some diffuse light, so both tests look for less than that, or for longer
than a cloud or a shadow stays.
"""

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.quality.screen.trace import HASTY_ROWS, REACH_MINUTES, Trace
from pyranode_core.dates import MINUTES_PER_DAY

# Each row is (share, light, minutes). No sky lets through less than that share of the light above
# the atmosphere for so many minutes in which that exceeds so many W/m².
_DARKEST = ((0.002, 300, 30), (0.002, 70, 90), (0.012, 150, 150), (0.04, 150, 420))
# How much of the darkest sky's GHI a role gets at the least. The beam can be nothing.
_OF_GHI = {"ghi": 1, "reference": 1, "dhi": 0.5, "poa": 0.3, "ghi_up": 0.02, "poa_rear": 0.02}
_OFFSET = 3  # W/m², which a dead sensor may read
_DROP = 40  # W/m², from which no cloud takes the light to exactly nothing in one row
_SUN_UP = 150  # W/m² above the atmosphere
_SHORTEST_DAY_MINUTES = 180
_COVERED, _COVERED_MINUTES = 0.1, 20  # of the GHI that another sensor implies, and for how long
_SHADED = 0.04  # of the light above the atmosphere; a sensor in shade reads more
_COVERED_ALL_DAY = 0.3


def _most_of_the_day(trace: Trace) -> Floats:
    """Return 85 % of the minutes for which the sun is well up on each row's day, or three hours."""
    turning = np.maximum(trace.swing, 1e-6)
    angle = np.arccos(np.clip((_SUN_UP / trace.normal - trace.level) / turning, -1, 1))
    return np.maximum(0.85 * angle / np.pi * MINUTES_PER_DAY, _SHORTEST_DAY_MINUTES)


def _lasting(trace: Trace, dark: Bools, telling: Bools, minutes: Floats | float) -> Bools:
    """Mark the daylight in runs of `dark` rows in which those that are `telling` last some minutes.

    A night does not end a run, but each day must show it. Only the rows within the screen's reach
    count.
    """
    daylight = trace.highest > 0
    telling = telling & dark & daylight
    if trace.hasty:
        runs = trace.runs_of(dark & daylight)
        return telling | dark & daylight & runs.rows(runs.lengths >= HASTY_ROWS)
    if not telling.any():
        return telling
    runs, starts = trace.runs_of(dark | ~daylight), trace.minutes
    first = np.repeat(runs.firsts, runs.lengths)
    after = np.minimum(
        first + np.repeat(runs.lengths, runs.lengths), starts.searchsorted(starts + REACH_MINUTES)
    )
    first = np.maximum(first, starts.searchsorted(starts - REACH_MINUTES))
    so_far = np.r_[0, np.cumsum(telling)] * trace.step
    days = trace.runs_of(dark & daylight)
    return days.rows(days.sums(telling) > 0) & (so_far[after] - so_far[first] >= minutes)


def dark(trace: Trace) -> Bools:
    """Mark the daylight rows that are darker than any sky, with the dawn or dusk beside them.

    A drop to exactly zero is a lost reading, however short it is.
    """
    least = _OF_GHI.get(trace.role.name, 0) * trace.above_air
    found, values = trace.none, trace.values
    lowest = trace.normal * (trace.cos_zenith - trace.climb / 2)
    suspect = trace.hasty or ((values < 0.04 * least) & (lowest > 70)).any()
    if trace.role.name not in _OF_GHI or not suspect:
        return found
    zeros = trace.runs_of(values == 0)
    dropped = zeros.rows(trace.as_measured.values[np.maximum(zeros.firsts - 1, 0)] > _DROP)
    found = dropped & (values == 0) & (lowest * _OF_GHI[trace.role.name] > 150)
    for share, light, minutes in _DARKEST:
        enough = np.minimum(minutes, _most_of_the_day(trace)) if minutes > 240 else minutes
        telling = (values < share * least) & (lowest > light)
        found |= _lasting(trace, values < share * least + _OFFSET, telling, enough)
    return found


def darker_than_others(trace: Trace) -> Bools:
    """Mark the light that is a small part of what the other sensors or the plant imply."""
    level = trace.role.name in ("ghi", "reference")
    if not (trace.others if level else trace.peers and trace.role.name in _OF_GHI):
        return trace.none
    height = np.maximum(trace.cos_zenith, 0)
    of_plane = np.minimum(2.2 * height, 1)  # under a low sun, a steep plane has several times GHI
    factors: dict[str, Floats | float] = {
        "ghi": 1,
        "reference": 1,
        "dhi": 1,
        "dni": height,
        "poa": of_plane,
    }
    factors["power"] = 1000 * of_plane / trace.peak_kw
    implied = np.fmax.reduce([0 * height, *trace.peers])
    for role in trace.others.keys() & factors if level else ():
        implied = np.fmax(implied, trace.others[role] * factors[role])
    values = trace.values
    if not ((values < _COVERED_ALL_DAY * implied) & (implied > 10)).any():
        return trace.none
    most = np.minimum(_COVERED * implied, _SHADED * trace.above_air)
    soon = _lasting(
        trace, values < most + _OFFSET, (values < most) & (implied > 40), _COVERED_MINUTES
    )
    most = _COVERED_ALL_DAY * implied
    telling = (values < most) & (trace.above_air > _SUN_UP)
    return soon | _lasting(trace, values < most + _OFFSET, telling, _most_of_the_day(trace))
