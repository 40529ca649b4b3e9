"""The few lasting numbers that a campaign adds to a coefficient file, and when they apply."""

import datetime
import zlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.coefficients import fitted_with, pack, shipped
from pyranode.station.messages import SensorLabel
from pyranode_core.coefficients import Coefficients
from pyranode_core.limits import ONE_E4

KNOTS_E4 = (0, 2500, 5000, 7500, ONE_E4)  # of the curve, which is 0 at the last
_EPOCH = datetime.date(1970, 1, 1)


@dataclass(frozen=True)
class Adaptation:
    """What version 2 of the coefficient file adds, in the file's order.

    The gain and the level hold for one pyranometer at one sensitivity, and lapse with either.
    """

    gain_e4: int = ONE_E4  # true light over measured GHI; multiplies the estimated DHI
    level_e4: int = ONE_E4  # multiplies the clearness index that the fitted models read
    sensitivity: float = 0  # of the pyranometer during the campaign; 0 if unknown
    serial_crc: int = 0  # of its serial number; 0 if unknown
    first_day: int = 0  # of the campaign, since 1970
    release: int = 0  # the id of the shipped file whose host networks the curve corrects
    curve_e4: tuple[int, ...] = (0, 0, 0, 0)  # added to those networks' fraction at `KNOTS_E4`

    @classmethod
    def of(cls, coefficients: Coefficients) -> Self:
        """Return a file's correction. That of a version 1 file changes nothing."""
        if not coefficients.correction:
            return cls(release=int(fitted_with(coefficients.id)[0].id, 16))
        gain, level, sensitivity, serial, day, release, *curve = coefficients.correction
        return cls(gain, level, sensitivity, serial, day, release, tuple(curve))

    @property
    def scales(self) -> bool:
        """Whether it has a gain or a level."""
        return (self.gain_e4, self.level_e4) != (ONE_E4, ONE_E4)

    @property
    def needs_sensitivity(self) -> bool:
        """Whether it could not tell that the pyranometer has been given a new sensitivity."""
        return self.scales and not self.sensitivity

    def tied_to(self, label: SensorLabel) -> Self:
        """Return it as holding for one pyranometer at its present sensitivity."""
        serial_crc = zlib.crc32(label.serial.encode())
        return replace(self, sensitivity=label.sensitivity, serial_crc=serial_crc)

    def lapsed(self) -> Self:
        return replace(self, gain_e4=ONE_E4, level_e4=ONE_E4)

    def added_to(self, coefficients: Coefficients) -> Coefficients:
        """Return a file's table and network, with this in place of its own correction."""
        fields = (self.gain_e4, self.level_e4, self.sensitivity, self.serial_crc, self.first_day)
        fields_and_curve = (*fields, self.release, *self.curve_e4)
        return Coefficients(pack(coefficients.refit_e4, coefficients.layers, fields_and_curve))

    def curved_e4(self, fraction_e4: Ints) -> Ints:
        """Return the diffuse fractions of a host network, with the curve added."""
        if not any(self.curve_e4):
            return fraction_e4
        added: Floats = np.interp(fraction_e4, KNOTS_E4, (*self.curve_e4, 0))
        return fraction_e4 + np.rint(added).astype(np.int64)


def release_id(coefficients: Coefficients) -> str:
    """Return the id under which `release_of` finds the host's networks for a file."""
    return f"{Adaptation.of(coefficients).release:08x}"


def serves_minutes_only(coefficients: Coefficients) -> bool:
    """Whether it is a site's own file that has nothing for the networks that only the host runs."""
    return coefficients.id != shipped().id and not coefficients.correction


def calibrated_since(label: SensorLabel, day: int) -> bool:
    """Whether a sensor's calibration is dated after a day since 1970."""
    return label.calibrated is not None and (label.calibrated - _EPOCH).days > day


def has_lapsed(coefficients: Coefficients, label: SensorLabel | None) -> bool:
    """Whether a file has a gain or a level that does not hold for a pyranometer."""
    correction = Adaptation.of(coefficients)
    if label is None or not correction.scales:
        return False
    if correction.needs_sensitivity:
        return calibrated_since(label, correction.first_day)
    return not coefficients.is_for(label.sensitivity, label.serial)


def for_sensor(coefficients: Coefficients, label: SensorLabel | None) -> Coefficients:
    """Return a file as a logger with this pyranometer uses it. None is an unknown pyranometer."""
    if not has_lapsed(coefficients, label):
        return coefficients
    return Adaptation.of(coefficients).lapsed().added_to(coefficients)


def lapse_notes(coefficients: Coefficients, label: SensorLabel | None) -> list[str]:
    """Return a sentence if a file's gain is not applied to a pyranometer."""
    note = (
        f"The gain in coefficients {coefficients.id} is not applied: the pyranometer or its "
        "sensitivity is not that of the campaign. The rest of the file is used."
    )
    return [note] * has_lapsed(coefficients, label)
