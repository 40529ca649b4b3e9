"""Yang5: the Yang4 model with the coefficients of Yang et al. (2024) for five regimes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation.published.climates import yang_regime
from pyranode.irradiance.separation.published.engerer import engerer2, logistic
from pyranode.irradiance.separation.published.neighbours import Periods
from pyranode.irradiance.separation.published.sky import Sky

# C and β0 to β6, by regime.
_PARAMETERS = {
    1: (0.13105, -4.2674, 7.68051, 0.0054, 0.01748, 0.9159, 0.52176, -1.68819),
    2: (-0.01614, -3.33038, 5.72307, 0.01296, 0.0123, -0.96483, 0.94204, -1.68332),
    3: (-0.27475, 0.36085, 0.39869, 0.00479, 0.00039, -10.20264, 2.12475, -1.78455),
    4: (-0.01095, -0.92129, 3.65015, 0.00767, 0.00494, -3.76465, 1.36482, -2.11867),
    5: (0.04297, -1.64437, 4.71808, 0.01462, 0.00745, -3.35223, 1.25192, -2.36477),
}


def yang5(sky: Sky, *, regime: int | None = None) -> Floats:
    """Return the diffuse fraction by Yang et al. (2024), Renew. Sustain. Energy Rev. 189, 113992.

    `regime` is 1 to 5, and by default what `yang_regime` makes of the site. A row depends on the
    whole of its hour of UTC.
    """
    if regime is None:
        regime = yang_regime(sky.latitude, sky.longitude)
    if regime not in _PARAMETERS:
        raise PyranodeError(f"yang5 has no regime {regime!r}. Use one of 1, 2, 3, 4 and 5.")
    *parameters, by_hourly_fraction = _PARAMETERS[regime]
    return logistic(sky, parameters, sky.kt[sky.lit], by_hourly_fraction * _hourly_fraction(sky))


def _hourly_fraction(sky: Sky) -> Floats:
    """Return for each lit row the hourly Engerer2's fraction for the means of its hour.

    The sun is averaged over the same rows as GHI, so that a gap or a sunrise does not bias kt.
    """
    hours = Periods(sky, sky.seconds // 3600)
    hourly = replace(
        sky,
        times=pd.DatetimeIndex(hours.mean(sky.seconds).astype("datetime64[s]"), tz="UTC"),
        step_minutes=60,
        ghi=hours.mean(sky.ghi),
        zenith=np.degrees(np.arccos(hours.mean(sky.cos_zenith))),
        dni_extra=hours.mean(sky.dni_extra),
        clear_ghi=hours.mean(sky.filled_clear_ghi),
        clear_dhi=None,
    )
    return engerer2(hourly)[hours.of_lit_row]
