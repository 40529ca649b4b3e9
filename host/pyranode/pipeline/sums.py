"""From minutes to hours, days and months, by way of sums over quarter-hours.

Every time zone begins its day on a quarter-hour, so those sums serve them all.
"""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.series.calendar import Calendar, Every, row_bounds, slot_minutes
from pyranode.irradiance.series.stamps import minutes_of, stamps
from pyranode.irradiance.uncertainty.margins import share_in_a_sum
from pyranode.pipeline import left_out
from pyranode.pipeline.rows import IN_PLANE, counted, has_flag, sound
from pyranode.station.roles import MEASURED, is_summable_light
from pyranode_core import flags, sky

_LONGEST_GAP_MINUTES = 400 * 1440  # to fill with empty rows; a wrong clock can leave decades
_OF_DAYLIGHT = ("kt", "mf")  # averaged without the night, which would only dilute them
_BOUNDS = ("poa_low", "poa_high")
_OF_FILLING = ("_variance", "_filled", "_derived")  # see `fill` and `derive`
_OF_SENSORS = (IN_PLANE, "measured_")
_OF_A_PLANES_SENSORS = (flags.FILLED, flags.DISPUTED)  # the flags that their sums keep
NINETY = 1.645  # standard deviations, either way
_DAYS = {"1d": 1, "1mo": 31}
_DAYLIGHT_MINUTES = 720  # of a mean day
_DATED = ("1d", "1mo")  # get a `date` column, as their stamps in UTC can fall on the day before


def as_minutes(results: pd.DataFrame) -> pd.DataFrame:
    """Return one row a minute, by repeating each row as often as its column `minutes` says."""
    if "minutes" not in results:
        return results
    lengths = results["minutes"].to_numpy()
    rows = np.repeat(np.arange(len(results)), lengths)
    within = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]
    repeated = results.drop(columns="minutes").iloc[rows]
    return repeated.set_axis(stamps(minutes_of(results.index)[rows] + within))


def _cancelling(results: pd.DataFrame, values: dict[str, Floats]) -> dict[str, Floats]:
    """Return what `share_in_a_sum` needs of each plane, weighted by the width of its bounds.

    In a row that does not say which share of its errors is lasting, all of them are.
    """
    found = {}
    for suffix in [name.removeprefix("poa_low") for name in values if name.startswith("poa_low")]:
        width = values["poa_high" + suffix] - values["poa_low" + suffix]
        for name, column in (("_lasting", "_lasting" + suffix), ("_day", "_day")):
            found[name + suffix] = width * np.nan_to_num(results.get(column, 1), nan=1)
    return found


