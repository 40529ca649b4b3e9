"""Shading by the horizon: what hills hide of the sun and the sky from pyranometer and planes."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation.split import (
    FixedPointRows,
    Split,
    most_beam_dw,
    printed_fraction_e4,
)
from pyranode.irradiance.sun import sun_path
from pyranode.station.horizon import Horizon
from pyranode.station.site import Site
from pyranode_core import flags, limits, sky

_EDGE_DEGREES = 1  # the sun's width, and as much again for refraction and a survey's error
_LEAST_VISIBLE = 0.15  # of an interval's beam; with less, all its light counts as diffuse
_SAMPLES = 12  # of the sun's place within an interval, at most
_CLEAR_FRACTION = 0.2  # of a clear sky's light that is diffuse
# For so long after the sun comes out, the DHI that was measured in the shadow guides the split.
_SHADOW_MEMORY_MINUTES = 45
_BAND_DEGREES = 6.5  # the height of Perez's bright band along the horizon
_AZIMUTHS = np.arange(0.5, 360)


def elevation_at(horizon: Horizon, azimuth: Floats) -> Floats:
    """Return the skyline's elevation in degrees, with straight lines between its points."""
    azimuths, elevations = np.array(horizon).T
    # Once round on either side: the line is closed, and a wall's two points keep their order.
    around = np.concatenate([azimuths - 360, azimuths, azimuths + 360])
    return np.interp(azimuth, around, np.tile(elevations, 3))


def visible_share(minutes: Ints, step: int, site: Site, horizon: Horizon) -> Floats:
    """Return the share, from 0 to 1, of each row's horizontal beam that clears the skyline."""
    count = min(step, _SAMPLES)
    clear, whole = np.zeros((2, len(minutes)))
    for offset in (2 * np.arange(count) + 1) * step // (2 * count):
        sun = sun_path(minutes + offset, site)
        (zenith, azimuth), weight = sun.angles(), np.maximum(sun.cos_zenith_q15, 0)
        skyline = elevation_at(horizon, azimuth)
        above = ((90 - zenith - skyline) / _EDGE_DEGREES + 0.5).clip(0, 1)
        clear += weight * np.where(skyline > 0, above, 1)
        whole += weight
    share = np.where(whole > 0, clear / np.maximum(whole, 1), 1)
    return np.where(share < _LEAST_VISIBLE, 0, share)


@dataclass(frozen=True)
class Shadow:
    """Corrects a split for hills. `visible` is the `visible_share` of each measured row.

    A model is given what the pyranometer would have read without the hills, so that it does not
    take their shadow for cloud. Its beam is then reduced to what the pyranometer did get, so the
    beam on the planes needs no further shading.
    """

    measured: FixedPointRows
    visible: Floats

    @property
    def hidden(self) -> Bools:
        """The daylight rows in which the hills hide the sun throughout."""
        return (self.visible == 0) & self.measured.daylight

    def without_hills(self, ghi: Floats) -> Floats:
        """Return GHI in W/m² with the lost beam put back, and NaN while the sun is hidden."""
        rows, lost = self.measured, 1 - self.visible
        if_clear_e4 = rows.kt_e4 / (1 - lost * (1 - _CLEAR_FRACTION))
        kt_e4 = if_clear_e4.clip(0, limits.MAX_KT_E4).astype(np.int64)
        beam = 1 - printed_fraction_e4("erbs", kt_e4, rows.sky) / limits.ONE_E4
        opened = np.minimum(ghi / (1 - lost * beam), limits.MAX_GHI_DW / 10)
        return np.where(self.hidden, np.nan, np.where(rows.daylight & (lost > 0), opened, ghi))

    def _last_shadow(self) -> tuple[Floats, Floats]:
        """Return for each row the DHI, in 0.1 W/m², that the last hidden row implies, and a weight.

        In the shadow the pyranometer measures DHI. When the sun comes out, the moving windows are
        empty, and for a while that measurement is the better guide. Its weight falls from 1 to 0.
        """
        rows = self.measured
        last = np.maximum.accumulate(np.where(self.hidden, np.arange(len(rows.minutes)), -1))
        weight = (1 - (rows.minutes - rows.minutes[last]) / _SHADOW_MEMORY_MINUTES).clip(0, 1)
        height = np.maximum(rows.sun.cos_zenith_q15, 1)
        implied_dw = rows.light_dw[last] * np.sqrt(height / height[last])
        return implied_dw, weight * (rows.daylight & (last >= 0))

    def behind_hills(self, opened: FixedPointRows, split: Split) -> Split:
        """Return the split of the measured rows, given those of `without_hills` and their split."""
        rows, hidden = self.measured, self.hidden
        beam_dw = np.where(hidden, 0, (opened.light_dw - split.dhi_dw) * self.visible)
        shadow_dw, weight = self._last_shadow()
        beam_dw += weight * (np.maximum(rows.light_dw - shadow_dw, 0) - beam_dw)
        beam_dw = np.minimum(beam_dw, most_beam_dw(rows.light_dw, rows.sun))
        shaded = rows.daylight & (self.visible < 1)
        return replace(
            split,
            valid=rows.valid,
            flags=np.where(hidden, 0, split.flags) | shaded * flags.BEHIND_HORIZON,
            kt_e4=rows.kt_e4,
            sky=np.where(hidden, sky.NIGHT, split.sky),
            dhi_dw=np.maximum(rows.light_dw - np.rint(beam_dw).astype(np.int64), 0),
        )


def _directions(elevation: Floats, azimuth: Floats) -> Floats:
    """Return unit vectors, with east, north and up along the first axis, for angles in degrees."""
    up, around = np.broadcast_arrays(np.radians(elevation), np.radians(azimuth))
    return np.array([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)])


@lru_cache(maxsize=65536)
def hidden_view(
    horizon: Horizon, tilt: float, azimuth: float, gcr: float | None
) -> tuple[float, float]:
    """Return the view factor from a face to the hills, and the share of Perez's band they hide.

    The band is the bright strip along the horizon in Perez's sky. `tilt` and `azimuth` are in
    degrees. For modules in rows, `gcr` is the ground coverage ratio, and what the next row already
    hides is not counted again.
    """
    normal = _directions(np.array(90.0 - tilt), np.array(azimuth))
    skyline = np.maximum(elevation_at(horizon, _AZIMUTHS), 0)

    def seen(elevation: Floats) -> Floats:
        rays = _directions(elevation, _AZIMUTHS)
        facing = np.maximum(np.tensordot(normal, rays, 1), 0)
        return facing if gcr is None else np.minimum(facing, rays[2] / gcr)

    heights = skyline * (np.arange(8)[:, None] + 0.5) / 8
    slices = seen(heights) * np.cos(np.radians(heights))
    band = seen(np.array(_BAND_DEGREES / 2))
    return (
        float(2 * (slices.mean(axis=0) * np.radians(skyline)).mean()),
        float(band @ np.minimum(skyline / _BAND_DEGREES, 1) / max(band.sum(), 1e-9)),
    )


def band_between_rows(tilt: Floats | float, gcr: float) -> Floats:
    """Return the share of Perez's horizon band that a face sees over the next row of modules."""
    mean_projection = np.maximum(np.sin(np.radians(tilt)) * 2 / np.pi, 1e-9)
    return np.minimum(np.sin(np.radians(_BAND_DEGREES / 2)) / gcr / mean_projection, 1)
