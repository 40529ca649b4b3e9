"""GHI from one measured plane against measured GHI, beside pvlib's two inversions.

The method's constants were chosen on the odd months of the sites in `TUNED_ON`, so only their even
months are scored. Rows count if the zenith is under 85°, GHI over 20 W/m² and both sensors sound.
pvlib's methods leave some rows empty, so each is compared with ours on the rows that it fills.
"""

import time
import warnings

import numpy as np
import pandas as pd
import pvlib

from benchmarks.report import finish, note
from pyranode.irradiance.inversion import invert
from pyranode.irradiance.observed import Observed
from pyranode.pipeline.series import results_of
from pyranode.pipeline.sums import as_minutes, by_period, quarter_sums
from pyranode.quality.screen import Screen
from pyranode.station.site import Plane, Plant, Sensor
from pyranode.station.zones import parse_zone
from support import needs

WALLS = [f"poa_90_{azimuth}" for azimuth in (0, 90, 180, 270)]
TUNED_ON = {
    "stations/graz": ["poa_30_180"],
    "plants/condat": ["poa_tracker", "poa_tracker_2"],
    "plants/madrid_upm_plant": ["poa_30_160", "poa_10_160", "poa_5_160"],
    "plants/golden_walls_hourly": ["poa_40_180", *WALLS],
    "stations/golden_best_hourly": ["poa_front"],
    "stations/ny_alesund_glob": [*(wall.replace("_90_", "_45_", 1) for wall in WALLS), *WALLS],
}
UNSEEN = {
    "stations/golden_srrl": ["poa_40_180"],
    "stations/madrid": ["poa_41_180"],
    "stations/holzkirchen": WALLS,
    "stations/holzkirchen_winter": WALLS,
    "plants/terre_sainte": ["poa_9_14", "poa_9_194"],
    "plants/golden_rsf2": ["poa_10_165"],
    "plants/golden_serf_west": ["poa_45_158"],
}
TRACKERS = {
    "poa_tracker": {"max_angle": 44, "backtrack": False, "gcr": 0.35},
    "poa_front": {"max_angle": 50, "backtrack": True, "gcr": 0.35},
}
ALBEDOS = {"stations/ny_alesund_glob": 0.75, "stations/holzkirchen_winter": 0.6}  # of snow
MOST_ROWS = 20_000  # of a site, in whole days


def read(name):
    """Return a site's row of `sites.csv` and its measurements."""
    folder, site = name.split("/")
    about = pd.read_csv(needs.data(folder) / "sites.csv", index_col="site").loc[site]
    table = pd.read_csv(needs.data(folder) / f"{site}.csv.gz", index_col=0)
    return about, table.set_axis(pd.to_datetime(table.index, format="ISO8601"))


def plant_of(about, column, albedo, transposition):
    tracker = TRACKERS.get(column.removesuffix("_2"))
    tilt, azimuth = (0, 180) if tracker else map(float, column.split("_")[1:])
    plane = Plane(
        tilt=tilt, azimuth=azimuth, tracker=tracker, albedo=albedo, transposition=transposition
    )
    place = {key: float(about[key]) for key in ("latitude", "longitude", "altitude")}
    return Plant(**place, planes=[plane])


def angles_of(observed, plane):
    """Return the plane's tilt, azimuth and rotation, and the sun's zenith and azimuth."""
    zenith, azimuth = observed.angles
    own = {"surface_tilt": plane.tilt, "surface_azimuth": plane.azimuth, "tracker_theta": 0}
    if plane.tracker:
        own = pvlib.tracking.singleaxis(zenith, azimuth, 0, 180, **plane.tracker.model_dump())
    columns = {key: own[key] for key in ("surface_tilt", "surface_azimuth", "tracker_theta")}
    return pd.DataFrame(columns | {"zenith": zenith, "azimuth": azimuth}, observed.middles).fillna(
        0
    )


def by_gti_dirint(poa, at, albedo):
    aoi = pvlib.irradiance.aoi(at.surface_tilt, at.surface_azimuth, at.zenith, at.azimuth)
    with warnings.catch_warnings(action="ignore"):  # of the rows that do not converge
        return pvlib.irradiance.gti_dirint(
            pd.Series(poa, at.index), aoi, at.zenith, at.azimuth, at.index, at.surface_tilt,
            at.surface_azimuth, albedo=albedo,
        ).ghi.to_numpy()  # fmt: skip


def by_driesse(poa, at, albedo):
    extra = pvlib.irradiance.get_extra_radiation(at.index)
    angles = (at[key] for key in ("surface_tilt", "surface_azimuth", "zenith", "azimuth"))
    with warnings.catch_warnings(action="ignore"):  # later releases rename it
        solve = pvlib.irradiance.ghi_from_poa_driesse_2023
        return np.asarray(solve(*angles, poa, extra, albedo=albedo, xtol=0.1))


def nrmse(modelled, measured, rows):
    return 100 * np.sqrt(np.mean((modelled - measured)[rows] ** 2)) / measured[rows].mean()


