"""Holding the sensors of one quantity of light against each other.

Sensors that stand apart see each cloud at another moment, so they are compared over hours.
"""

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.quality.screen.trace import Trace

_AROUND_MINUTES, _FEWEST_MINUTES = 90, 60
_LEAST_LIGHT = 50  # W/m²
LEAST_DISPUTED_MINUTES = 60  # for a warning; one low sun's shadow can make fewer
_APART = 0.08  # sound sensors agree within half of this


def apart(minutes: Ints, step: int, values: Floats, other: Floats) -> Bools:
    """Mark where values, in the three hours around them, add up to far more or less than others."""
    lit = np.fmax(values, other) > _LEAST_LIGHT
    lit &= ~np.isnan(values + other)
    first, after = (
        minutes.searchsorted(minutes + side * _AROUND_MINUTES, "right") for side in (-1, 1)
    )
    # Whole numbers, so that a sum is the same wherever the series began.
    parts = (
        np.rint(10 * np.where(lit, each, 0)).astype(np.int64)
        for each in (values, other, 0.1 * step)
    )
    own, theirs, seen = (
        so_far[after] - so_far[first] for so_far in (np.r_[0, np.cumsum(p)] for p in parts)
    )
    return lit & (seen >= _FEWEST_MINUTES) & (np.abs(own - theirs) > _APART * theirs)


def disputed(minutes: Ints, step: int, sound: Floats) -> Bools:
    """Mark where just two of some sensors are sound, and `apart`. `sound` has a row for each."""
    known, rows = ~np.isnan(sound), np.arange(len(minutes))
    one, other = sound[known.argmax(axis=0), rows], sound[-1 - known[::-1].argmax(axis=0), rows]
    return apart(minutes, step, one, np.where(known.sum(axis=0) == 2, other, np.nan))


def outvoted(trace: Trace) -> Bools:
    """Mark the light that is `apart` from the median of three or more sound sensors."""
    if len(trace.peers) < 2 or not trace.role.is_light:
        return trace.none
    ordered = np.sort([trace.values, *trace.peers], axis=0)  # which puts NaN last
    count, rows = np.isfinite(ordered).sum(axis=0), np.arange(len(trace.values))
    median = (ordered[(count - 1) // 2, rows] + ordered[count // 2, rows]) / 2
    return apart(trace.minutes, trace.step, trace.values, np.where(count > 2, median, np.nan))
