"""GHI from the light on one plane, by inverting our own split and transposition.

Many skies put the same light on a plane: a dim one with a beam, or a bright one without. For each
of 13 diffuse fractions, the transposition is solved for the GHI that gives the measured light.
Each of these series is split, and in each row it is weighted by how well the split agrees with its
fraction, and by how common such a sky is. The weighted mean is the result, and the scatter gives
its error. So there is always one answer, also where the equation has two roots or none.

Nothing is fed back. A row depends on just those rows that the model reads to split it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.horizon import visible_share
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.irradiance.plane.transpose import Facing
from pyranode.irradiance.separation.own_models import split_by
from pyranode.irradiance.separation.split import FixedPointRows, most_beam_dw, to_dw
from pyranode.irradiance.separation.window_net import clear_kt_e4
from pyranode.station.site import Plane, Plant
from pyranode_core import limits, models
from pyranode_core.coefficients import Coefficients

_FRACTIONS = np.array([100, 92, 82, 70, 58, 47, 37, 29, 22, 17, 13, 10, 7]) / 100
_EDGES = np.r_[np.inf, (_FRACTIONS[1:] + _FRACTIONS[:-1]) / 2, 0]
_PASSES = 2  # of the transposition for each fraction, starting from the last fraction's GHI
_ALONG = np.cos(np.radians(80))  # of the angle of incidence
# The constants below were chosen on the odd months that `tests/benchmarks/inversion.py` leaves out.
_OF_ERBS = 0.3  # a series with one fraction throughout misleads a model's windows somewhat
_SCALE = (0.04, 0.14)  # of the split's logistic error: the least, and the factor of f (1 - f)
_CLEAR_WIDTH, _BRIGHTEST, _BRIGHTEST_WIDTH = 0.08, 1.05, 0.03  # of the clear-sky index
_SCATTERS = 2.2  # of the skies' standard deviations, which hold 90 % of the rows
_OF_GHI, _OF_DHI = 0.07, 0.25  # the transposition's 90 % error, for a vertical sensor
_BETWEEN_SENSORS = 0.03  # by which two sound sensors differ, even side by side


class Inverted(NamedTuple):
    """Each row's GHI and its 90 % error either way, in W/m², rounded to a tenth.

    `ambiguous` marks the rows with the sun behind the sensor, or within 10° of its plane.
    """

    ghi: Floats
    error: Floats
    ambiguous: Bools


class _Sensor:
    """A sensor's plane under the sun of some rows, with the light that it measured in W/m²."""

    def __init__(self, observed: Observed, poa: Floats, plane: Plane, plant: Plant) -> None:
        self._observed, self._poa, sun = observed, np.maximum(poa, 0), observed.sun
        self.mf_window = plant.mf_window
        self.visible: Floats | float = 1
        if plant.horizon:
            self.visible = visible_share(observed.minutes, observed.step, plant, plant.horizon)
        around = replace(Surroundings.of(plant, observed.minutes, None), visible=self.visible)
        self.cos_zenith = np.maximum(sun.cos_zenith_q15, 1) / 32768
        self._sun = (sun.normal_dw / 10, *observed.angles)
        self.facing = Facing(Components(poa, poa, poa, *self._sun), plane, around)
        self._albedo, self._reflected = self.facing.albedo, None
        if isinstance(plane.albedo, str):
            ratio = observed.columns.get("albedo", poa * np.nan)
            self._albedo = np.where(np.isnan(ratio), self._albedo, ratio)
            self._reflected = observed.columns.get("ghi_up")
        # BSRN's limit of what is extremely rare.
        self.most = 1.2 * self._sun[0] * self.cos_zenith**1.2 + 50

    def solved(self, beam_share: Floats | float, ghi: Floats) -> Floats:
        """Return the GHI that gives the measured light if a share of it is beam, from a guess."""
        for _ in range(_PASSES):
            ghi = np.maximum(ghi, 0.1)
            beam = np.minimum(beam_share * ghi, most_beam_dw(to_dw(ghi), self._observed.sun) / 10)
            self.facing.albedo = self._albedo
            if (up := self._reflected) is not None:
                self.facing.albedo = np.where(np.isnan(up), self._albedo, (up / ghi).clip(0, 1))
            sky = Components(ghi, ghi - beam, np.maximum(beam, 0) / self.cos_zenith, *self._sun)
            gain = self._poa / np.maximum(self.facing.front_light(sky), 1e-6)
            ghi = np.minimum(ghi * gain, limits.MAX_GHI_DW / 10)
        return ghi


