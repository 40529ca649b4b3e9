"""Training samples for the networks that read GHI's spread within the minute.

Only four stations record it, all with thermopiles. So that the networks learn neither a station nor
a kind of sensor, each station's own bias is taken out, and its spread is made larger and smaller.
"""

import numpy as np

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation import spread
from pyranode.irradiance.separation.choice import HINDSIGHT
from pyranode.irradiance.separation.own_models import Fitted, split_by
from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.irradiance.uncertainty import bounds
from pyranode.studies.calibration.samples import Samples, joined, samples_of
from pyranode_core.limits import ONE_E4
from pyranode_training.stations import Measured

_COPIES = 12
_SCALES = (0.7, 2.2)  # from a slow thermopile's spread to a photodiode's
_ABSENT = ((), (), ("ghi_sd",), ("ghi_min", "ghi_max"))  # the columns that each copy lacks, in turn


def _as_another_sensor(station: Measured, random: np.random.Generator) -> dict[str, Floats]:
    """Return GHI and its spread as if each day had a sensor of another speed and noise."""
    days, ghi = station.days, station.ghi
    low, high = np.log(_SCALES)
    scale = np.exp(random.uniform(low, high, size=days.max() + 1))[days]
    noise = random.choice([0, 0, 0.3, 1], days.max() + 1)[days]
    sd, least, most = (station.spread[name] for name in ("ghi_sd", "ghi_min", "ghi_max"))
    return {
        "ghi": ghi,
        "ghi_sd": np.hypot(scale * sd, noise),
        "ghi_min": np.maximum(ghi - np.hypot(scale * (ghi - least), 2.3 * noise), 0),
        "ghi_max": ghi + np.hypot(scale * (most - ghi), 2.3 * noise),
    }


def spread_samples(station: Measured, model: str, fitted: Fitted) -> Samples:
    """Return samples whose `fraction` is the correction that a model needs, plus one half."""
    random, measured = station.random(3), FixedPointRows(station.minutes, station.ghi, station.site)
    split = split_by(model, measured, {"ghi": station.ghi}, fitted=fitted)
    fraction = split.dhi_dw / np.maximum(measured.light_dw, 1)
    error = np.minimum(station.fraction, 1) - fraction
    cells, known = (
        bounds.conditions(fraction, split.sky, measured.sun.cos_zenith_q15),
        ~np.isnan(error),
    )
    totals, counts = (np.bincount(cells, np.where(known, each, 0)) for each in (error, 1))
    wanted = error - (totals / np.maximum(counts, 1))[cells] + spread.NO_CORRECTION_E4 / ONE_E4
    fraction_e4, copies = np.rint(fraction[measured.daylight] * ONE_E4).astype(np.int64), []
    for number in range(_COPIES):
        columns = _as_another_sensor(station, random)
        given = {name: columns[name] for name in columns.keys() - _ABSENT[number % len(_ABSENT)]}
        inputs, trusted = spread.inputs(measured, given, fraction_e4, model == HINDSIGHT)
        usable = wanted.copy()
        usable[np.flatnonzero(measured.daylight)[~trusted]] = np.nan
        copies.append(samples_of(measured, usable, inputs))
    return joined(copies).weighing(1)
