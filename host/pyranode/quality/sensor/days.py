"""Each day's light as a share of a clear sky's, by five minutes of solar time.

This is all that the tests of the pyranometer read. A day takes a kilobyte or two and depends on no
other day, so a store can keep it. Where a station has no GHI, a sensor in a plane takes its place,
as a share of that plane's clear sky.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.clear_sky import usual_turbidity
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.horizon import elevation_at
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.sun import sun_path
from pyranode.quality.components import Comparison
from pyranode.quality.in_plane import facing, leading
from pyranode.station.horizon import Horizon
from pyranode.station.site import Plane, Site
from pyranode_core.dates import MINUTES_PER_DAY
from pyranode_core.fixed import TURN_Q24

SLOT_MINUTES = 5
SLOTS = MINUTES_PER_DAY // SLOT_MINUTES
PARTNERS = ("reference", "poa", "power")  # second sensors, the most telling first
HOURS = (np.arange(SLOTS) + 0.5) * SLOT_MINUTES / 60  # the slots' middles, in true solar time

_LEAST_CLEAR = 15  # W/m²; under a dimmer sky a share means nothing
_TWILIGHT = 10  # W/m² above the night's reading
_COARSEST_FOR_TWILIGHT = 15  # minutes
_ABOVE_SKYLINE = 1.5  # degrees that the sun must clear a known horizon by
_CALM = 0.015  # of `Days.roughness`
_LEAST_FACING = 0.35  # of the cosine of the sun's incidence on a sensor in a plane
_LOW_SUN = 0.17  # of the zenith's cosine; below it, haze dims a plane as a shadow would
_CLOUDY = 0.5  # of a clear sky's light
_PIECE_ROWS = 100_000

# A day's record. `shares` has GHI, and then the partners, each over the clear sky's GHI.
RECORD = np.dtype(
    [
        ("day", "<i4"),  # since 1970, in solar time
        ("step", "<i4"),  # minutes, of its coarsest row
        ("sin_declination", "<f4"),
        ("lag", "<f4"),  # minutes by which twilight says that the stamps are late, or NaN
        ("shares", "<f4", (1 + len(PARTNERS), SLOTS)),
    ]
)


def _solar_minutes(observed: Observed) -> Floats:
    """Return the true solar time of each row's middle, in minutes since midnight."""
    return (observed.sun.hour_angle_q24 / TURN_Q24 + 0.5) % 1 * MINUTES_PER_DAY


def _clear_sky(observed: Observed, turbidity: Floats) -> Components:
    """Return the simplified Solis model's light, with aerosol and water for a Linke turbidity.

    Ineichen's sky is too dark under a low sun, so against it a sensor seems to fade each spring.
    """
    (zenith, azimuth), normal, site = observed.angles, observed.sun.normal_dw / 10, observed.site
    aod700 = 0.02 + 0.03 * np.maximum(turbidity - 2, 0)
    water_cm = np.clip(1 + 0.7 * (turbidity - 2.5), 0.3, 8)
    pressure, up = pvlib.atmosphere.alt2pres(site.altitude), zenith < 90
    clear = np.zeros((3, len(zenith)))
    found = pvlib.clearsky.simplified_solis(
        90 - zenith[up], aod700[up].clip(max=0.45), water_cm[up], pressure, normal[up]
    )
    clear[:, up] = [found[name] for name in ("ghi", "dhi", "dni")]
    return Components(clear[0], clear[1], clear[2], normal, zenith, azimuth)


def _clear_in_plane(observed: Observed, sky: Components, plane: Plane | None) -> Floats:
    """Return a clear sky's light on a plane; NaN if it has none, or the sun is low or off it."""
    if plane is None:
        return sky.ghi * np.nan
    own = facing(observed, plane)
    faces_the_sun = own.front.sun > np.minimum(_LEAST_FACING, observed.cos_zenith)
    return np.where(faces_the_sun & (observed.cos_zenith > _LOW_SUN), own.front_light(sky), np.nan)


