"""The inputs of the networks that only the host runs: for coarse data, and for `hindsight-net`.

Coarse data has intervals longer than a minute. The inputs are the logger's own, over windows that
suit the interval. For hindsight they are taken a second time with the clock running backwards. All
are integers, so that an estimate is the same to the bit however the series is cut into pieces.
"""

import math
from collections.abc import Sequence

import numpy as np

from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.irradiance.separation.window_net import Inputs, inputs_of
from pyranode.irradiance.separation.windows import Timeline
from pyranode.irradiance.sun import sin_q15
from pyranode_core.kernels.tables import INPUTS, ONE_Q12, WINDOWS


def _windows(step: int) -> Sequence[int]:
    """Return the windows' lengths in intervals."""
    return WINDOWS if step == 1 else [2, 3, 6, 12, max(240 // step, 13)]


def reach_minutes(step: int) -> int:
    """Return how many minutes away another row can lie, and still affect a row's estimate."""
    return step * (_windows(step)[-1] + 2)


def past_inputs(step: int) -> int:
    """Return how many of the inputs, which come first, need no later interval."""
    return INPUTS + 2 * (step > 1)


def inputs(measured: FixedPointRows, hindsight: bool) -> Inputs:
    """Return the network's inputs, in shape (inputs, daylight rows)."""
    step, day, windows = measured.step, measured.daylight, _windows(measured.step)
    slots = Timeline(measured.minutes[day], step, windows[-1] + 1).slots
    kt_e4, cos_zenith_q15 = measured.kt_e4[day], measured.sun.cos_zenith_q15[day]
    # The last is the leeway: over a longer step, a real clear sky strays further from our simple
    # one.
    settings = (measured.site.altitude_m, windows, round(step**0.4))
    rows = [inputs_of(slots, kt_e4, cos_zenith_q15, *settings)]
    if step > 1:
        # How fast the sun sinks, which tells how far an interval's ends are from its middle.
        swing = round(16 * step * math.cos(math.radians(measured.site.latitude)))
        sinking = ONE_Q12 + (swing * sin_q15(measured.sun.hour_angle_q24[day]) >> 13)
        length = np.full(len(slots), round(ONE_Q12 * math.log(step, 60)))
        rows.append(np.array([sinking, length], np.int16))
    if hindsight:
        rows.append(inputs_of(-slots[::-1], kt_e4[::-1], cos_zenith_q15[::-1], *settings)[2:, ::-1])
    return np.vstack(rows)
