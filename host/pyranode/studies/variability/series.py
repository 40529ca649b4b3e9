"""From measurements to the densities of their minutes, or to minutes made from their hours.

`name` is what an error message calls the source of the measurements.
"""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading import Measurements
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.stamps import stamps
from pyranode.studies.variability.densities import Density, densities
from pyranode.studies.variability.hours import Hours
from pyranode.studies.variability.synthesis import Fit, synthesize

_log = logging.getLogger(__name__)


def require_minutes(data: Measurements, name: object) -> None:
    """Raise PyranodeError if the measurements are coarser than one a minute."""
    if data.step_minutes > 1:
        raise PyranodeError(
            f"{name}: has one value every {data.step_minutes} minutes. Give one a minute."
        )


def require_hours(data: Measurements, name: object) -> None:
    """Raise PyranodeError if there are no measurements, or they are coarser than one an hour."""
    if data.step_minutes > 60 or data.table.empty:
        raise PyranodeError(f"{name}: has no hourly values. Give one GHI an hour.")


def measured_densities(observed: Observed, name: object) -> list[Density]:
    """Return the densities of one-minute kt, or raise PyranodeError if all are empty."""
    found = densities(observed)
    if not any(each.minutes for each in found):
        raise PyranodeError(f"{name}: has no sound GHI with the sun up. Run pyranode check on it.")
    return found


def _hourly(fine: Observed) -> Observed:
    """Return hourly means of GHI. An hour that lacks more than half of its values is NaN."""
    hours, hour = fine.averaged(60), np.unique(fine.minutes // 60, return_inverse=True)[1]
    if len(hours) == len(fine) and len(np.unique(fine.minutes % 60)) == 1:
        return hours  # too few rows for the reader to know them for hours
    _log.info(
        "The data is finer than hourly, and is averaged first. An hour needs half of its values."
    )
    thin = np.bincount(hour, np.isfinite(fine["ghi"])) * fine.step < 30
    return replace(hours, columns={"ghi": np.where(thin, np.nan, hours["ghi"])})


def synthetic_minutes(observed: Observed, fit: Fit, seed: int, name: object) -> pd.DataFrame:
    """Return one-minute `ghi`, in W/m², that keeps each hour's mean.

    Data finer than hourly is averaged to hours first.
    """
    hours = _hourly(observed) if observed.step < 60 else observed
    if (np.diff(hours.minutes) < 60).any():
        raise PyranodeError(f"{name}: some hours overlap. Give stamps that are whole hours apart.")
    ghi = synthesize(Hours(hours.minutes, hours["ghi"], hours.site), fit, seed)
    return pd.DataFrame({"ghi": ghi}, stamps((hours.minutes[:, None] + np.arange(60)).ravel()))
