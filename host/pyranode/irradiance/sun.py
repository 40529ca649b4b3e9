"""The logger's sun, for arrays of minutes.

The daily constants come from the core itself, so there is no per-minute SPA to pay for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.station.site import Site
from pyranode_core.fixed import QUARTER_TURN_Q24, SINE_Q15, TURN_Q24
from pyranode_core.sun import HALF_MINUTES_PER_DAY, Ephemeris, Sun

_SINE_Q15 = np.array(SINE_Q15, dtype=np.int64)


@dataclass(frozen=True)
class SunPath:
    """The sun at the middle of each interval.

    `normal_dw` is the extraterrestrial normal irradiance, and `latitude` is in degrees.
    """

    cos_zenith_q15: Ints
    normal_dw: Ints
    hour_angle_q24: Ints
    sin_declination: Floats
    latitude: float | Floats

    def rows(self, kept: slice | Bools | Ints) -> "SunPath":
        return SunPath(*(each[kept] if np.ndim(each) else each for each in vars(self).values()))

    def angles(self) -> tuple[Floats, Floats]:
        """Return the geometric zenith and the azimuth, clockwise from north, in degrees."""
        latitude = np.radians(self.latitude)
        hour_angle = self.hour_angle_q24 * (2 * np.pi / TURN_Q24)
        cos_declination = np.sqrt(1 - self.sin_declination**2)
        towards_equator = cos_declination * np.cos(hour_angle)
        east = -cos_declination * np.sin(hour_angle)
        north = np.cos(latitude) * self.sin_declination - np.sin(latitude) * towards_equator
        up = np.sin(latitude) * self.sin_declination + np.cos(latitude) * towards_equator
        zenith = np.arctan2(np.hypot(east, north), up)
        return np.degrees(zenith), np.degrees(np.arctan2(east, north)) % 360


def _daily_constants(days: Ints, latitude_e6: int, longitude_e6: int) -> Ints:
    """Return what `_follow` needs for each day since 1970, in shape (9, days).

    The rows are the offset, amplitude and hour angle of `Sun` and the sine of the declination, each
    followed by its change over the day, and last the extraterrestrial normal irradiance.
    """
    sun, ephemeris = Sun(latitude_e6, longitude_e6), Ephemeris()
    table = np.empty((9, len(days)), dtype=np.int64)
    for column, day in enumerate(days.tolist()):
        sun.prepare(day)
        ephemeris.move_to(day)
        declination = ephemeris.sin_declination_q15
        ephemeris.move_to(day + 1)
        table[:, column] = (
            *(sun.offset_q15, sun.offset_change_q15),
            *(sun.amplitude_q15, sun.amplitude_change_q15),
            *(sun.hour_angle_q24, sun.hour_angle_change_q24),
            *(declination, ephemeris.sin_declination_q15 - declination),
            sun.normal_dw,
        )
    return table


def sin_q15(turns_q24: Ints) -> Ints:
    """Return the sines of angles, as `pyranode_core.fixed.sin_q15` does."""
    index = (turns_q24 >> 14) & 1023
    low = _SINE_Q15[index]
    return low + (((_SINE_Q15[index + 1] - low) * (turns_q24 & 16383) + 8192) >> 14)


def sun_path(minutes: Ints, site: Site, step: Ints | int = 1) -> SunPath:
    """Return the sun at the middle of intervals that start at `minutes` and last `step` minutes.

    For single minutes it is bit for bit what the logger's `Sun.cos_zenith_q15` gives.
    """
    middles = 2 * minutes + step
    days, day_index = np.unique(middles // HALF_MINUTES_PER_DAY, return_inverse=True)
    daily = _daily_constants(days, site.latitude_e6, site.longitude_e6).take(day_index, axis=1)
    return _follow(daily, middles % HALF_MINUTES_PER_DAY, site.latitude)


@lru_cache(maxsize=8192)
def _one_day(day: int, latitude_e6: int, longitude_e6: int) -> Ints:
    return _daily_constants(np.array([day]), latitude_e6, longitude_e6)


def sun_over(minutes: Ints, sites: Sequence[Site], site_of: Ints) -> SunPath:
    """Return the sun for minutes at many sites. Minute `i` is at `sites[site_of[i]]`."""
    days, time = np.divmod(2 * minutes + 1, HALF_MINUTES_PER_DAY)
    pairs, pair_of = np.unique(days * len(sites) + site_of, return_inverse=True)
    daily = [
        _one_day(day, sites[at].latitude_e6, sites[at].longitude_e6)
        for day, at in (divmod(pair, len(sites)) for pair in pairs.tolist())
    ]
    latitudes = np.array([site.latitude for site in sites])[site_of]
    return _follow(np.hstack(daily).take(pair_of, axis=1), time, latitudes)


def _follow(daily: Ints, time: Ints, latitude: float | Floats) -> SunPath:
    """Interpolate each row's `_daily_constants` to its `time`, in half minutes since 00:00 UTC."""
    half = HALF_MINUTES_PER_DAY // 2
    offset = daily[0] + (daily[1] * time + half) // HALF_MINUTES_PER_DAY
    amplitude = daily[2] + (daily[3] * time + half) // HALF_MINUTES_PER_DAY
    hour_angle = daily[4] + (TURN_Q24 + daily[5]) * time // HALF_MINUTES_PER_DAY
    return SunPath(
        cos_zenith_q15=offset
        + ((amplitude * sin_q15(hour_angle + QUARTER_TURN_Q24) + 16384) >> 15),
        normal_dw=daily[8],
        hour_angle_q24=hour_angle,
        sin_declination=(daily[6] + daily[7] * time / HALF_MINUTES_PER_DAY) / 32768,
        latitude=latitude,
    )
