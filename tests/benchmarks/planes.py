"""In-plane irradiance against measured planes, beside pvlib's Erbs and DIRINT with Perez.

Each site is left out of the margins' fit. Of these sites only Golden is among the networks'
stations, so they are fitted again without it. A folder as the argument keeps that fit.
"""

import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from benchmarks.left_out import fold_of, shipped_without, train_folds
from benchmarks.report import finish, note
from pyranode.irradiance.uncertainty import margins
from pyranode.pipeline.sums import as_minutes, by_period, quarter_sums
from pyranode_training.margins import fit_margins, read_planes
from support import needs

GOLDEN = "golden_best_hourly"
TITLES = {"graz": "graz", "holzkirchen": "walls", "ny_alesund_glob": "snow", GOLDEN: "tracker"}


def errors(modelled, measured):
    """Return nRMSE and bias in percent."""
    error = np.asarray(modelled) - measured
    return 100 * np.sqrt(np.mean(error**2)) / measured.mean(), 100 * error.mean() / measured.mean()


def with_pvlib(station, column, split):
    """Return what a script gets from pvlib's split, Perez and its default albedo."""
    observed, plane = station.observed, station.planes[column]
    site, times = observed.site, observed.middles
    sun = pvlib.solarposition.get_solarposition(times, site.latitude, site.longitude)
    ghi, cos_zenith = pd.Series(observed["ghi"], times), np.cos(np.radians(sun.zenith))
    dni = pvlib.irradiance.erbs(ghi, sun.zenith, times).dni
    if split == "dirint":
        pressure = pvlib.atmosphere.alt2pres(site.altitude)
        dni = pvlib.irradiance.dirint(ghi, sun.zenith, times, pressure).fillna(dni)
    angles = plane["tilt"], plane["azimuth"]
    if "tracker" in plane:
        turned = pvlib.tracking.singleaxis(sun.zenith, sun.azimuth, *angles, **plane["tracker"])
        angles = turned.surface_tilt, turned.surface_azimuth
    return pvlib.irradiance.get_total_irradiance(
        *angles, sun.zenith, sun.azimuth, dni, ghi, ghi - dni * cos_zenith, albedo=0.2,
        dni_extra=pvlib.irradiance.get_extra_radiation(times), model="perez-driesse",
    ).poa_global.to_numpy()  # fmt: skip


def sums_within_bounds(station, made, measured, rows, every):
    """Return how many sums of the scored rows lie within their bounds, and the half-width, in %."""
    table = made.assign(measured_poa=measured, minutes=station.observed.step)[rows]
    zone = f"Etc/GMT{-round(station.observed.site.longitude / 15):+d}"
    sums = by_period(quarter_sums(as_minutes(table)), every, pd.Timestamp(0, tz=zone).tz)
    sums = sums[sums.minutes > (5000 if every == "1mo" else 0)]
    within = (sums.measured_poa * sums.minutes / 60000).between(sums.poa_low_kwh, sums.poa_high_kwh)
    width = (sums.poa_high_kwh - sums.poa_low_kwh).sum() / sums.poa_global_kwh.sum()
    return 100 * within.mean(), 50 * width


def score_plane(station, column):
    rows, found = station.scored(column), {}
    measured = station.observed[column][rows]
    for split in ("erbs", "dirint"):
        found[f"pvlib {split}"] = errors(with_pvlib(station, column, split)[rows], measured)[0]
    for model in ("hay", "perez"):
        made, plane = station.estimate(column, model)
        found[model], bias = errors(made.poa_global[rows], measured)
        found[f"{model} absolute bias"] = abs(bias)
        low, high = made.poa_low[rows], made.poa_high[rows]
        found[f"{model} within bounds"] = 100 * ((low <= measured) & (measured <= high)).mean()
        found[f"{model} width, % of the mean"] = 100 * (high - low).mean() / measured.mean()
        for title, every in (("days", "1d"), ("months", "1mo")):
            held = sums_within_bounds(station, made, station.observed[column], rows, every)
            found[f"{model} {title} within bounds"], found[f"{model} {title} ± %"] = held
        if plane.bifacial:
            back = station.scored("poa_rear")
            rear = errors(made.poa_rear[back], station.observed["poa_rear"][back])
            found[f"{model} rear"], found[f"{model} rear bias"] = rear
    return found


stations, table = read_planes(needs.data("stations")), {}
with tempfile.TemporaryDirectory() as scratch:
    folds = Path(sys.argv[1] if sys.argv[1:] else scratch)
    train_folds(folds, [fold_of(GOLDEN)])
    for name, station in stations.items():
        note(f"Scoring {name}")
        with shipped_without(name, folds) if name == GOLDEN else nullcontext():
            fitted = fit_margins([each for other, each in stations.items() if other != name])
            with margins.overridden(fitted):
                planes = [score_plane(station, column) for column in station.planes]
        table[TITLES[name]] = pd.DataFrame(planes).mean()
print(pd.DataFrame(table).loc[table["tracker"].index].round(1).to_string(na_rep=""), end="\n\n")
finish({f"{site} {key}": float(value) for site in table for key, value in table[site].items()})
