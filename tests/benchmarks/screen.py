"""The screen on real stations with faults put in, and on real faults, beside pvanalytics.

The screen's thresholds were set on `DEVELOPMENT`, which is scored only if named on the command
line. Faults begin at random in daylight, four days apart. pvanalytics takes a second for each
week of minutes, so minutes are scored on each station's first 60 days.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import pvlib
from pvanalytics.quality import gaps, irradiance

import pyranode
from benchmarks.report import finish, note
from pyranode.irradiance.observed import Observed
from pyranode.quality.screen import Screen
from pyranode.station.site import Site
from pyranode_core.flags import EXCLUDED
from support import needs
from support.bad_rows import FAULTS

DEVELOPMENT = {"dtu_lyngby": "2016", "abashiri": "2023"}
STATIONS = dict.fromkeys(
    ["qiqihar", "graz", "bondville_2023", "lanyu", "brasilia_2015", "brasilia_2019", "de_aar"],
    slice(None),
) | {"graz": slice("2017-04", "2017-09")}
APART = pd.Timedelta(days=4)
warnings.simplefilter("ignore")


def ours(ghi, site):
    return (pyranode.estimate(ghi, **site, model="erbs")["flags"] & EXCLUDED > 0).to_numpy()


def theirs(ghi, zenith):
    """pvanalytics' tests with their defaults. Its stale values would take each night too."""
    extra = pvlib.irradiance.get_extra_radiation(ghi.index)
    beyond = ~irradiance.check_ghi_limits_qcrad(ghi, zenith, extra, limits="physical")
    smooth = gaps.stale_values_diff(ghi) | gaps.interpolation_diff(ghi)
    return (beyond | smooth).to_numpy() & ghi.notna().to_numpy()


def spoilt(ghi, zenith, step, fault, random):
    """Return GHI with some faults of one kind, and a mask of the rows that they changed."""
    values, bad = ghi.to_numpy().copy(), np.zeros(len(ghi), bool)
    days = APART // pd.Timedelta(minutes=step)
    for at in range(1, len(ghi) - days, days):
        lit = at + np.flatnonzero(zenith.iloc[at : at + days // 4] < 80)
        rows = round(60 * random.uniform(*FAULTS[fault]) / step)
        first = random.choice(lit) if len(lit) else at
        if first + rows < len(ghi) and np.isfinite(values[[first - 1, first + rows]]).all():
            fault(values, slice(first, first + rows), random)
            bad[first : first + rows] = True
    return pd.Series(values, ghi.index), bad & np.isfinite(values) & (values != ghi.to_numpy())


def injected(stations):
    found, lost = [], []
    for name, days in stations.items():
        table, site = needs.station(name)
        for step in (1, 15, 60):
            note(f"{name} at {step} min")
            ghi = table.ghi.loc[days].resample(f"{step}min").mean().round(1)
            ghi = ghi.iloc[: 60 * 1440]
            middles = ghi.index + pd.Timedelta(minutes=step / 2)
            place = pvlib.solarposition.ephemeris(middles, site["latitude"], site["longitude"])
            zenith, light = place.zenith.set_axis(ghi.index), ghi.clip(lower=0).fillna(0)
            out = {"ours": ours(ghi, site), "theirs": theirs(ghi, zenith)}
            lost.append(
                {"station": name, "step": step}
                | {k: light[m].sum() / light.sum() for k, m in out.items()}
            )
            for number, fault in enumerate(FAULTS):
                values, bad = spoilt(
                    ghi, zenith, step, fault, np.random.default_rng([step, number])
                )
                bad &= (zenith < 90).to_numpy()
                caught = {"ours": ours(values, site)[bad], "theirs": theirs(values, zenith)[bad]}
                counts = {"rows": bad.sum()} | {key: each.sum() for key, each in caught.items()}
                found.append({"station": name, "step": step, "fault": fault.__name__} | counts)
    return pd.DataFrame(found), pd.DataFrame(lost)


def real():
    """Score the faults that the plants' notes name, and the light that is lost on other days."""
    figures = {}
    table, site = needs.station("condat", "plants")
    ghi, time = table.ghi, table.index
    bad = (time >= "2020-10-05 04:00Z") & (time < "2020-11-27 00:00Z")
    zenith = pvlib.solarposition.ephemeris(time, site["latitude"], site["longitude"]).zenith
    sound = ~bad & ~((time >= "2020-11-27 00:00Z") & (time < "2020-11-28 00:00Z"))
    for who, out in (("", ours(ghi, site)), ("pvanalytics_", theirs(ghi, zenith))):
        figures[f"{who}condat_caught_percent"] = 100 * out[bad & (zenith < 90)].mean()
        figures[f"{who}condat_light_lost_percent"] = 100 * ghi[out & sound].sum() / ghi[sound].sum()
    air = Screen(Observed.of(table[["temp_air"]], Site(**site))).failed("temp_air")
    figures["condat_temp_air_caught_percent"] = 100 * air[table.temp_air < -40].mean()

    table, site = needs.station("madrid_upm_plant", "plants")
    roles = {"ghi": "ghi", "poa_30_160": "poa", "temp_module": "temp_module"}
    rows = table[list(roles)].rename(columns=roles)
    screen = Screen(Observed.of(rows, Site(**site), 5))
    false = (rows.temp_module < -20).to_numpy()
    figures["madrid_temp_module_caught_percent"] = 100 * screen.failed("temp_module")[false].mean()
    for role in ("ghi", "poa"):
        share = rows[role][screen.failed(role)].sum() / rows[role].sum()
        figures[f"madrid_{role}_lost_percent"] = 100 * share
    # An inverter that is off, or weak, is no fault of the record.
    power = {name: table[[name]].set_axis(["power"], axis=1) for name in table.filter(like="power")}
    out = [
        each[Screen(Observed.of(each, Site(**site), 5)).failed("power")] for each in power.values()
    ]
    figures["madrid_energy_lost_percent"] = (
        100 * sum(each.power.sum() for each in out) / table.filter(like="power").sum().sum()
    )
    return figures


found, lost = injected(DEVELOPMENT if sys.argv[1:] == ["development"] else STATIONS)
by_case = found.groupby(["fault", "step"])[["rows", "ours", "theirs"]].sum()
shares = 100 * by_case[["ours", "theirs"]].div(by_case.rows, axis=0)
print(shares.rename(columns={"ours": "pyranode", "theirs": "pvanalytics"}).unstack().round(1), "\n")
print((100 * lost.pivot(index="station", columns="step", values="ours")).round(3), "\n")
by_station = found.groupby(["station", "step"])[["rows", "ours"]].sum()
finish(
    {
        # Each kind and interval counts alike, or the long faults of minutes would hide the rest.
        "caught_percent": shares.ours.mean(),
        "worst_kind_caught_percent": shares.ours.min(),
        "worst_station_caught_percent": 100 * (by_station.ours / by_station.rows).min(),
        "light_lost_percent": 100 * lost.ours.mean(),
        "worst_light_lost_percent": 100 * lost.ours.max(),
        "pvanalytics_caught_percent": shares.theirs.mean(),
        "pvanalytics_light_lost_percent": 100 * lost.theirs.mean(),
        "pvanalytics_worst_light_lost_percent": 100 * lost.theirs.max(),
    }
    | real()
)