def quarter_sums(results: pd.DataFrame, slot: int = 15) -> pd.DataFrame:
    """Return a table of sums and counts, with a row for each quarter-hour that has results.

    For a quantity such as `ghi`, the column `sum ghi` adds up its minutes and `n ghi` counts them.
    Values that are not sound are in neither. `flag BIT` and `sky CLASS` count the minutes with each
    flag and sky class, and `left_out.counts` gives further columns.

    `results` has one row a minute, in rising order. Give a `slot` of fewer minutes where periods
    shorter than a quarter-hour are wanted.
    """
    ghi = np.maximum(sound(results, "ghi"), 0)  # a sensor's offset at night is no light
    there = np.where(np.isnan(ghi), np.nan, 1)
    light = filter(is_summable_light, results.columns)
    values = {name: np.maximum(results[name].to_numpy(), 0) * there for name in light}
    values |= {n: results[n].to_numpy() * there for n in results.columns if n.startswith(_BOUNDS)}
    values |= _cancelling(results, values)
    values |= {n: results[n].to_numpy() for n in results.columns if n.startswith(_OF_FILLING)}
    for name in results.columns:
        if name.startswith(_OF_SENSORS) and f"{name}_flags" in results:
            is_light = MEASURED[name].is_light if name in MEASURED else f"_light {name}" in results
            values[name] = np.maximum(counted(results, name), 0 if is_light else -np.inf)
            if name.startswith(IN_PLANE):
                values |= {
                    f"_flag {bit} {name}": has_flag(results, name, bit) / 1
                    for bit in _OF_A_PLANES_SENSORS
                }
    raised = results["flags"].to_numpy()
    classes = np.where(np.isnan(ghi), -1, results["sky"].cat.codes.to_numpy())
    night = (classes == sky.NIGHT) | (raised & flags.LOW_SUN > 0)  # coarse rows have no class
    values |= {name: np.where(night, np.nan, results[name] * there) for name in _OF_DAYLIGHT}
    parts: dict[str, NDArray[Any]] = {}
    for name, each in values.items():
        parts[f"n {name}"] = known = ~np.isnan(each)
        parts[f"sum {name}"] = np.where(known, each, 0)
    parts |= {f"flag {bit}": raised >> bit & 1 for bit in range(len(flags.NAMES))}
    parts |= {f"sky {name}": classes == code for code, name in enumerate(sky.NAMES)}
    parts |= left_out.counts(results)
    quarters, firsts = np.unique(minutes_of(results.index) // slot, return_index=True)
    sums = [np.add.reduceat(each, firsts, dtype=np.float64) for each in parts.values()]
    return pd.DataFrame(np.array(sums, np.float32).T, stamps(slot * quarters), list(parts))


def _period_sums(quarters: pd.DataFrame, every: Every, zone: datetime.tzinfo) -> pd.DataFrame:
    """Add up `quarter_sums` for each period from the first record to the last, empty ones too.

    The added column `length` is each period's length in minutes.
    """
    quarters = quarters[quarters.any(axis=1)].astype(np.float64)
    recorded = minutes_of(quarters.index)
    runs = np.split(recorded, np.flatnonzero(np.diff(recorded) > _LONGEST_GAP_MINUTES) + 1)
    slot = slot_minutes(every)
    grid = np.concatenate(
        [np.arange(run[0], run[-1] + 1, slot) if len(run) else run for run in runs]
    )
    starts, ends = np.unique(row_bounds(stamps(grid), every, zone), axis=1)
    sums = quarters.groupby(row_bounds(quarters.index, every, zone)[0]).sum()
    sums = sums.reindex(starts, fill_value=0).set_axis(stamps(starts).tz_convert(zone))
    return sums.assign(length=ends - starts)


def _commonest_sky(sums: pd.DataFrame) -> Ints:
    """Return the sky class that stands for each period, or -1 where it has none.

    It is the most frequent daylight class within the most frequent kind: overcast, cloudy, sunny or
    bright. The kind is chosen first, or overcast would win over five sunny classes that split the
    vote. A period with only night is night.
    """
    by_day = sums[[f"sky {name}" for name in sky.NAMES[1:]]].to_numpy()
    kinds = np.array([name.partition("-")[0] for name in sky.NAMES[1:]])
    of_kind = by_day @ (kinds[:, None] == kinds)
    best = np.where(of_kind == of_kind.max(axis=1, keepdims=True), by_day, 0).argmax(axis=1)
    return np.where(by_day.any(axis=1), best + 1, np.where(sums["sky night"] > 0, sky.NIGHT, -1))


def by_period(
    quarters: pd.DataFrame,
    every: Every,
    zone: datetime.tzinfo,
    partial_planes: Sequence[str] = (),
    days: float | None = None,
) -> pd.DataFrame:
    """Return a row for each period of `every`, from a table of `quarter_sums`.

    A row has the means of the minutes that are there, the irradiation in kWh/m² in its `_kwh`
    columns, and its completeness. The planes whose column suffixes are in `partial_planes` get a
    completeness of their own. The bounds are those of a sum over so many `days`, or over a row.
    """
    sums = _period_sums(quarters, every, zone)
    names = [name[4:] for name in sums.columns if name.startswith("sum ") and name[4] != "_"]
    bounded = [name for name in names if name.startswith(_BOUNDS)]
    names = [name for name in names if name not in bounded]
    # Order the columns alike whichever day first had them: the light, then the measured channels,
    # then kt and MF.
    named = sorted(name for name in names if name.startswith(_OF_SENSORS) and name not in MEASURED)
    last = [*MEASURED, *named, *_OF_DAYLIGHT]
    names = [name for name in names if name not in last] + [name for name in last if name in names]
    table: dict[str, Any] = {
        name: sums[f"sum {name}"] / sums[f"n {name}"].replace(0, np.nan) for name in names
    }
    classes = _commonest_sky(sums)
    table["kt"] = table["kt"].fillna(0).where(sums["n ghi"] > 0)
    table["mf"] = table["mf"].fillna(0).where(classes >= 0)
    for name in filter(lambda name: name.startswith(_OF_SENSORS), names):
        count = sums[f"n {name}"]
        short = [count == 0, count < sums["length"]]
        table[f"{name}_flags"] = np.select(short, [flags.MISSING, flags.INCOMPLETE], 0)
        for bit in _OF_A_PLANES_SENSORS:
            table[f"{name}_flags"] |= bit * np.asarray(sums.get(f"sum _flag {bit} {name}", 0) > 0)
    bits = sums[[f"flag {bit}" for bit in range(len(flags.NAMES))]].to_numpy() > 0
    share = sums["n ghi"] / sums["length"]
    marks = {
        "sky": pd.Categorical.from_codes(classes, pd.Index(sky.NAMES)),
        "flags": bits @ (1 << np.arange(len(flags.NAMES))) | (share < 1) * flags.INCOMPLETE,
        "minutes": sums["n ghi"].astype(np.int64),
        "completeness": share,
        "complete": share >= 1,
    }
    marks |= {f"completeness{s}": sums[f"n poa_global{s}"] / sums["length"] for s in partial_planes}
    energies = {
        f"{name}_kwh": sums[f"sum {name}"].where(sums[f"n {name}"] > 0) / 60000
        for name in names
        if name in ("ghi", "dhi", "dni") or name.startswith(("poa_global", "poa_rear", IN_PLANE))
    }
    with_light = np.maximum(sums["n kt"].to_numpy() / _DAYLIGHT_MINUTES, 1)  # a gap cancels nothing
    summed_days = np.minimum(days or _DAYS.get(every, 1 / 24), with_light)

    def remaining(suffix: str) -> Floats:
        width = (sums[f"sum poa_high{suffix}"] - sums[f"sum poa_low{suffix}"]).clip(lower=1e-9)
        lasting, day = (sums[f"sum {name}{suffix}"] / width for name in ("_lasting", "_day"))
        return share_in_a_sum(lasting.to_numpy().clip(0, 1), day.to_numpy(), summed_days)

    def of_filling(name: str) -> pd.Series:
        return NINETY * np.sqrt(sums.get(f"sum _variance {name}", 0 * sums["length"])) / 60000

    for name in bounded:
        plane = re.sub("^poa_(low|high)", "poa_global", name)
        energy, side = energies[f"{plane}_kwh"], -1 if name.startswith("poa_low") else 1
        of_models = sums[f"sum {name}"] / 60000 - energy
        of_models *= remaining(plane.removeprefix("poa_global"))
        bound = energy + side * np.hypot(of_models, of_filling(plane))
        energies[f"{name}_kwh"] = bound.clip(lower=0).where(sums[f"n {name}"] > 0)
    if "sum _filled ghi" in sums or "sum _derived" in sums:
        error = np.hypot(of_filling("ghi"), sums.get("sum _derived", 0) / 60000)
        energies["ghi_low_kwh"] = (energies["ghi_kwh"] - error).clip(lower=0)
        energies["ghi_high_kwh"] = energies["ghi_kwh"] + error
    if "sum _filled ghi" in sums:
        marks["filled_share"] = sums["sum _filled ghi"] / sums["sum ghi"].clip(lower=1e-9)
    dates = {"date": pd.DatetimeIndex(sums.index).strftime("%Y-%m-%d")} if every in _DATED else {}
    return pd.DataFrame(table | marks | energies | dates, sums.index).rename_axis("time")


def by_calendar(
    quarters: pd.DataFrame, every: Every, calendar: Calendar, days: float | None = None
) -> list[pd.DataFrame]:
    """Return `by_period` for each of a station's time zones, all with the same columns."""
    # A plane that was added or removed has fewer minutes than the station.
    partial = [
        name.removeprefix("n poa_global")
        for name in quarters.columns
        if name.startswith("n poa_global_") and (quarters[name] < quarters["n ghi"]).any()
    ]
    return [
        by_period(
            piece.tz_convert("UTC"),
            every,
            pd.DatetimeIndex(piece.index).tz or datetime.UTC,
            partial,
            days,
        )
        for piece in calendar.split(quarters, every)
    ]


def sums_of(
    pieces: Iterable[pd.DataFrame], start: int | None, end: int | None, slot: int = 15
) -> pd.DataFrame:
    """Return the `quarter_sums` of a table in pieces, from minute `start` to before `end`.

    Both count from 1970, and None is no limit. A row that an end cuts through counts in part.
    """
    sums = [quarter_sums(within(as_minutes(piece), start, end), slot) for piece in pieces]
    return pd.concat(sums).groupby(level=0).sum()


def within(results: pd.DataFrame, start: int | None, end: int | None) -> pd.DataFrame:
    """Return the rows that begin from minute `start` and before `end`. None is no limit."""
    starts = minutes_of(results.index)
    return results.iloc[slice(*(edge and starts.searchsorted(edge) for edge in (start, end)))]
