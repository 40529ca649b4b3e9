"""The hourly model of Skartveit, Olseth and Tuft (1998), without its correction for albedo."""

import numpy as np

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation.published.neighbours import steps
from pyranode.irradiance.separation.published.sky import Sky

_BEAM_FROM_KT = 0.22


def skartveit(sky: Sky) -> Floats:
    """Return the diffuse fraction by Skartveit et al. (1998).

    It is that of a steady sky, corrected for how much kt changes between neighbouring rows.
    """
    elevation = 90 - sky.zenith
    cloudless_kt = 0.83 - 0.56 * np.exp(-0.06 * np.maximum(elevation, 0))
    variability = _variability(sky, np.where(sky.lit, sky.kt / cloudless_kt, np.nan))
    kt, elevation = sky.kt[sky.lit], elevation[sky.lit]
    steady = _steady(kt, elevation, cloudless_kt[sky.lit])
    return sky.fraction(steady + _correction(kt, elevation, variability))


def _steady(kt: Floats, elevation: Floats, cloudless_kt: Floats) -> Floats:
    """Return the diffuse fraction of a sky that does not vary. `elevation` is in degrees."""
    cloudless_fraction = 0.07 + 0.046 * (90 - elevation) / (elevation + 3)
    nearly_cloudless_kt = 0.95 * cloudless_kt
    cloudy_kt = np.clip(kt, _BEAM_FROM_KT, nearly_cloudless_kt)
    opening = np.sin(np.pi / 2 * (cloudy_kt - _BEAM_FROM_KT) / (cloudless_kt - _BEAM_FROM_KT)) ** 2
    cloudy = 1 - (1 - cloudless_fraction) * (
        0.11 * np.sqrt(opening) + 0.15 * opening + 0.74 * opening**2
    )
    # Without clouds, diffuse light is a fixed share of what the air takes from GHI. Once the beam
    # has reached its limit, any more light is diffuse.
    share = cloudy * nearly_cloudless_kt / (1 - nearly_cloudless_kt)
    beam_limit = 0.81 ** (np.sin(np.radians(elevation)) ** -0.6)
    beam = np.minimum(kt - share * (1 - kt), beam_limit)
    return np.where(kt <= nearly_cloudless_kt, cloudy, 1 - beam / kt)


def _variability(sky: Sky, relative_kt: Floats) -> Floats:
    """Return σ3 of the lit rows: the RMS change to their neighbours, or else a typical value."""
    changes = np.array(steps(sky, relative_kt))[:, sky.lit]
    neighbours = np.isfinite(changes).sum(axis=0)
    seen = np.sqrt(np.nansum(changes**2, axis=0) / np.maximum(neighbours, 1))
    rho = relative_kt[sky.lit]
    dip = 0.13 * np.exp(-((((rho - 0.931) / 0.134) ** 2) ** 0.834))
    typical = np.where(
        rho <= 1.04, 0.021 + 0.397 * rho - 0.231 * rho**2 - dip, 0.12 + 0.65 * (rho - 1.04)
    )
    return np.where(neighbours > 0, seen, typical)


def _correction(kt: Floats, elevation: Floats, variability: Floats) -> Floats:
    """Return what variability adds to the diffuse fraction: negative at low kt, else positive."""
    neutral_kt = 0.56 - 0.32 * np.exp(-0.06 * elevation)
    below = np.clip((kt - 0.14) / (neutral_kt - 0.14), 0, 1)
    above = np.clip((kt - neutral_kt) / 0.71, 0, 1)
    through_breaks = 3 * below**2 * (1 - below) * variability**1.3
    off_clouds = 3 * above * (1 - above) ** 2 * variability**0.6
    return off_clouds - through_breaks
