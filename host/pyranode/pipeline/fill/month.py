"""Filling one month's gaps from its own sound rows, and from earlier ones if it has few.

Those rows show how GHI and DHI stand to a source's signal, by time of day and brightness. A gap
gets the GHI and DHI that go with its signal. They are transposed as any other row's, and then
scaled so that the plane which the source follows has the light that the signal says.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.plane.albedo import USUAL, Albedo
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.irradiance.separation.split import Split, to_dw
from pyranode.irradiance.series.stamps import minutes_of, stamps
from pyranode.pipeline.fill.errors import variances
from pyranode.pipeline.fill.sources import (
    ENOUGH_MINUTES,
    LEAST_LIGHT,
    MONTH_MINUTES,
    MOST_GUESSED,
    SOURCES,
    Month,
    Source,
)
from pyranode.pipeline.fill.tie import measured_planes
from pyranode.pipeline.planes import result_columns
from pyranode.pipeline.rows import IN_PLANE, sound
from pyranode.station.roles import SPREAD, is_summable_light
from pyranode.station.site import Plant
from pyranode_core import flags

_LEAST_LEARNT_MINUTES = 180  # of daylight
_CELLS = (48, 12)  # times of day, and levels of brightness
_UNLIKE = 0.15  # a bright day whose power is so much too low had an outage, or snow
_OF_THE_ROW = flags.NO_CLOCK | flags.CLOCK_SET  # the flags that a filled row keeps


def _with(table: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return a table with some columns set, as `assign` does, but quickly in a wide one."""
    return pd.DataFrame({**{name: table[name] for name in table.columns}, **columns}, table.index)


