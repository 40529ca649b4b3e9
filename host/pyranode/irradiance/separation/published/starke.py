"""Starke3: the BRL-minute model of Starke et al. (2021), with coefficients for each climate."""

import numpy as np
from scipy.special import expit

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.published.climates import koppen_class
from pyranode.irradiance.separation.published.neighbours import Periods, steps
from pyranode.irradiance.separation.published.sky import Sky

# By Köppen-Geiger class: β0 to β7 under cloud enhancement, and β8 to β15 otherwise.
_ENHANCED = {
    "A": (0.29566, -3.64571, -0.00353, -0.01721, 1.7119, 0.79448, 0.00271, 1.38097),
    "B": (-1.7463, -2.20055, 0.01182, -0.03489, 2.46116, 0.70287, 0.00329, 2.30316),
    "C": (-0.083, -3.14711, 0.00176, -0.03354, 1.40264, 0.81353, 0.00343, 1.95109),
    "D": (0.67867, -3.79515, -0.00176, -0.03487, 1.33611, 0.76322, 0.00353, 1.82346),
    "E": (0.51643, -5.32887, -0.00196, -0.07346, 1.6064, 0.74681, 0.00543, 3.53205),
}
_ORDINARY = {
    "A": (-7.00586, 6.35348, -0.00087, 0.00308, 2.89595, 1.13655, -0.0013, 2.75815),
    "B": (-6.53133, 6.63995, 0.01318, -0.01043, 1.73562, 0.85521, -0.0003, 2.63141),
    "C": (-7.28853, 7.15225, 0.00384, 0.02535, 2.35926, 0.83439, -0.00327, 3.19723),
    "D": (-7.90856, 7.63779, 0.00145, 0.10784, 2.00908, 1.12723, -0.00889, 3.72947),
    "E": (-11.70755, 10.8476, 0.00759, 0.53397, 1.76082, 0.41495, -0.03513, 6.04835),
}
_ENHANCED_FROM_KC = 1.05
_ENHANCED_ABOVE_KT = 0.75


def starke3(sky: Sky, *, climate: str | None = None) -> Floats:
    """Return the diffuse fraction by Starke et al. (2021), doi:10.1016/j.renene.2021.05.108.

    `climate` is a main Köppen-Geiger class, "A" to "E", and by default the site's on the map.
    A row depends on the whole of its day.
    """
    if climate is None:
        climate = koppen_class(sky.latitude, sky.longitude)
    if climate not in _ORDINARY:
        raise PyranodeError(f"starke3 has no climate {climate!r}. Use one of A, B, C, D and E.")
    lit = sky.lit
    # Days of mean solar time, as UTC's midnight is in daylight in half of the world.
    day = (sky.seconds + round(240 * sky.longitude)) // 86400
    predictors = np.array(
        [
            np.ones(lit.sum()),
            sky.kt[lit],
            sky.solar_hour[lit],
            90 - sky.zenith[lit],  # degrees
            _kt_over(sky, day),
            _persistence(sky),
            sky.filled_clear_ghi[lit],  # W/m²
            _kt_over(sky, sky.seconds // 3600),
        ]
    )
    enhanced = (sky.kc[lit] >= _ENHANCED_FROM_KC) & (sky.kt[lit] > _ENHANCED_ABOVE_KT)
    exponent = np.where(enhanced, _ENHANCED[climate] @ predictors, _ORDINARY[climate] @ predictors)
    return sky.fraction(expit(-exponent))


def _kt_over(sky: Sky, period: Ints) -> Floats:
    """Return for each lit row the clearness index of its period, from the period's lit rows."""
    periods = Periods(sky, period)
    return (periods.mean(sky.kt * sky.ghi_extra) / periods.mean(sky.ghi_extra))[periods.of_lit_row]


def _persistence(sky: Sky) -> Floats:
    """Return ψ of the lit rows: the mean kt of their lit neighbours, or else their own."""
    from_last, to_next = steps(sky, np.where(sky.lit, sky.kt, np.nan))
    offsets = np.array([-from_last, to_next])[:, sky.lit]
    neighbours = np.isfinite(offsets).sum(axis=0)
    return sky.kt[sky.lit] + np.nansum(offsets, axis=0) / np.maximum(neighbours, 1)
