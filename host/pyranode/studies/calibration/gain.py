"""Measures the pyranometer's gain against a campaign's DHI and DNI sensors.

The gain is the factor that corrects GHI. By closure, true GHI is DHI + DNI × cos zenith. Where that
cannot be had, thick overcast serves: there is no beam, so true GHI equals DHI.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.own_models import split_by
from pyranode.quality.closure import COS_75
from pyranode.quality.components import Comparison
from pyranode.studies.calibration.sensor import ratio_uncertainty
from pyranode_core.models import DEFAULT

CLOSURE, OVERCAST = "closure", "overcast"
# Sound instruments differ by about so much, and a smaller gain is not applied.
_AGREE_WITHIN = {CLOSURE: 0.015, OVERCAST: 0.025}
_MOST_GAIN = 1.25
_LEAST_LIGHT = 50  # W/m²
_OVERCAST_BELOW_KT = 0.3
_BEAMLESS_ABOVE = 0.97  # of the estimated diffuse fraction
_OUTLIER_BEYOND = 0.08  # from the median ratio
_LEAST_MINUTES, _LEAST_DAYS = 240, 3


@dataclass(frozen=True)
class Gain:
    """The factor by which to multiply GHI to match the other sensors.

    `uncertainty` is its half-width at 95 %, and `method` is `CLOSURE` or `OVERCAST`.
    """

    value: float
    uncertainty: float
    method: str

    @property
    def significant(self) -> bool:
        """Whether the gain differs from 1 by more than its uncertainty and normal tolerance."""
        return abs(self.value - 1) > max(self.uncertainty, _AGREE_WITHIN[self.method])


def _ratio(observed: Observed, true: Floats, rows: Bools, method: str) -> Gain | None:
    """Return the ratio of the sums of `true` and GHI, without outliers; None if too few agree."""
    table = pd.DataFrame({"reference": true, "ghi": observed["ghi"], "day": observed.days})[rows]
    ratios = table["reference"] / table["ghi"]
    kept = table[(ratios / ratios.median() - 1).abs() <= _OUTLIER_BEYOND]
    too_few = len(kept) * observed.step < _LEAST_MINUTES or kept["day"].nunique() < _LEAST_DAYS
    if too_few or 2 * len(kept) < len(table):
        return None
    days = kept.groupby("day", as_index=False).sum()
    gain = float(days["reference"].sum() / days["ghi"].sum())
    return Gain(gain, ratio_uncertainty(days, gain), method)


def measure_gain(observed: Observed) -> Gain | None:
    """Return the gain by closure, or failing that from DHI under thick cloud, or else None.

    Raises PyranodeError if the sensors differ by more than a factor of 1.25.
    """
    if "dhi" not in observed:
        return None
    compared, ghi, dhi = Comparison(observed), observed["ghi"], observed["dhi"]
    bright = (observed.cos_zenith > COS_75) & (ghi > _LEAST_LIGHT) & ~compared.unshaded
    found = None
    if "dni" in observed:
        whole = dhi + observed["dni"] * observed.cos_zenith
        found = _ratio(observed, whole, bright & compared.usable("dhi", "dni"), CLOSURE)
    if found is None:
        # Not `Screen.sound`: to that, an overcast day of a low GHI looks like swapped columns.
        faults = [compared.screen.failed(role) for role in ("ghi", "dhi")]
        working = (dhi > 0) & ~np.any(faults, axis=0)
        made = split_by(DEFAULT, observed.fixed_point, {})
        dark = (made.kt_e4 < 1e4 * _OVERCAST_BELOW_KT) & (made.dhi_dw / 10 > _BEAMLESS_ABOVE * ghi)
        found = _ratio(observed, dhi, bright & dark & working, OVERCAST)
    if found and abs(np.log(found.value)) > np.log(_MOST_GAIN):
        raise PyranodeError(
            f"The other sensors measure {found.value:.2f} times as much light as ghi, which is no "
            "drift. Check each channel's sensitivity and unit, and see pyranode check."
        )
    return found
