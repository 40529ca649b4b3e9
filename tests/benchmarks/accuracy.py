"""Every model at every station and interval, fitted without that station.

`--plot FILE` also draws the plot of the accuracy page. `--folds FOLDER` keeps the fits there, and
uses those that it finds.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import pyranode
from benchmarks.accuracy_plot import draw
from benchmarks.left_out import CHOSEN_ON, TABLE, shipped_without, train_folds
from benchmarks.report import finish, note
from benchmarks.scoring import Scored, own_step, rule
from pyranode.irradiance.separation.choice import NETWORKS
from pyranode_core import models
from support import needs
from support.skies import sun

OF_MINUTES = (
    *TABLE, "lanyu", "bondville_2023", "brasilia_2015", "brasilia_2019", "cachoeira_paulista",
    "de_aar",
)  # fmt: skip
LOGGED_COARSELY = (
    "desert_rock_3min", "golden_15min", "golden_best_hourly", "penn_state_3min", "sioux_falls_3min",
)  # fmt: skip
STEPS = (5, 15, 60)
UNTRAINED_STEP = 20
PUBLISHED = ("erbs", "engerer2", "dirint", "yang5", "starke3")
# GISPLIT's regression engine, which cannot be rerun, as docs/accuracy.md quotes it.
GISPLIT = dict(
    zip(
        OF_MINUTES,
        (26.2, 28.9, 32.3, 30.1, 31.7, 28.5, 28.9, 28.9, 30.1, 32.5, None, 53.6),
        strict=True,
    )
)


def score_minutes(name):
    station = Scored(name)
    figures = station.networks() | station.after_gaps() | station.with_spread()
    for model in dict.fromkeys((*models.NAMES, *NETWORKS, *PUBLISHED)):
        made = station.estimate(model)
        figures[model], figures[f"{model} bias"] = station.error(made)
        if model in (*NETWORKS, "erbs"):
            figures[f"{model} dni"] = station.error(made, "dni")[0]
            figures[f"{model} daily"] = station.sum_error(made, "D")
            figures[f"{model} monthly"] = station.sum_error(made, "M")
    figures["gisplit, quoted"] = GISPLIT[name]
    best = min(filter(None, (figures[model] for model in (*PUBLISHED, "gisplit, quoted"))))
    return figures | {f"{model} share": figures[model] / best for model in NETWORKS}


def score_coarse(name, step):
    station = Scored(name, step)
    figures = station.networks() | {"dirint": station.error(station.estimate("dirint"))[0]}
    return figures | {f"{model} share": figures[model] / figures["dirint"] for model in NETWORKS}


def graz():
    """Graz has no DHI, so no model has seen it."""
    measured, site = needs.station("graz")
    measured = measured["2017-04":"2017-09"]
    plane = measured["poa_30_180"]
    plane = plane[(sun(measured.index, **site).zenith < 80) & (measured.ghi > 20) & plane.notna()]
    figures = {}
    for model in ("erbs", "window-net"):
        for transposition in ("hay", "perez"):
            made = pyranode.estimate(
                measured.ghi, **site, tilt=30, azimuth=180, model=model, transposition=transposition
            )
            key = f"graz {model} {transposition}"
            figures[key], figures[f"{key} bias"] = rule["score"](made.poa_global, plane)
    return figures


def score_all(folder):
    """Return a table for each kind of interval, with a column for each station."""
    found = {f"{step} min": {} for step in (1, *STEPS, UNTRAINED_STEP)} | {"as logged": {}}
    for name in (*OF_MINUTES, *LOGGED_COARSELY):
        note(f"Scoring {name}")
        with shipped_without(name, folder):
            if name in LOGGED_COARSELY:
                found["as logged"][name] = score_coarse(name, own_step(name))
                continue
            found["1 min"][name] = score_minutes(name)
            for step in (*STEPS, UNTRAINED_STEP):
                found[f"{step} min"][name] = score_coarse(name, step)
    return {title: pd.DataFrame(columns, dtype=float) for title, columns in found.items()}


def summary(title, table):
    unseen = table[[name for name in table if not name.startswith(CHOSEN_ON)]]
    figures = {}
    for model in NETWORKS:
        for measure in ("share", "within bounds", "after gaps"):
            if (row := f"{model} {measure}") in unseen.index:
                figures[f"{title} {row}"] = float(unseen.loc[row].mean())
        figures[f"{title} {model} least within bounds"] = float(
            unseen.loc[f"{model} within bounds"].min()
        )
    return figures


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--plot")
parser.add_argument("--folds", type=Path)
options = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    folds = options.folds or Path(scratch)
    train_folds(folds)
    tables = score_all(folds)
    if options.plot:
        with shipped_without("abashiri", folds):
            draw(tables["1 min"][list(TABLE)], Scored("abashiri"), options.plot)
headlines = {f"{name} window-net": float(tables["1 min"][name]["window-net"]) for name in TABLE}
for title, table in tables.items():
    print(title, table.round(2).to_string(na_rep=""), sep="\n", end="\n\n")
    headlines |= summary(title, table)
finish(headlines | graz())
