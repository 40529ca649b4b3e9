"""What lies round a station's planes: the ground and the hills."""

from dataclasses import dataclass

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.plane.albedo import USUAL, Albedo
from pyranode.station.horizon import Horizon
from pyranode.station.site import Plane, Plant


@dataclass(frozen=True)
class Surroundings:
    """The ground's albedo and the horizon, for a run of rows.

    By default the site is open, and no albedo is measured.
    """

    months: Ints | None = None  # each row's month, January being 0; only for monthly albedos
    measured: Albedo | None = None
    horizon: Horizon | None = None
    visible: Floats | float = 1  # `horizon.visible_share`

    @classmethod
    def of(cls, plant: Plant, minutes: Ints, measured: Albedo | None) -> "Surroundings":
        months = None
        if any(isinstance(plane.albedo, tuple) for plane in plant.planes):
            solar_time = (minutes + round(4 * plant.longitude)).astype("datetime64[m]")
            months = solar_time.astype("datetime64[M]").astype(np.int64) % 12
        return cls(months, measured, plant.horizon)

    def albedo(self, plane: Plane) -> Floats | float:
        """Return a plane's albedo: one number, or a value for each row."""
        if isinstance(plane.albedo, str):
            return USUAL if self.measured is None else self.measured.value
        if isinstance(plane.albedo, tuple):
            assert self.months is not None
            return np.array(plane.albedo)[self.months]
        return plane.albedo