def score_plane(about, table, column, albedo):
    plant = plant_of(about, column, albedo, "hay")
    both = table[["ghi", column]].set_axis(["ghi", "poa"], axis=1)
    observed = Observed.of(both, plant, int(about.step_minutes))
    ghi, poa, screen = observed["ghi"], observed["poa"], Screen(observed)
    at = angles_of(observed, plant.planes[0])
    rows = (observed.angles[0] < 85) & (ghi > 20) & screen.sound("ghi") & screen.sound("poa")
    if "tracker_angle" in table:  # which is often turned away from the sun
        rows &= np.abs(at.tracker_theta.to_numpy() - table.tracker_angle.to_numpy()) < 5
    some = np.flatnonzero(rows)
    some = some[:: -(-len(some) // (1500 if observed.step == 1 else 300))]  # Driesse's is slow
    theirs = {"driesse": np.full(len(poa), np.nan), "dirint": by_gti_dirint(poa, at, albedo)}
    theirs["driesse"][some] = by_driesse(poa[some], at.iloc[some], albedo)
    theirs = {name: each for name, each in theirs.items() if np.isfinite(each[rows]).any()}
    filled = {name: rows & np.isfinite(each) for name, each in theirs.items()}
    found = {"minutes": observed.step}
    found |= {name: nrmse(each, ghi, filled[name]) for name, each in theirs.items()}
    for model in ("hay", "perez"):
        plant = plant_of(about, column, albedo, model)
        ours = invert(observed, poa, plant.planes[0], plant)
        found[model] = nrmse(ours.ghi, ghi, rows)
        found[f"{model} bias"] = 100 * (ours.ghi[rows].sum() / ghi[rows].sum() - 1)
        found[f"{model} ratio"] = max(nrmse(ours.ghi, ghi, filled[x]) / found[x] for x in theirs)
        found[f"{model} held"] = 100 * (np.abs(ours.ghi - ghi) <= ours.error)[rows].mean()
    return found


def planes():
    """Return each plane's nRMSE and bias in %, ratio to pvlib's better, and % within bounds."""
    found = {}
    for name, columns in (TUNED_ON | UNSEEN).items():
        note(f"Scoring {name}")
        about, table = read(name)
        table = table[table.index.month % 2 == 0] if name in TUNED_ON else table
        table = table[table.index.day_of_year % -(-len(table) // MOST_ROWS) == 0]
        for column in columns:
            albedo = ALBEDOS.get(name, 0.2)
            found[f"{about.name} {column}"] = score_plane(about, table, column, albedo)
    return pd.DataFrame(found).T


def from_plane(about, table, column, transposition, others=()):
    """Return the pipeline's results from one column alone, and the processor's seconds."""
    plant = plant_of(about, column, 0.2, transposition)
    more = [plant_of(about, each, 0.2, transposition).planes[0] for each in others]
    more = [each.model_copy(update={"name": n}) for each, n in zip(more, others, strict=True)]
    sensors = {"poa": Sensor(role="poa", plane="plane")}
    plant = plant.model_copy(update={"planes": [*plant.planes, *more], "sensors": sensors})
    began = time.process_time()
    observed = Observed.of(table[column].to_frame("poa"), plant, int(about.step_minutes))
    results = pd.concat(results_of(observed, plant, "window-net"))
    return results.set_axis(table.index), time.process_time() - began


def seconds():
    """Return the processor's time for Graz's year of minutes: our whole pipeline, and pvlib."""
    about, table = read("stations/graz")
    plant = plant_of(about, "poa_30_180", 0.2, "hay")
    at, began = angles_of(Observed.of(table, plant), plant.planes[0]), time.process_time()
    by_gti_dirint(table.poa_30_180.to_numpy(), at, 0.2)
    found = {"gti_dirint seconds": time.process_time() - began}
    for model in ("hay", "perez"):
        found[f"inversion {model} seconds"] = from_plane(about, table, "poa_30_180", model)[1]
    return found


def onwards():
    """Return what Golden's 40° sensor gives in even months: GHI's sums, DHI and the four walls."""
    about, table = read("plants/golden_walls_hourly")
    table = table[table.index.month % 2 == 0]
    made = from_plane(about, table, "poa_40_180", "perez", WALLS)[0]
    rows = (table.ghi > 20) & made.ghi_low.notna() & table[["dhi", *WALLS]].notna().all(axis=1)
    held = {"dhi": table.dhi.between(made.dhi_low, made.dhi_high)[rows].mean()}
    walls = [table[x].between(made[f"poa_low_{x}"], made[f"poa_high_{x}"])[rows] for x in WALLS]
    held |= {"walls": np.mean(walls), "worst wall": np.mean(walls, axis=1).min()}
    made = made.assign(measured_reference=table.ghi, measured_reference_flags=0)
    quarters = quarter_sums(as_minutes(made[rows]))
    for title, every in (("days", "1d"), ("months", "1mo")):
        sums = by_period(quarters, every, parse_zone("-07:00"))
        sums = sums[sums.minutes > (5000 if every == "1mo" else 300)]
        true = sums.measured_reference * sums.minutes / 60000
        held[f"{title} of ghi"] = true.between(sums.ghi_low_kwh, sums.ghi_high_kwh).mean()
    return {f"inversion {key} within bounds": 100 * float(each) for key, each in held.items()}


def figures(table=None):
    """Return the mean and the worst of `planes`, with `onwards` and `seconds`."""
    table, found = planes() if table is None else table, {}
    for model in ("hay", "perez"):
        ratios, held = table[f"{model} ratio"], table[f"{model} held"]
        own = {
            "ratio to pvlib": ratios.mean(),
            "worst ratio to pvlib": ratios.max(),
            "ratio on minutes": ratios[table.minutes == 1].mean(),
            "worst ratio on minutes": ratios[table.minutes == 1].max(),
            "within bounds": held.mean(),
            "least within bounds": held.min(),
        }
        found |= {f"inversion {model} {key}": float(value) for key, value in own.items()}
    return found | onwards() | seconds()


if __name__ == "__main__":
    scores = planes()
    print(scores.round(2).to_string(), end="\n\n", flush=True)
    finish(figures(scores))
