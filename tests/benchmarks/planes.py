"""In-plane irradiance against measured planes, beside pvlib's Erbs and DIRINT with Perez.

Each place is left out of the margins' fit. Of these places only Golden is among the networks'
stations. With a folder as the argument they are fitted again without it, and kept there.
"""

import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from benchmarks import inversion, stand_in
from benchmarks.left_out import fold_of, shipped_without, train_folds
from benchmarks.report import finish, note
from pyranode.irradiance.separation.coefficients import shipped
from pyranode.irradiance.uncertainty import margins
from pyranode.pipeline.series import results_of
from pyranode.pipeline.sums import as_minutes, by_period, quarter_sums
from pyranode.station.site import Plane, Plant
from pyranode.studies.calibration.correction import fit_correction
from pyranode_training.margins import (
    LEAST_DAYS_A_MONTH,
    TRANSPOSITIONS,
    error_rows,
    fit_margins,
    read_planes,
)
from support import needs

TITLES = {
    "graz": "graz",
    "holzkirchen": "walls",
    "ny_alesund_glob": "snow",
    "golden_best_hourly": "tracker",
    "golden_walls_hourly": "golden walls",
    "madrid_upm_plant": "madrid plant",
    "madrid_upm": "madrid",
    "terre_sainte": "terre sainte",
}
CAMPAIGN_DAYS, CAMPAIGNS = 30, 4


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


def held(low, estimate, high, measured, doubt):
    """Return the percentage of values within bounds that are widened by the sensor's own error."""
    error = measured - estimate
    return 100 * (error.abs() <= np.hypot(high.where(error > 0, low) - estimate, doubt)).mean()


def score_bounds(station, made):
    """Return how many rows, days and months lie within their bounds, and how wide those are."""
    bounds = made.poa_low, made.poa_global, made.poa_high
    found = {
        "within bounds": held(*bounds, made.measured, made.doubt),
        "within bounds, as read": held(*bounds, made.read, 0),
        "width, % of the mean": 100 * (made.poa_high - made.poa_low).mean() / made.read.mean(),
    }
    step = station.observed.step
    quarters = quarter_sums(as_minutes(made.assign(minutes=step)))
    zone = pd.Timestamp(0, tz=f"Etc/GMT{-round(station.observed.site.longitude / 15):+d}").tz
    for title, every, rule, least in (
        ("days", "1d", "D", 1),
        ("months", "1mo", "MS", LEAST_DAYS_A_MONTH),
    ):
        periods = made.tz_convert(zone).resample(rule)
        true = periods[["measured", "doubt", "read"]].sum()[periods.day.nunique() >= least]
        if len(true := true * step / 60000):
            sums = by_period(quarters, every, zone).loc[true.index]
            low, _, high = bounds = sums.poa_low_kwh, sums.poa_global_kwh, sums.poa_high_kwh
            found[f"{title} within bounds"] = held(*bounds, true.measured, true.doubt)
            found[f"{title} within bounds, as read"] = held(*bounds, true.read, 0)
            found[f"{title} ± %"] = 50 * (high - low).sum() / sums.poa_global_kwh.sum()
            if every == "1mo" and made.tilt.nunique() == 1 and made.tilt.iloc[0] <= 40:
                found["months to 40° ± %"] = found["months ± %"]
                found["widest month to 40° ± %"] = 50 * ((high - low) / sums.poa_global_kwh).max()
    return found


