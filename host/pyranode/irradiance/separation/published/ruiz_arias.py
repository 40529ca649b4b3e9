"""The two worldwide hourly curves of Ruiz-Arias et al. (2010)."""

import numpy as np

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation.published.sky import Sky


def from_kt(sky: Sky) -> Floats:
    """Return the diffuse fraction by Ruiz-Arias et al. (2010), from the clearness index alone."""
    return sky.fraction(0.952 - 1.041 * np.exp(-np.exp(2.3 - 4.702 * sky.kt[sky.lit])))


def from_kt_and_air_mass(sky: Sky) -> Floats:
    """Return the diffuse fraction by Ruiz-Arias et al. (2010), from kt and relative air mass."""
    kt, mass = sky.kt[sky.lit], sky.air_mass[sky.lit]
    exponent = 2.808 - 5.759 * kt + 2.276 * kt**2 - 0.125 * mass + 0.013 * mass**2
    return sky.fraction(0.944 - 1.538 * np.exp(-np.exp(exponent)))