def _in_daylight(
    observed: Observed, sensor: _Sensor, poa: Floats, model: str, fitted: Coefficients | None
) -> Inverted:
    """Return the weighted mean of the skies that fit rows whose sun is over 3° high."""
    site, sun, face, visible = observed.site, observed.sun, sensor.facing.front, sensor.visible
    window = sensor.mf_window
    clear_e4 = clear_kt_e4(sun.cos_zenith_q15, site.altitude_m)
    # The less of the beam the sensor gets, the wider the range of GHI that a bright sky stands for.
    unseen = (1 - face.sun / sensor.cos_zenith).clip(0, 1)
    ghi, sums = poa, np.zeros((4, len(poa)))
    for fraction, upper, lower in zip(_FRACTIONS, _EDGES[:-1], _EDGES[1:], strict=True):
        past_hills = fraction + (1 - fraction) * visible
        ghi = sensor.solved(1 - fraction / past_hills, ghi)
        opened = np.where(visible == 0, np.nan, np.minimum(ghi / past_hills, 2 * sensor.most))
        read = FixedPointRows(observed.minutes, opened, site, window, observed.step, sun)
        own, erbs = split_by(model, read, {}, fitted).dhi_dw, read.split("erbs").dhi_dw
        split = ((own + _OF_ERBS * (erbs - own)) / np.maximum(read.light_dw, 1)).clip(0.08, 1)
        scale = _SCALE[0] + _SCALE[1] * split * (1 - split)
        agrees = expit((upper - split) / scale) - expit((lower - split) / scale) + 1e-6
        index = np.nan_to_num(opened) * 1e5 / (sun.normal_dw * sensor.cos_zenith * clear_e4)
        common = 1 + 1 / (1 + ((index - 1) / _CLEAR_WIDTH) ** 2)
        common *= expit((_BRIGHTEST - index) / _BRIGHTEST_WIDTH) * np.maximum(ghi, 0.1) ** unseen
        weight = agrees * common + 1e-200
        sums += [weight, weight * ghi, weight * ghi**2, weight * ghi * fraction / past_hills]
    ghi, square, dhi = sums[1:] / sums[0]
    steepness = np.sin(np.radians(np.minimum(face.tilt, 90)))
    variance = _SCATTERS**2 * np.maximum(square - ghi**2, 0) + (_BETWEEN_SENSORS * ghi) ** 2
    error = np.sqrt(variance + steepness * ((_OF_GHI * ghi) ** 2 + (_OF_DHI * dhi) ** 2))
    ambiguous = (face.sun < np.minimum(_ALONG, 0.9 * sensor.cos_zenith)) & (visible > 0)
    return Inverted(np.minimum(ghi, sensor.most), error, ambiguous)


def invert(
    observed: Observed,
    poa: Floats,
    plane: Plane,
    plant: Plant,
    model: str = models.DEFAULT,
    coefficients: Coefficients | None = None,
) -> Inverted:
    """Return the GHI under which a `plane` gets the light `poa`, in W/m². NaN gives NaN.

    `observed` has the rows' times, and `ghi_up` or `albedo` if the plane's albedo is measured.
    `plant` gives the horizon. `model` is one of our own, and a row depends on the others within its
    `reach_minutes`. Beyond 87° zenith all light is taken as diffuse.
    """
    ghi, error = np.full((2, len(poa)), np.nan)
    ambiguous, known = np.zeros(len(poa), np.bool_), np.isfinite(poa)
    up = observed.sun.cos_zenith_q15 >= limits.COS_87_Q15
    if (day := known & up).any():
        rows = observed.rows(day)
        sensor = _Sensor(rows, poa[day], plane, plant)
        found = _in_daylight(rows, sensor, poa[day], model, coefficients)
        ghi[day], error[day], ambiguous[day] = found
    if (night := known & ~up).any():
        sensor = _Sensor(observed.rows(night), poa[night], plane, plant)
        # Light that no such sky can give is a beam, which grazes the ground.
        diffuse = sensor.solved(0, poa[night])
        ghi[night] = np.minimum(diffuse, sensor.most)
        error[night] = ghi[night] / 2
    return Inverted(ghi.round(1), error.round(1), ambiguous)
