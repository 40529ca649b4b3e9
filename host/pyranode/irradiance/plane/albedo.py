"""The ground's albedo, from a pyranometer that faces down or from a column of ratios."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation.split import to_dw

ROLES = ("ghi_up", "albedo")
REACH_MINUTES = 7 * 1440  # how far back a stand-in for a row's albedo is looked for
USUAL = 0.2  # the albedo where nothing is known
_LEAST_GHI, _MOST_GHI = 20, 2500  # W/m²; in less light the sensors' offsets rule the ratio
_DARKEST = 0.03  # water and fresh asphalt reflect more
_BRIGHTEST_ROW = 1.2  # one row can pass 1, over snow under a low sun


class Albedo(NamedTuple):
    """Each row's albedo, from 0 to 1, and how it was found.

    `assumed` marks the rows with light whose own ratio could not be used. `unknown` marks the rows
    that fell back on `USUAL`, as the last week has no usable ratio either.
    """

    value: Floats
    assumed: Bools
    unknown: Bools

    def rows(self, kept: Ints) -> "Albedo":
        return Albedo(self.value[kept], self.assumed[kept], self.unknown[kept])


def measured_albedo(minutes: Ints, columns: Mapping[str, Floats]) -> Albedo:
    """Return each row's albedo: the reflected irradiance over GHI. No later row is read.

    `columns` has `ghi`, and `ghi_up` or `albedo`. Where the light is too dim, or no ground can have
    the ratio, the ratio of the last 24 hours' sums stands in. If they have no usable row or give
    over 1, that of the last seven days does, and failing that 0.2.
    """
    ghi = columns["ghi"]
    reflected = columns.get("ghi_up", ghi * np.nan)
    if "albedo" in columns:
        reflected = np.where(np.isnan(reflected), ghi * columns["albedo"], reflected)
    lit = (ghi > _LEAST_GHI) & (ghi <= _MOST_GHI)
    sound = lit & (reflected > _DARKEST * ghi) & (reflected < _BRIGHTEST_ROW * ghi)

    def ratio(length: int, counted: Bools) -> Floats:
        firsts = np.searchsorted(minutes, minutes - length, "right")
        # Whole numbers, so that a sum is the same wherever the series began.
        totals = (np.cumsum(np.append(0, to_dw(each) * counted)) for each in (reflected, ghi))
        up, down = (total[1:] - total[firsts] for total in totals)
        return up / np.where(down > 0, down, np.nan)

    day, week = ratio(1440, sound), ratio(REACH_MINUTES, sound & (reflected <= ghi))
    recent, unknown = day <= 1, ~(day <= 1) & np.isnan(week)
    value = np.where(recent, day, np.where(unknown, USUAL, week))
    usable = sound & recent
    value = np.where(usable, np.minimum(reflected / np.where(usable, ghi, 1), 1), value)
    return Albedo(value, lit & ~usable, unknown)


def require_source(columns: Mapping[str, Floats]) -> None:
    """Raise PyranodeError if no column has a value from which to find the albedo."""
    if not any(role in columns and np.isfinite(columns[role]).any() for role in ROLES):
        raise PyranodeError(
            'The albedo is "measured", but there are no values of ghi_up or albedo. Name their '
            "column so, or with --column ghi_up=NAME, or give the albedo as a number."
        )
