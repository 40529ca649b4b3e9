"""A series of measurements at a site, with the sun and the clear sky of each row."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.clear_sky import ineichen
from pyranode.irradiance.separation.published.sky import Sky
from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.irradiance.sun import SunPath, sun_path
from pyranode.station.roles import SPREAD
from pyranode.station.site import Site
from pyranode_core.dates import MINUTES_PER_DAY


@dataclass(frozen=True)
class Observed:
    """Measurements at a site, in rows of `step` minutes.

    `minutes` are the rows' starts since 1970, in rising order. `columns` are by role, each in its
    role's unit, and `observed["ghi"]` reads one. `given_clear_sky` is a user's own clear sky,
    stamped at the middles of its intervals. `flags` are those that a logger, the store or a
    correction raised, and `factors` what corrections have multiplied the columns by.
    """

    site: Site
    minutes: Ints
    columns: Mapping[str, Floats]
    step: int = 1
    given_clear_sky: pd.DataFrame | None = field(default=None, repr=False)
    flags: Mapping[str, Ints] = field(default_factory=dict, repr=False)
    factors: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, table: pd.DataFrame, site: Site, step: int = 1) -> "Observed":
        """Return the measurements of a table that has zone-aware stamps and a column a role."""
        columns = {str(role): table[role].to_numpy(np.float64) for role in table}
        return cls(site, minutes_of(table.index), columns, step)

    def __len__(self) -> int:
        return len(self.minutes)

    def __getitem__(self, role: str) -> Floats:
        return self.columns[role]

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def rows(self, kept: slice | Bools | Ints) -> "Observed":
        """Return some of the rows. A sun that has been worked out is not worked out again."""
        some = replace(
            self,
            minutes=self.minutes[kept],
            columns={role: values[kept] for role, values in self.columns.items()},
            flags={role: raised[kept] for role, raised in self.flags.items()},
            factors={role: each[kept] for role, each in self.factors.items()},
        )
        return some.under(self.sun.rows(kept)) if "sun" in vars(self) else some

    def under(self, sun: SunPath) -> "Observed":
        """Return the same rows with a given sun, in place of that of their site and time."""
        same = replace(self)
        vars(same)["sun"] = sun
        return same

    @cached_property
    def middles(self) -> pd.DatetimeIndex:
        seconds = (60 * self.minutes + 30 * self.step).astype("datetime64[s]")
        return pd.DatetimeIndex(seconds, tz="UTC")

    @cached_property
    def sun(self) -> SunPath:
        return sun_path(self.minutes, self.site, self.step)

    @cached_property
    def angles(self) -> tuple[Floats, Floats]:
        """The sun's geometric zenith and azimuth at the middle of each row, in degrees."""
        return self.sun.angles()

    @cached_property
    def cos_zenith(self) -> Floats:
        return self.sun.cos_zenith_q15 / 32768

    @cached_property
    def days(self) -> Ints:
        """Each row's day since 1970, in mean solar time, so that no daylight is cut in two."""
        return (self.minutes + self.step // 2 + round(4 * self.site.longitude)) // MINUTES_PER_DAY

    @cached_property
    def fixed_point(self) -> FixedPointRows:
        """GHI in the logger's integers, as our own models read it."""
        return FixedPointRows(self.minutes, self["ghi"], self.site, step=self.step, sun=self.sun)

    @cached_property
    def clear(self) -> dict[str, Floats]:
        """A clear sky's `ghi`, `dni` and `dhi` in W/m²: the user's where given, else Ineichen's."""
        clear = ineichen(self.middles, self.angles[0], self.sun.normal_dw / 10, self.site)
        given = self.given_clear_sky
        for role, values in [] if given is None else given.items():
            middles = self.minutes + self.step // 2
            theirs = np.interp(middles, minutes_of(values.index), values, np.nan, np.nan)
            clear[str(role)] = np.where(np.isnan(theirs), clear[str(role)], theirs)
        return clear

    @cached_property
    def sky(self) -> Sky:
        """These rows as the published models read them."""
        site = self.site
        return Sky(
            self.middles, self.step, self["ghi"], self.angles[0], self.sun.normal_dw / 10,
            self.clear["ghi"], site.latitude, site.longitude, site.altitude, self.clear["dhi"],
        )  # fmt: skip

    def diffuse(self) -> Floats | None:
        """Return measured DHI, or else GHI less the measured beam; None without DHI and DNI."""
        if "dhi" in self or "dni" not in self:
            return self.columns.get("dhi")
        return self["ghi"] - self["dni"] * np.maximum(self.cos_zenith, 0)

    def means(self, values: Floats | Bools, step: int) -> Floats:
        """Return the means of `values` over the rows of `averaged(step)`, ignoring NaN."""
        return pd.Series(values).groupby(self.minutes // step).mean().to_numpy(np.float64)

    def averaged(self, step: int) -> "Observed":
        """Return the means over intervals of `step` minutes, leaving out GHI's spread."""
        columns = {
            role: self.means(self[role], step) for role in self.columns if role not in SPREAD
        }
        return replace(
            self,
            minutes=np.unique(self.minutes // step) * step,
            columns=columns,
            step=step,
            flags={},
            factors={},
        )