def score_station(station):
    """Return a station's figures as means over its planes. The widest month is that of them all."""
    found, observed = {column: {} for column in station.planes}, station.observed
    for model in TRANSPOSITIONS:
        for column, made in station.compared(model).items():
            own = found[column]
            for split in ("erbs", "dirint") if model == "hay" else ():
                theirs = with_pvlib(station, column, split)[made.row]
                own[f"pvlib {split}"] = errors(theirs, made.read.to_numpy())[0]
            own[model], bias = errors(made.poa_global, made.read.to_numpy())
            own[f"{model} absolute bias"] = abs(bias)
            own |= {f"{model} {key}": value for key, value in score_bounds(station, made).items()}
            if "poa_rear" in made:
                rear = made.assign(true=observed["poa_rear"][made.row]).dropna(subset="true")
                own[f"{model} rear"], own[f"{model} rear bias"] = errors(rear.poa_rear, rear.true)
    planes = pd.DataFrame(found.values())
    return planes.mean().where(~planes.columns.str.contains("widest"), planes.max())


def score_campaigns(station, column):
    """Return a month's absolute error in %, without and with the correction from each campaign.

    It is scored against the sensor as read, on the days outside the campaign.
    """
    whole = station.observed
    roles = {role: whole[role] for role in ("ghi", "ghi_up") if role in whole}
    plane = Plane(**station.planes[column], transposition="perez")
    plant = Plant(**whole.site.model_dump(), planes=[plane])
    rows = replace(station, planes={column: station.planes[column]}).compared("perez")[column]
    days = rows.day.unique()
    for first in np.linspace(0, len(days), CAMPAIGNS, endpoint=False, dtype=int):
        own = days[first : first + CAMPAIGN_DAYS]
        poa = rows.read.where(rows.day.isin(own)).set_axis(rows.row).reindex(range(len(whole)))
        campaign = replace(whole, columns=roles | {"poa": poa.to_numpy()})
        campaign = campaign.rows(slice(*whole.days.searchsorted([own[0], own[-1] + 1])))
        factors = fit_correction(campaign, plant, plane, shipped(), None).factors
        planes = [plane.model_copy(update={"correction": factors})]
        made = results_of(
            replace(whole, columns=roles), plant.model_copy(update={"planes": planes}), plant.model
        )
        others = rows.assign(after=pd.concat(made).poa_global)[~rows.day.isin(own)].resample("MS")
        sums = others[["read", "poa_global", "after"]].sum()
        sums = sums[others.day.nunique() >= LEAST_DAYS_A_MONTH]
        before, after = (
            100 * (sums[each] / sums.read - 1).abs().mean() for each in ("poa_global", "after")
        )
        yield {"before": before, "after": after, "offered": 100 * (factors is not None)}


def networks_for(name):
    refitted = sys.argv[1:] and name.startswith("golden")
    return shipped_without(name, Path(sys.argv[1])) if refitted else nullcontext()


if sys.argv[1:]:
    train_folds(Path(sys.argv[1]), [fold_of("golden")])
stations, table = read_planes(needs.data("plants").parent), {}
error_tables = {name: error_rows(station) for name, station in stations.items()}
for name, station in stations.items():
    note(f"Scoring {name}")
    place = name.partition("_")[0]
    fitted = fit_margins(
        [rows for other, rows in error_tables.items() if not other.startswith(place)]
    )
    with networks_for(name), margins.overridden(fitted):
        figures = score_station(station)
    if len(np.unique(station.observed.days)) > 4 * CAMPAIGN_DAYS:
        trials = pd.DataFrame(
            row for each in station.planes for row in score_campaigns(station, each)
        )
        figures["campaigns offered a correction"] = trials.offered.mean()
        figures["month's error, uncorrected"] = trials.before.mean()
        figures["month's error, corrected"] = trials.after.mean()
        figures["month's error, worst campaign's rise"] = (trials.after - trials.before).max()
    table[TITLES.get(name, name)] = figures
table = pd.DataFrame(table).loc[
    list(dict.fromkeys(key for each in table.values() for key in each.index))
]
within = table.filter(like="within bounds", axis=0)
table = table.assign(mean=table.mean(axis=1), worst=within.min(axis=1))
print(table.round(1).to_string(na_rep=""), end="\n\n")
scores = {f"{site} {k}": float(v) for site in table for k, v in table[site].dropna().items()}
finish(scores | stand_in.figures() | inversion.figures())
