"""What a guess of the light can be made from, the best first. A new source is one more row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.sun import SunPath, sun_path
from pyranode.pipeline.rows import IN_PLANE, counted, sound
from pyranode.station.site import Plant, plane_suffix
from pyranode_core.fixed import TURN_Q24

MOST_GUESSED = 1 / 3  # of the daylight, with no sensor or power behind it
LONGEST_SHORT_GAP = 120  # minutes
_BESIDE_A_GAP = (5, 30)  # the fewest and the most minutes that are read on each side
_RUNNING = 0.003  # of its greatest power; a plant that gives less may be off
_GAMMA_PDC, _WARMING = -0.0035, 30  # per °C; and the °C by which full power heats a module


@dataclass(frozen=True)
class Month:
    """A month's results without holes. Row `i` is under the plant `plants[plant_of[i]]`."""

    table: pd.DataFrame
    starts: Ints
    lengths: Ints
    plants: Sequence[Plant]
    plant_of: Ints

    def sun(self, at: float = 0.5) -> SunPath:
        """Return the sun at a share of the way through each row."""
        parts = [
            sun_path(self.starts, plant, np.rint(2 * at * self.lengths).astype(np.int64))
            for plant in self.plants
        ]
        fields = ([np.broadcast_to(x, len(self.starts)) for x in vars(p).values()] for p in parts)
        rows = np.arange(len(self.starts))
        return SunPath(*(np.array(each)[self.plant_of, rows] for each in zip(*fields, strict=True)))

    @cached_property
    def middle(self) -> SunPath:
        return self.sun()

    @cached_property
    def daylight(self) -> Bools:
        return self.middle.cos_zenith_q15 > 0

    @cached_property
    def time_of_day(self) -> Floats:
        """True solar time, from 0 at midnight to 1."""
        return (self.middle.hour_angle_q24 / TURN_Q24 + 0.5) % 1

    @cached_property
    def clear(self) -> Floats:
        """Roughly a clear sky's GHI in W/m², twilight included. Only its shape matters."""
        suns = [self.sun(at) for at in (1 / 6, 5 / 6) if self.lengths.max() > 5] + [self.middle]
        heights = np.array([each.cos_zenith_q15 for each in suns]) / 32768
        twilight = 5 * np.exp(np.minimum(heights, 0) / 0.022) * (heights > -0.1)
        return (0.08 * self.middle.normal_dw * np.maximum(heights, 0) ** 1.15 + twilight).mean(
            axis=0
        )

    @cached_property
    def ghi(self) -> Floats:
        """GHI where it is sound, and otherwise NaN."""
        return np.maximum(sound(self.table, "ghi"), 0)

    def adder(self, values: Floats | Bools) -> Callable[[Ints, Ints], Floats]:
        """Return a function that adds up values, minute by minute, from one time to another."""
        edges = np.append(self.starts, self.starts[-1] + self.lengths[-1])
        so_far = np.append(0, np.cumsum(np.nan_to_num(values.astype(np.float64)) * self.lengths))
        return lambda start, end: np.interp(end, edges, so_far) - np.interp(start, edges, so_far)

    def runs(self, marked: Bools) -> tuple[Ints, Ints]:
        """Return the index of the first row of each run of `marked` rows, and of its last."""
        edges = np.diff(np.r_[0, marked, 0])
        return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0) - 1

    def index_beside(self, light: Floats, start: Ints, end: Ints) -> tuple[Floats, Floats]:
        """Return the clear-sky index of some light before and after gaps, or NaN with neither."""
        seen, clear = self.adder(light), self.adder(np.where(np.isnan(light), 0, self.clear))
        width = ((end - start) // 2).clip(*_BESIDE_A_GAP)
        before, after = (
            seen(a, b) / np.where(clear(a, b) > 10 * width, clear(a, b), np.nan)
            for a, b in ((start - width, start), (end, end + width))
        )
        return np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)


def _components(month: Month) -> Floats:
    height = np.maximum(month.middle.cos_zenith_q15, 0) / 32768
    return sound(month.table, "dhi") + sound(month.table, "dni") * height


def _in_plane(month: Month) -> Floats:
    """Return the light of the first plane's own sensors, or else that of a channel called `poa`."""
    return counted(month.table, IN_PLANE) if IN_PLANE in month.table else sound(month.table, "poa")


def _power(month: Month) -> Floats:
    """Return the power of a plant that is running, as a share of its rating and as if at 25 °C."""
    ratings = np.array([plant.peak_kw for plant in month.plants])
    share = sound(month.table, "power") / (
        1 if np.isnan(ratings).any() else ratings[month.plant_of]
    )
    if not (share > 0).any():
        return share * np.nan
    share /= np.nanquantile(share[share > 0], 0.99)
    air = sound(month.table, "temp_air") + _WARMING * share
    running = (share > _RUNNING) & np.isnan(month.ghi)
    # One measure of warmth for all rows: that which the gaps have too.
    for warmth in (sound(month.table, "temp_module"), air, np.full(len(share), 25.0)):
        if np.isfinite(warmth[running]).sum() >= 0.8 * running.sum():
            break
    usual = (
        np.nanmean(warmth[share > _RUNNING]) if np.isfinite(warmth[share > _RUNNING]).any() else 25
    )
    warmth = np.where(np.isnan(warmth), usual, warmth)
    return np.where(share > _RUNNING, share / (1 + _GAMMA_PDC * (warmth - 25)), np.nan)


def _across_short_gaps(month: Month) -> Floats:
    """Return GHI, and in short gaps a clear sky's times an index that runs from side to side."""
    first, last = month.runs(np.isnan(month.ghi) & month.daylight)
    start, end = month.starts[first], month.starts[last] + month.lengths[last]
    before, after = month.index_beside(month.ghi, start, end)
    before[end - start > LONGEST_SHORT_GAP] = np.nan
    rows = np.flatnonzero(np.isnan(month.ghi) & month.daylight)
    gap, guess = first.searchsorted(rows, "right") - 1, month.ghi.copy()
    along = (month.starts[rows] + month.lengths[rows] / 2 - start[gap]) / (end - start)[gap]
    guess[rows] = (before[gap] + along * (after - before)[gap]) * month.clear[rows]
    return guess


def _level(plant: Plant) -> dict[str, float]:
    return {"ghi": 1}


def _first_plane(plant: Plant) -> dict[str, float]:
    return {"poa_global": 1} if plant.planes else _level(plant)


def _all_planes(plant: Plant) -> dict[str, float]:
    sizes = {"poa_global" + plane_suffix(plant.planes, p): p.peak_kw or 1 for p in plant.planes}
    return {name: size / sum(sizes.values()) for name, size in sizes.items()} or _level(plant)


class Source(NamedTuple):
    """Something that rises and falls with the light."""

    name: str  # in the report's `filled`
    words: str
    signal: Callable[[Month], Floats]  # in any unit, and NaN where there is none
    follows: Callable[[Plant], dict[str, float]]  # these columns of the results, with their weights
    measured: bool


SOURCES = (
    Source("sensor", "from another sensor", lambda m: sound(m.table, "reference"), _level, True),
    Source("sensor", "from another sensor", _in_plane, _first_plane, True),
    Source("sensor", "from another sensor", _components, _level, True),
    Source("power", "from the plant's power", _power, _all_planes, True),
    Source("short_gap", "across short gaps", _across_short_gaps, _level, False),
    Source("other_days", "from the month's other days", lambda m: m.clear, _level, False),
)
