"""Engerer2, with Bright and Engerer's (2019) worldwide parameters as the bsrn package has them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation.published.sky import Sky

# C and β0 to β5, by the length of an interval in minutes.
_PARAMETERS = {
    1: (0.10562, -4.1332, 8.2578, 0.010087, 0.00088801, -4.9302, 0.44378),
    5: (0.093936, -4.5771, 8.4641, 0.010012, 0.003975, -4.3921, 0.39331),
    10: (0.079965, -4.8539, 8.4764, 0.018849, 0.0051497, -4.1457, 0.37466),
    15: (0.065972, -4.7211, 8.3294, 0.0095444, 0.0053493, -4.169, 0.39526),
    30: (0.032675, -4.8681, 8.1867, 0.015829, 0.0059922, -4.0304, 0.47371),
    60: (-0.0097539, -5.3169, 8.5084, 0.013241, 0.0074356, -3.0329, 0.56403),
}


def engerer2(sky: Sky) -> Floats:
    """Return the diffuse fraction by Engerer2 (Bright and Engerer, 2019).

    It uses the parameters for the interval that is nearest to `sky.step_minutes`.
    """
    nearest = min(_PARAMETERS, key=lambda minutes: abs(np.log(minutes / sky.step_minutes)))
    return logistic(sky, _PARAMETERS[nearest], np.minimum(sky.kt[sky.lit], 1))


def logistic(
    sky: Sky, parameters: Sequence[float], kt: Floats, further_term: Floats | float = 0.0
) -> Floats:
    """Return the diffuse fraction by Engerer's (2015) equation 33, given C and β0 to β5.

    `kt` has a value for each lit row. So has `further_term`, which is added to the exponent. The
    zenith enters in degrees, and solar time in hours.
    """
    floor, constant, by_kt, by_hour, by_zenith, by_shortfall, by_excess = parameters
    lit = sky.lit
    clear = sky.filled_clear_ghi[lit]
    shortfall = clear / sky.ghi_extra[lit] - kt
    excess = np.maximum(1 - clear / sky.ghi[lit], 0)
    exponent = constant + by_kt * kt + by_hour * sky.solar_hour[lit]
    exponent += by_zenith * sky.zenith[lit] + by_shortfall * shortfall + further_term
    return sky.fraction(floor + (1 - floor) * expit(-exponent) + by_excess * excess)
