"""The input of every published model: GHI, with the sun, the clear sky and the site."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib

from pyranode.irradiance.arrays import Bools, Floats, Ints

MAX_ZENITH = 87.0
_MIN_COS_ZENITH = 0.065  # as in pvlib: keeps kt finite at sunrise
_MIN_CLEAR_GHI = 1.0  # keeps kc finite where a clear-sky file has the sun still down


@dataclass(frozen=True, eq=False)
class Sky:
    """Intervals in rising order, night included. A gap is a NaN in `ghi`, or rows left out.

    `times` are the middles of the intervals, in UTC. Irradiance is in W/m², the geometric `zenith`
    and the site in degrees, and `altitude` in metres. Only `oumbe-adaptive` reads `clear_dhi`.
    """

    times: pd.DatetimeIndex
    step_minutes: int
    ghi: Floats
    zenith: Floats
    dni_extra: Floats
    clear_ghi: Floats
    latitude: float
    longitude: float
    altitude: float
    clear_dhi: Floats | None = None

    @cached_property
    def cos_zenith(self) -> Floats:
        return np.cos(np.radians(self.zenith))

    @cached_property
    def ghi_extra(self) -> Floats:
        """The extraterrestrial irradiance on the horizontal, in W/m². kt is GHI over this."""
        return self.dni_extra * np.maximum(self.cos_zenith, _MIN_COS_ZENITH)

    @cached_property
    def kt(self) -> Floats:
        """The clearness index, from 0 to 2."""
        return pvlib.irradiance.clearness_index(self.ghi, self.zenith, self.dni_extra)

    @cached_property
    def filled_clear_ghi(self) -> Floats:
        """`clear_ghi`, above zero, with Haurwitz's clear sky in its gaps."""
        clear = self.clear_ghi.astype(np.float64)
        missing = np.isnan(clear)
        clear[missing] = pvlib.clearsky.haurwitz(pd.Series(self.zenith[missing]))["ghi"]
        return np.maximum(clear, _MIN_CLEAR_GHI)

    @cached_property
    def kc(self) -> Floats:
        """The clear-sky index: GHI over the clear sky's GHI."""
        return np.maximum(self.ghi, 0) / self.filled_clear_ghi

    @cached_property
    def air_mass(self) -> Floats:
        """Kasten and Young's relative air mass, held beyond `MAX_ZENITH`."""
        return pvlib.atmosphere.get_relative_airmass(np.minimum(self.zenith, MAX_ZENITH))

    @cached_property
    def lit(self) -> Bools:
        """Which rows have light to split: a GHI above 0, and a zenith under 87°."""
        return (self.zenith < MAX_ZENITH) & (self.ghi > 0) & np.isfinite(self.ghi)

    @cached_property
    def seconds(self) -> Ints:
        """`times` in seconds since 1970."""
        return self.times.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)

    @cached_property
    def day_of_year(self) -> Ints:
        return self.times.day_of_year.to_numpy(np.int64)

    @cached_property
    def solar_hour(self) -> Floats:
        """Apparent solar time in hours, from 0 to 24."""
        ahead_minutes = pvlib.solarposition.equation_of_time_spencer71(self.day_of_year)
        return (self.seconds / 3600 + self.longitude / 15 + ahead_minutes / 60) % 24

    @cached_property
    def month(self) -> Ints:
        """The calendar month, January being 0."""
        return self.times.month.to_numpy(np.int64) - 1

    def fraction(self, where_lit: Floats) -> Floats:
        """Spread diffuse fractions of the `lit` rows over all rows, limited to 0..1.

        A row without GHI gets NaN. The other unlit rows get 1, as they have no beam.
        """
        fraction = np.where(np.isfinite(self.ghi), 1.0, np.nan)
        fraction[self.lit] = np.clip(where_lit, 0, 1)
        return fraction


Model = Callable[[Sky], Floats]
