"""GHI, DHI and DNI, and how the transposition models spread DHI over the sky."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pvlib import irradiance

from pyranode.irradiance.arrays import Floats, Ints

_COS_85 = np.cos(np.radians(85))  # Perez's floor under cos zenith
_COS_89 = 0.01745  # Hay's, as pvlib has it
_PROBE_TILT = 30  # of a plane that faces the sun, and so gets all three of Perez's parts


class SkyLight(NamedTuple):
    """The parts of the sky's diffuse irradiance, in W/m²."""

    isotropic: Floats  # on the horizontal
    circumsolar: Floats  # on a surface that faces the sun
    band: Floats | float  # from the bright band along the horizon, on a vertical surface
    cos_zenith: Floats  # the factor from `circumsolar` to the horizontal, with the model's floor


@dataclass(frozen=True)
class Components:
    """Each row's irradiance in W/m², and the sun's zenith and azimuth in degrees.

    `dni_extra` is the extraterrestrial normal irradiance.
    """

    ghi: Floats
    dhi: Floats
    dni: Floats
    dni_extra: Floats
    zenith: Floats
    azimuth: Floats

    def rows(self, kept: Ints) -> "Components":
        return Components(*(getattr(self, field.name)[kept] for field in fields(self)))

    @cached_property
    def hay(self) -> SkyLight:
        """The sky's parts by Hay and Davies (1980), as in pvlib's `haydavies`."""
        cos_zenith = np.maximum(np.cos(np.radians(self.zenith)), _COS_89)
        parts = irradiance.haydavies(
            *(0, 0, self.dhi, self.dni, self.dni_extra),
            projection_ratio=1 / cos_zenith,
            return_components=True,
        )
        return SkyLight(parts["poa_isotropic"], parts["poa_circumsolar"], 0, cos_zenith)

    @cached_property
    def perez(self) -> SkyLight:
        """The sky's parts by Driesse et al. (2024), as in pvlib's `perez_driesse`.

        Beyond 87° zenith the sky is isotropic.
        """
        if not len(self.dhi):  # SciPy's splines refuse that
            return self.hay
        with np.errstate(invalid="ignore", divide="ignore"):
            parts = irradiance.perez_driesse(
                *(_PROBE_TILT, self.azimuth, self.dhi, self.dni, self.dni_extra),
                *(np.minimum(self.zenith, 90), self.azimuth),
                return_components=True,
            )
        tilt, low_sun = np.radians(_PROBE_TILT), self.zenith > 87
        isotropic = np.where(low_sun, self.dhi, parts["poa_isotropic"] * 2 / (1 + np.cos(tilt)))
        band = np.where(low_sun, 0, parts["poa_horizon"] / np.sin(tilt))
        cos_zenith = np.maximum(np.cos(np.radians(self.zenith)), _COS_85)
        return SkyLight(isotropic, (self.dhi - isotropic) / cos_zenith, band, cos_zenith)