def _first_light(ghi: Floats, time: Floats, height: Floats, step: int) -> float:
    """Return the solar minute of dawn, given half a day from midnight on; or backwards, of dusk."""
    night = ghi[(height < -0.08) & np.isfinite(ghi)][-max(30 // step, 2) :]
    light = np.sqrt(np.maximum(ghi - (np.median(night) if len(night) else 0), 0))  # rises evenly
    lit = np.flatnonzero((light > np.sqrt(_TWILIGHT)) & (height > -0.1))
    if not len(lit) or lit[0] == 0:
        return np.nan
    pair = [lit[0] - 1, lit[0]]
    if np.ptp(time[pair]) > 1.5 * step or height[pair[0]] > 0.06 or np.isnan(light[pair[0]]):
        return np.nan
    return float(np.interp(np.sqrt(_TWILIGHT), light[pair], time[pair]))


def _twilight_lag(ghi: Floats, time: Floats, height: Floats, step: int) -> float:
    """Return by how many minutes the middle between a day's first and last light follows noon."""
    if step > _COARSEST_FOR_TWILIGHT:
        return np.nan
    noon = int(np.argmax(height))
    halves = (slice(0, noon), slice(None, noon, -1))
    edges = [_first_light(ghi[half], time[half], height[half], step) for half in halves]
    return float(np.mean(edges)) - MINUTES_PER_DAY / 2


def _believed(observed: Observed, name: str) -> dict[str, Floats]:
    """Return channel `name` as GHI, and its partners, with NaN where not sound or swapped.

    Darkness stays, as the tests of a cover and of shade look for it.
    """
    compared, ghi = Comparison(observed), observed[name]
    screen = compared.screen
    wrong = screen.failed(name) & ~screen.failed(name, "dark") & (np.abs(ghi) > _LEAST_CLEAR)
    wrong |= screen.failed(name, "operator")
    for pair, days in compared.swapped.items() if name == "ghi" else ():
        wrong |= days & ("ghi" in pair)
    partners = {
        role: np.where(screen.sound(role), observed[role], np.nan)
        for role in PARTNERS
        if role in observed and role != name
    }
    return {"ghi": np.where(wrong, np.nan, ghi)} | partners


def _records(observed: Observed, horizon: Horizon | None) -> np.ndarray:
    step, site, lead = observed.step, observed.site, leading(observed)
    columns = _believed(observed, lead.name)
    days, firsts, day_of = np.unique(observed.days, return_index=True, return_inverse=True)
    # A long row is spread over the slots that it covers, and held against its own mean clear sky.
    parts = -(-step // (SLOT_MINUTES - 1))
    offsets = (2 * np.arange(parts) + 1) * step // (2 * parts)
    fine = (
        observed if step == 1 else Observed(site, (observed.minutes[:, None] + offsets).ravel(), {})
    )
    zenith, azimuth = fine.angles
    noons = pd.DatetimeIndex(days.astype("datetime64[D]"), tz="UTC")
    turbidity = usual_turbidity(noons, site)[day_of].repeat(parts)
    sky = _clear_sky(fine, turbidity)
    clear = sky.ghi.copy()
    if horizon:
        clear[90 - zenith < elevation_at(horizon, azimuth) + _ABOVE_SKYLINE] = np.nan
    clear = clear.reshape(-1, parts).mean(axis=1)
    clear = np.where(clear > _LEAST_CLEAR, clear, np.nan)
    slots = (_solar_minutes(fine) // SLOT_MINUTES).astype(np.int64) + SLOTS * day_of.repeat(parts)

    records = np.zeros(len(days), RECORD)
    records["day"], records["step"], records["shares"] = days, step, np.nan
    middles = days * MINUTES_PER_DAY + MINUTES_PER_DAY // 2 - round(4 * site.longitude)
    records["sin_declination"] = sun_path(middles, site).sin_declination
    solar, ends = _solar_minutes(observed), [*firsts[1:], len(observed)]
    records["lag"] = [
        _twilight_lag(columns["ghi"][rows], solar[rows], observed.cos_zenith[rows], step)
        for rows in map(slice, firsts, ends)
    ]
    if lead.in_plane:
        own = _clear_in_plane(fine, sky, lead.plane).reshape(-1, parts).mean(axis=1)
        # Under cloud a plane gains nothing from its tilt, and must not seem covered for that.
        light = columns["ghi"]
        scaled = light * clear / own
        cloudy = np.minimum(light, np.sqrt(np.maximum(scaled, 0) * _CLOUDY * clear))
        columns["ghi"] = np.maximum(scaled, cloudy)
    for index, role in enumerate(("ghi", *PARTNERS)):
        if role in columns:
            share = (columns[role] / clear).repeat(parts)
            known = np.isfinite(share)
            sums = np.bincount(slots[known], share[known].clip(-1e6, 1e6), SLOTS * len(days))
            counts = np.bincount(slots[known], minlength=SLOTS * len(days))
            means = sums / np.where(counts, counts, np.nan)
            records["shares"][:, index] = means.reshape(-1, SLOTS)
    return records


def summarise(observed: Observed, horizon: Horizon | None = None) -> np.ndarray:
    """Return a `RECORD` for each day that has rows. What a known horizon hides is left out."""
    cuts = np.searchsorted(observed.days, observed.days[:: _PIECE_ROWS // observed.step])
    edges, pieces = np.unique([*cuts, len(observed)]), [np.zeros(0, RECORD)]
    for rows in map(slice, edges[:-1], edges[1:]):
        pieces.append(_records(observed.rows(rows), horizon))
    return np.concatenate(pieces)


def running(values: Floats, before: int, after: int, reduce: np.ufunc) -> Floats:
    """Reduce each slot's neighbours within its day. Beyond the day's ends they are NaN."""
    margin = max(abs(before), abs(after))
    padded = np.pad(values, ((0, 0), (margin, margin)), constant_values=np.nan)
    shifted = [padded[:, margin + by :][:, :SLOTS] for by in range(-before, after + 1)]
    result = shifted[0].copy()
    for each in shifted[1:]:
        reduce(result, each, out=result)
    return result


def medians(values: Floats, chosen: Bools, fewest: Ints | int = 1) -> Floats:
    """Return each day's median of the chosen slots, or NaN if it has too few."""
    chosen = chosen & np.isfinite(values)
    ordered, counts = np.sort(np.where(chosen, values, np.inf), axis=1), chosen.sum(axis=1)
    rows = np.arange(len(values))
    middle = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
    return np.where(counts >= fewest, middle, np.nan).astype(np.float64)


@dataclass(frozen=True)
class Days:
    """Records in the order of time. Arrays have a row for each, and a column for each slot."""

    site: Site
    records: np.ndarray

    def __len__(self) -> int:
        return len(self.records)

    @cached_property
    def numbers(self) -> Ints:
        """The days since 1970."""
        return self.records["day"].astype(np.int64)

    @cached_property
    def share(self) -> Floats:
        """GHI over a clear sky's."""
        return np.ascontiguousarray(self.records["shares"][:, 0])

    @cached_property
    def partners(self) -> Mapping[str, Floats]:
        """The second sensors that have any value, over a clear sky's GHI."""
        shares = {role: self.records["shares"][:, at] for at, role in enumerate(PARTNERS, 1)}
        return {role: each for role, each in shares.items() if np.isfinite(each).any()}

    @cached_property
    def sun(self) -> tuple[Floats, Floats, Floats]:
        """The east, north and up parts of the direction to the sun."""
        latitude, angle = np.radians(self.site.latitude), np.radians(15 * (HOURS - 12))
        sine = self.records["sin_declination"][:, None]
        cosine = np.sqrt(1 - sine**2)
        along = cosine * np.cos(angle).astype(np.float32)
        sin_latitude, cos_latitude = float(np.sin(latitude)), float(np.cos(latitude))
        return (
            -cosine * np.sin(angle).astype(np.float32),
            cos_latitude * sine - sin_latitude * along,
            sin_latitude * sine + cos_latitude * along,
        )

    @cached_property
    def widths(self) -> Ints:
        """How many slots a row of each day covers."""
        return -(-self.records["step"].astype(np.int64) // SLOT_MINUTES)

    @cached_property
    def roughness(self) -> Floats:
        """How far the share strays from a straight line within half an hour, or three rows."""
        found = np.full_like(self.share, np.nan)
        for width in np.unique(self.widths).tolist():
            share = self.share[self.widths == width]
            around = running(share, width, -width, np.add) + running(share, -width, width, np.add)
            bend = np.abs(around / 2 - share) / np.maximum(share, 0.01)
            reach = max(3 - width, 0) if width < 3 else width * (width < 6)
            found[self.widths == width] = running(bend, reach, reach, np.maximum)
        return found

    def without(self, slots: Bools) -> "Days":
        """Return the same days with no GHI in some slots."""
        if not slots.any():
            return self
        records = self.records.copy()
        records["shares"][:, 0][slots] = np.nan
        return Days(self.site, records)

    def calm(self, most: float = _CALM) -> Bools:
        """Mark the slots whose light is as smooth as a clear sky's. Long rows bend more."""
        return self.roughness < (most * np.where(self.widths < 12, 1, 1.5))[:, None]
