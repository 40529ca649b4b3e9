"""Gaps cut out of real months, filled, and held against the month's sums without the gap.

The truth is our own estimate from the whole record, so the bounds that are scored are those of the
filling alone. The method was set on `DEVELOPMENT`, which is scored only if named on the command
line. Rows are averaged to ten minutes at the finest.
"""

import datetime
import sys

import numpy as np
import pandas as pd

from benchmarks.report import finish, note
from pyranode.irradiance.observed import Observed
from pyranode.pipeline.series import filling_of, results_of
from pyranode.pipeline.sums import by_period, sums_of
from pyranode.station.site import Plant
from support import needs

TRACKER = {"tilt": 0, "azimuth": 180, "tracker": {"max_angle": 44, "backtrack": False}}
MADRID, HEBEI = {"tilt": 30, "azimuth": 160}, {"tilt": 33, "azimuth": 180}
POWER = {"power": "power", "temp_air": "temp_air"}
GOLDEN, GRAZ = {"tilt": 40, "azimuth": 180}, {"tilt": 30, "azimuth": 180}
INVERTER = {"power_11": "power", "temp_module": "temp_module"}
# Each is a station, its folder, its days, its plane, and the roles of further columns.
DEVELOPMENT = [
    ("dtu_lyngby", "stations", "2016", None, {}),
    ("abashiri", "stations", "2023", None, {}),
    ("hebei_pvod_01", "plants", slice("2018-07", "2018-11"), HEBEI, POWER),
    ("condat", "plants", slice("2020-01", "2020-04"), TRACKER, {"poa_tracker": "poa"}),
]
SCORED = [
    ("qiqihar", "stations", "2024", None, {}),
    ("cachoeira_paulista", "stations", slice(-150 * 1440, None), None, {}),
    ("golden_15min", "stations", slice(None), None, {}),
    ("golden_walls_hourly", "plants", slice(None), None, {}),
    ("golden_walls_hourly", "plants", slice(None), GOLDEN, {"poa_40_180": "poa"}),
    ("graz", "stations", slice("2017-04", "2017-09"), GRAZ, {"poa_30_180": "poa"}),
    ("condat", "plants", slice("2020-05", "2020-09"), TRACKER, {"poa_tracker": "poa"}),
    ("madrid_upm_plant", "plants", slice(None), MADRID, {"poa_30_160": "poa"}),
    ("madrid_upm_plant", "plants", slice(None), MADRID, INVERTER),
    ("hebei_pvod_01", "plants", slice("2019-01", "2019-05"), HEBEI, POWER),
]  # fmt: skip
GAPS = {"10 min": 10, "1 h": 60, "4 h": 240, "1 day": 1440, "3 days": 4320, "7 days": 10080}
DRAWS = {"3 days": 6}  # of each month; 2 of the other lengths


def totals(table, plant, step):
    pieces = results_of(Observed.of(table, plant, step), plant, plant.model, channels=True)
    months = filling_of(pieces, plant, step, datetime.UTC).months(None, None, for_sums=True)
    sums = sums_of(months, None, None)
    # Without the models' own bounds, those of the plane are the filling's.
    sums["sum _day"] = sums["sum _lasting"] = 0
    return by_period(sums, "1mo", datetime.UTC).iloc[0]


def cases(name, folder, days, plane, roles, random):
    table, site = needs.station(name, folder)
    table = table.iloc[days] if isinstance(getattr(days, "start", ""), int) else table.loc[days]
    step = max(int(np.median(np.diff(table.index[:999]) / pd.Timedelta(minutes=1))), 10)
    table = table[["ghi", *roles]].rename(columns=roles).resample(f"{step}min").mean().round(2)
    plane = plane or {"tilt": 35, "azimuth": 180 if site["latitude"] > 0 else 0}
    plant = Plant(**site, planes=[plane])
    kind = "power" if "power" in table else "sensor" if roles else "nothing"
    for _, month in table.groupby([table.index.year, table.index.month]):
        day = Observed.of(month, plant, step).cos_zenith > 0.1
        if len(month) * step < 28 * 1440 or month[day].isna().mean().max() > 0.05:
            continue
        true = totals(month, plant, step)
        for gap, minutes in GAPS.items():
            rows = minutes // step
            for first in (
                random.choice(np.flatnonzero(day[:-rows]), DRAWS.get(gap, 2)) if rows else ()
            ):
                cut = month.copy()
                cut.iloc[first : first + rows, 0] = np.nan
                made = totals(cut, plant, step)
                yield {
                    "station": name, "with": kind, "gap": gap,
                    "error": 100 * abs(made.poa_global_kwh / true.poa_global_kwh - 1),
                    "held": 100.0 * (made.poa_low_kwh <= true.poa_global_kwh <= made.poa_high_kwh),
                    "ghi_held": 100.0 * (made.ghi_low_kwh <= true.ghi_kwh <= made.ghi_high_kwh),
                    "whole": true.filled_share < 0.02 * made.filled_share,
                }  # fmt: skip


found = []
for each in DEVELOPMENT if sys.argv[1:] == ["development"] else SCORED:
    note(each[0])
    found += cases(*each, np.random.default_rng(0))
found = pd.DataFrame(found)
# A month's own gaps widen its bounds but not its error, so those are scored where it has none.
found.loc[~found.whole, ["held", "ghi_held"]] = np.nan
table = found.groupby(["with", "gap"], sort=False).agg(
    cases=("error", "size"), error=("error", "mean"), worst=("error", "max"),
    bounded=("held", "count"), held=("held", "mean"), ghi_held=("ghi_held", "mean"),
)  # fmt: skip
print(table.round(2), "\n")
three = found[found.gap == "3 days"]
by_station = three.groupby(["with", "station"]).error.mean()
print(by_station.round(2), "\n")
figures = {}
for kind, own in three.groupby("with"):
    figures[f"three_days_with_{kind}_percent"] = own.error.mean()
    figures[f"worst_station_with_{kind}_percent"] = by_station[kind].max()
    figures[f"worst_case_with_{kind}_percent"] = own.error.max()
    figures[f"held_with_{kind}_percent"] = found.held[found["with"] == kind].mean()
finish(figures | {"held_percent": found.held.mean(), "ghi_held_percent": found.ghi_held.mean()})
