"""Correcting the diffuse fraction by GHI's spread: its deviation and extremes within each minute.

Few stations record the spread, so a small network only corrects the estimate that was made without
it. It leaves alone every minute whose spread cannot be that of a pyranometer.
"""

from collections.abc import Mapping

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation import window_net
from pyranode.irradiance.separation.coefficients import Layers
from pyranode.irradiance.separation.split import FixedPointRows, to_dw
from pyranode.irradiance.separation.window_net import Inputs, root_q12
from pyranode.irradiance.separation.windows import Timeline, Window
from pyranode_core.kernels.tables import FIRST_WINDOW_INPUT, INPUTS_PER_WINDOW
from pyranode_core.limits import ONE_E4

NO_CORRECTION_E4 = ONE_E4 // 2  # added to the correction, as a network's output is never negative
# The range of a minute's samples over their standard deviation, as BSRN's minutes have it. With it,
# either stands in for the other.
_RANGE_IN_DEVIATIONS = 3.3
_ROUNDING_DW = 15  # how far rounded statistics may contradict one another
# The logger's inputs that this network reads too: cos zenith, kc and its two changes, and for three
# windows the mean step, the mean calm and the distance from the calm level.
_SHARED_INPUTS = [0, 1, 2, 3] + [
    FIRST_WINDOW_INPUT + window * INPUTS_PER_WINDOW + at for window in (0, 2, 4) for at in (1, 3, 7)
]
# Over two hours, the ranges within minutes as a multiple of the steps between them. Less is a
# logger that takes one sample, and more is noise, or another sensor's statistics, or another unit.
_LEAST_RATIO, _MOST_RATIO = 0.4, 8
# Under a calm sky the deviation is the sensor's own noise, which differs from site to site and
# looks like thin cloud. So the correction fades in between these means of the last half hour.
_CALM_DW, _LIVELY_DW, _CAP_DW = 25, 60, 300


def is_given(columns: Mapping[str, Floats]) -> bool:
    """Whether the columns have GHI's standard deviation, or its least and greatest sample."""
    return "ghi_sd" in columns or columns.keys() >= {"ghi_min", "ghi_max"}


def _statistics(columns: Mapping[str, Floats]) -> Floats:
    """Return the deviation, and how far the samples reach above and below the mean, in W/m².

    The shape is (3, rows).
    """
    # Rounded as the store keeps them, so that a file and its import give the same.
    ghi, sd, least, most = (
        np.round(columns.get(name, columns["ghi"] * np.nan), 1)
        for name in ("ghi", "ghi_sd", "ghi_min", "ghi_max")
    )
    ends = np.array([most - ghi, ghi - least])
    sd = np.where(np.isnan(sd), (most - least) / _RANGE_IN_DEVIATIONS, sd)
    return np.vstack([sd, np.where(np.isnan(most - least), sd * _RANGE_IN_DEVIATIONS / 2, ends)])


def inputs(
    measured: FixedPointRows, columns: Mapping[str, Floats], fraction_e4: Ints, hindsight: bool
) -> tuple[Inputs, Bools]:
    """Return the network's inputs, and which of the daylight minutes have a spread to be trusted.

    The inputs have the shape (inputs, daylight minutes). `fraction_e4` is the diffuse fraction of
    those minutes, as estimated without the spread.
    """
    day = measured.daylight
    statistics_dw, light_dw = to_dw(_statistics(columns)[:, day]), measured.light_dw[day]
    sd, above, below = statistics_dw
    possible = (statistics_dw.min(axis=0, initial=0) >= -_ROUNDING_DW) & (sd >= 0)
    possible &= (sd <= above + below + _ROUNDING_DW) & (above < 25000) & (below < light_dw + 1000)

    timeline = Timeline(measured.minutes[day])
    follows = np.diff(timeline.slots, prepend=-1) == 1
    paired = possible & follows
    ranges, steps = (
        Window(timeline, 16 * values, paired).mean(119)
        for values in (above + below, np.abs(np.diff(light_dw, prepend=0)))
    )
    slack = 16 * _ROUNDING_DW // 3
    trusted = paired & (ranges >= _LEAST_RATIO * steps) & (ranges <= _MOST_RATIO * (steps + slack))

    cos_zenith_q15 = measured.sun.cos_zenith_q15[day]
    above_air_dw = measured.sun.normal_dw[day] * cos_zenith_q15 >> 15
    clear_dw = (
        above_air_dw * window_net.clear_kt_e4(cos_zenith_q15, measured.site.altitude_m) // ONE_E4
    )
    roots = root_q12((np.maximum(statistics_dw, 0) << 12) // np.maximum(clear_dw, 1)).astype(
        np.int64
    )
    rows = [fraction_e4.clip(0, ONE_E4), *measured.net_inputs[_SHARED_INPUTS], *roots]
    rows += [Window(timeline, roots[0], possible).mean(length) for length in (2, 4, 10, 30, 119)]
    if hindsight:
        backwards = Window(Timeline(-timeline.slots[::-1]), roots[0, ::-1], possible[::-1])
        rows += [backwards.mean(length)[::-1] for length in (2, 4, 10)]
    return np.array(rows, np.int16), trusted


def corrected_e4(
    measured: FixedPointRows,
    columns: Mapping[str, Floats],
    fraction_e4: Ints,
    layers: Layers,
    hindsight: bool,
) -> Ints:
    """Return `fraction_e4`, the daylight minutes' diffuse fractions, corrected by their spread."""
    found, trusted = inputs(measured, columns, fraction_e4, hindsight)
    correction_e4 = window_net.fraction_e4(found, layers) - NO_CORRECTION_E4
    day = measured.daylight
    sd = _statistics(columns)[0, day]
    recent_dw = Window(Timeline(measured.minutes[day]), to_dw(sd).clip(0, _CAP_DW), sd >= 0).mean(
        30
    )
    share = recent_dw.clip(_CALM_DW, _LIVELY_DW).astype(np.int64) - _CALM_DW
    correction_e4 = correction_e4 * share // (_LIVELY_DW - _CALM_DW)
    return np.where(trusted & (share > 0), fraction_e4.clip(0, ONE_E4) + correction_e4, fraction_e4)