def _without_holes(results: pd.DataFrame, start: int, end: int) -> pd.DataFrame:
    """Return results with empty rows, of the usual length, wherever a range has none."""
    starts = minutes_of(results.index)
    lengths = np.broadcast_to(results.get("minutes", 1), len(starts))
    step = int(np.bincount(lengths).argmax())
    begins = np.r_[
        min(starts[0] - -(-(starts[0] - start) // step) * step, starts[0]), starts + lengths
    ]
    ends = np.r_[starts, begins[-1] + -(-(end - begins[-1]) // step) * step]
    holes = np.flatnonzero(ends > begins)
    every = np.sort(np.concatenate([starts, *(np.arange(begins[i], ends[i], step) for i in holes)]))
    table = results.reindex(stamps(every))
    for name in results.select_dtypes("integer").columns:
        absent = flags.MISSING if name.endswith("flags") else -2 if name[0] == "_" else 0
        table[name] = table[name].fillna(absent).astype(results[name].dtype)
    lengths = np.diff(every, append=max(ends[-1], begins[-1]))
    return _with(table, {"minutes": lengths}) if "minutes" in results else table


def _with_earlier(results: pd.DataFrame, earlier: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Return results, after the latest 30 days of sound earlier rows if they have few of those."""

    def lit_minutes(table: pd.DataFrame) -> Ints:
        return (sound(table, "ghi") > LEAST_LIGHT) * np.asarray(table.get("minutes", 1))

    others = results.filter(regex=f"^({IN_PLANE}|measured_(poa|reference|dhi|power)|_all )")
    if lit_minutes(results).sum() >= ENOUGH_MINUTES or others.empty:
        return results
    past = earlier().reindex(columns=results.columns.union(["minutes"], sort=False))
    past = past.fillna({"minutes": 1}).astype({"minutes": np.int64})
    past = past[minutes_of(past.index) + past["minutes"] <= minutes_of(results.index)[0]]
    since = np.cumsum(lit_minutes(past)[::-1])[::-1]
    past = past[(since > 0) & (since <= MONTH_MINUTES)]
    return pd.concat([past, _with(results, {"minutes": results.get("minutes", 1)})])


def _followed(month: Month, source: Source, columns: "pd.DataFrame | dict[str, Floats]") -> Floats:
    """Return the light that a source follows, given the columns of results."""
    found = np.zeros(len(month.starts))
    for number, plant in enumerate(month.plants):
        for name, weight in source.follows(plant).items():
            if name in columns:
                found += np.where(month.plant_of == number, weight * np.asarray(columns[name]), 0)
    return found


def _teaching(month: Month, source: Source, signal: Floats, light: Floats) -> Bools:
    """Mark the rows that a source is learnt from: sound ones, but no day of a weak plant."""
    rows = ~np.isnan(month.ghi + signal + light)
    if source.name == "power" and rows.any():
        day = np.cumsum(np.diff(month.time_of_day, prepend=0) < 0)
        given, due = (np.bincount(day[rows], each[rows], day[-1] + 1) for each in (signal, light))
        ratios = given / np.maximum(due, 1e-9)
        usual = np.median(ratios[due >= np.median(due[due > 0])]) if (due > 0).any() else 0
        odd = (ratios < (1 - _UNLIKE) * usual) & (due >= 0.5 * due.max())
        rows &= ~(odd | (ratios < usual / 2))[day]
    return rows


def _transposed(month: Month, ghi: Floats, dhi: Floats, rows: Bools) -> dict[str, Floats]:
    """Return the light's columns for some rows with a GHI and a DHI, and NaN for the others."""
    found: dict[str, Floats] = {}
    up, down = (np.maximum(each, 0) for each in (sound(month.table, "ghi_up"), month.ghi))
    seen = ~np.isnan(up + down)
    ground = min(up[seen].sum() / down[seen].sum(), 1) if down[seen].sum() else USUAL
    for number, plant in enumerate(month.plants):
        if len(own := np.flatnonzero(rows & (month.plant_of == number))):
            nothing = 0 * own
            split = Split(nothing == 0, nothing, nothing, nothing, nothing, to_dw(dhi[own]))
            albedo = Albedo(nothing + ground, nothing > 0, nothing > 0)
            around = Surroundings.of(plant, month.starts[own], albedo)
            made = result_columns(
                ghi[own], split, month.middle.rows(own), plant.planes, None, around
            )
            for name in filter(is_summable_light, made):
                found.setdefault(name, np.full(len(rows), np.nan))[own] = made[name]
    return found


def _guess(month: Month, source: Source, signal: Floats) -> dict[str, Floats] | None:
    """Return the light's columns for every row that has a signal, or None with too few to learn."""
    followed = _followed(month, source, month.table)
    taught = _teaching(month, source, signal, followed)
    if (
        month.lengths[taught & month.daylight].sum() < _LEAST_LEARNT_MINUTES
        or not signal[taught].any()
    ):
        return None
    brightness = np.nan_to_num(signal) / (month.clear + 30)
    brightness /= np.quantile(brightness[taught & (signal > 0)], 0.95) * 1.2
    levels = np.minimum(brightness * _CELLS[1], _CELLS[1] - 1) * (source.name != "other_days")
    cell: Ints = (month.time_of_day * _CELLS[0]).astype(np.int64) * _CELLS[1] + levels.astype(
        np.int64
    )

    def nearby(values: Floats) -> Floats:
        """Add up the taught rows of like cells. Where there are none, those further away count."""
        sums = np.bincount(cell[taught], (values * month.lengths)[taught], np.prod(_CELLS))
        grid = sums.reshape(_CELLS)
        near = gaussian_filter(grid, 0.7) + 0.01 * gaussian_filter(grid, 4) + 1e-6 * grid.mean()
        return near.ravel()[cell]

    scale = signal / nearby(signal)
    ghi, dhi = (scale * nearby(each) for each in (month.ghi, month.table["dhi"].to_numpy()))
    made = _transposed(month, np.minimum(ghi, 2000), dhi, ~np.isnan(signal))
    ratio = (scale * nearby(np.maximum(followed, 0)) + 1e-6) / (
        _followed(month, source, made) + 1e-6
    )
    return {name: values * ratio.clip(0.7, 1.4) for name, values in made.items()}


def fill_month(
    results: pd.DataFrame,
    plants: Sequence[tuple[int, Plant]],
    start: int,
    end: int,
    for_sums: bool,
    earlier: Callable[[], pd.DataFrame],
) -> tuple[pd.DataFrame, float | None]:
    """Return results from minute `start` to `end` with their gaps filled and flagged.

    `earlier` reads the months before. The second value is None unless too much would be
    guessed. It is then that share of the daylight, and long gaps stay empty. The column `_source`
    has each filled daylight row's index in `SOURCES`.
    """
    if results.empty:
        return results, 1.0
    before, own_rows = cache(earlier), _without_holes(results, start, end)
    table = _without_holes(_with_earlier(own_rows, before), start, end)
    asked = np.arange(len(table)) >= len(table) - len(own_rows)
    starts, lengths = minutes_of(table.index), np.broadcast_to(table.get("minutes", 1), len(table))
    numbers = np.searchsorted([first for first, _ in plants[1:]], starts, "right")
    used, plant_of = np.unique(numbers, return_inverse=True)
    month = Month(table, starts, lengths, [plants[each][1] for each in used], plant_of)

    light = {
        name: table[name].to_numpy(np.float64) for name in filter(is_summable_light, table.columns)
    }
    counted = [name for name in light if name == "ghi" or name.startswith("poa_global")]
    made = {f"_variance {name}": np.zeros(len(table)) for name in counted}
    left, source_of = np.isnan(month.ghi) & asked, np.full(len(table), -1)
    daylight, guessed, refused = lengths * (month.daylight & asked), 0.0, None
    for number, source in enumerate(SOURCES):
        if not source.measured and not guessed:
            guessed = daylight[left].sum() / max(daylight.sum(), 1)
            refused = guessed if guessed > MOST_GUESSED else None
        signal = np.maximum(source.signal(month), 0)
        rows = left & ~np.isnan(signal) & (month.clear > 0)
        if not rows.any() or (refused and source is SOURCES[-1]):
            continue
        if (guess := _guess(month, source, signal)) is None:
            continue
        for name in light:
            own = guess.get(name, np.full(len(table), np.nan))
            if name in counted and for_sums:
                true, across = table[name].to_numpy() + 0 * month.ghi, source.name == "short_gap"
                made[f"_variance {name}"] += np.nan_to_num(
                    variances(month, rows, true, own, across)
                )
            light[name] = np.where(rows, own, light[name])
        left, source_of[rows] = left & ~rows, number
    if (left & month.daylight).any():
        refused = refused or guessed
    night = left & (refused is None)
    dark = _transposed(month, np.zeros(len(table)), np.zeros(len(table)), night)
    light = {name: np.where(night, dark.get(name, np.nan), each) for name, each in light.items()}

    filled = (source_of >= 0) | night
    for name in table.filter(
        regex=f"^(dhi_|poa_(low|high)|kt$|mf$|sky$|{'$|'.join(SPREAD)}$)"
    ).columns:
        made[name] = table[name].mask(filled).array
    seen = ~np.isnan(month.ghi)
    for name in table.filter(regex="^poa_(low|high)").columns if for_sums else ():
        # The models' own error is the same share of a filled row as of the month's others.
        plane = "poa_global" + name.removeprefix("poa_low").removeprefix("poa_high")
        bound, whole = (np.nansum(table[each].to_numpy()[seen]) for each in (name, plane))
        share = bound / whole if whole else 1
        made[name] = np.where(filled, light[plane] * share, table[name])
    for name in table.filter(regex="^_(day$|lasting)").columns:
        usual = table[name][seen & month.daylight].mean()
        made[name] = np.where(filled, usual, table[name])
    made |= {f"_filled {name}": np.where(filled, light[name], 0) for name in counted}
    raised = table["flags"].to_numpy()
    raised = np.where(filled, raised & _OF_THE_ROW | flags.FILLED, raised)
    made |= {"flags": raised, "_source": np.where(month.daylight, source_of, -1)}
    table = _with(table, light | made)[asked].astype(own_rows.dtypes)
    if "minutes" not in results:
        table = table.drop(columns="minutes", errors="ignore")
    month = Month(table, starts[asked], lengths[asked], month.plants, plant_of[asked])
    return _with(table, measured_planes(month, before)), refused
