"""Fitting `irradiance.margins` to measured planes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.transpose import Facing
from pyranode.irradiance.uncertainty import margins
from pyranode.pipeline.series import results_of
from pyranode.station.site import Plane, Plant
from pyranode_core.models import DEFAULT
from pyranode_training.stations import read_table

_MISSED = 0.1  # the share of rows that the bounds may leave out
_LEAST_DAYS_A_MONTH = 10
_FOUR_SIDES = (0, 90, 180, 270)
_TRACKER = {
    "tilt": 0, "azimuth": 180, "tracker": {"max_angle": 50, "gcr": 0.35},
    "rows": {"height": 1.5, "width": 2}, "bifacial": True, "albedo": "measured",
}  # fmt: skip


def _fixed(tilts: Sequence[int], azimuths: Sequence[int], **more: Any) -> dict[str, dict[str, Any]]:
    return {f"poa_{t}_{a}": {"tilt": t, "azimuth": a, **more} for t in tilts for a in azimuths}


# By station: the first day that its notes call sound, the day after the last, and its planes.
STATIONS = {
    "graz": ("2017-04-01", "2017-10-01", _fixed([30], [180])),
    "holzkirchen": ("2013", "2014", _fixed([90], _FOUR_SIDES)),
    "ny_alesund_glob": (
        "2025-04-01",
        "2025-05-15",
        _fixed([45, 90], _FOUR_SIDES, albedo="measured"),
    ),
    "golden_best_hourly": ("2021", "2023", {"poa_front": _TRACKER}),
}


@dataclass(frozen=True)
class MeasuredPlanes:
    """A station with pyranometers in planes. `planes` has their settings, by measured column."""

    observed: Observed
    planes: dict[str, dict[str, Any]]

    def scored(self, column: str) -> Bools:
        """Return which rows count: a zenith under 80°, GHI over 20 W/m², and a measured value."""
        observed = self.observed
        return (observed.angles[0] < 80) & (observed["ghi"] > 20) & np.isfinite(observed[column])

    def estimate(self, column: str, transposition: str) -> tuple[pd.DataFrame, Plane]:
        """Return the default model's results for a measured column's plane, and that plane."""
        plane = Plane.model_validate(self.planes[column] | {"transposition": transposition})
        plant = Plant(**self.observed.site.model_dump(), planes=[plane])
        return pd.concat(results_of(self.observed, plant, DEFAULT)), plane


def read_planes(folder: Path) -> dict[str, MeasuredPlanes]:
    """Return each of `STATIONS` by name, cut to the days on which it can be trusted."""
    found = {}
    for name, (*days, planes) in STATIONS.items():
        whole = read_table(folder, name)
        rows = slice(
            *np.searchsorted(whole.minutes, np.array(days, "datetime64[m]").astype(np.int64))
        )
        columns = {key: values[rows] for key, values in whole.columns.items()}
        found[name] = MeasuredPlanes(
            replace(whole, minutes=whole.minutes[rows], columns=columns), planes
        )
    return found


def _rows(station: MeasuredPlanes, transposition: str) -> pd.DataFrame:
    """Return the scored rows of all planes, with bounds that lack the transposition's error."""
    observed, tables = station.observed, []
    for column in station.planes:
        with margins.overridden(margins.Margins((0, 0), (0, 0), 1, 1)):
            made, plane = station.estimate(column, transposition)
        ghi, dhi, dni = (made[name].to_numpy() for name in ("ghi", "dhi", "dni"))
        tilt = Facing(Components(ghi, dhi, dni, dni, *observed.angles), plane).front.tilt
        made = made.assign(measured=observed[column], tilt=tilt, day=observed.days, plane=column)
        tables.append(made[station.scored(column)])
    return pd.concat(tables)


def _bounds(rows: pd.DataFrame, shares: Sequence[float]) -> tuple[Floats, Floats]:
    columns = {name: rows[name].to_numpy() for name in ("poa_global", "tilt", "dhi")}
    squares = [
        (rows[end].to_numpy() - columns["poa_global"]) ** 2 for end in ("poa_low", "poa_high")
    ]
    return margins.poa_bounds(
        squares, (shares[0], shares[1]), columns["tilt"], columns["dhi"], columns["poa_global"]
    )


def _fit_shares(places: Sequence[pd.DataFrame]) -> tuple[float, float]:
    """Return a transposition's error as shares of DHI and of the plane's irradiance.

    They minimise the interval score of Gneiting and Raftery (2007), with every station counting
    alike.
    """

    def score(shares: Sequence[float]) -> float:
        total = 0.0
        for rows in places:
            (low, high), measured = _bounds(rows, shares), rows["measured"].to_numpy()
            outside = np.maximum(low - measured, 0) + np.maximum(measured - high, 0)
            total += np.log((high - low + 2 / _MISSED * outside).mean())
        return total

    found = optimize.minimize(score, [0.2, 0.1], method="Nelder-Mead", options={"xatol": 1e-3})
    of_dhi, of_all = np.abs(found.x).round(3).tolist()
    return of_dhi, of_all


def needed_shares(rows: pd.DataFrame, shares: Sequence[float], period: str) -> Floats:
    """Return each plane's error over a day or month, as a share of the distance to its bound.

    The bound is the sum of the rows' own bounds. `period` is "D" for days or "M" for months.
    """
    low, high = _bounds(rows, shares)
    periods = rows["day"].to_numpy().astype("datetime64[D]").astype(f"datetime64[{period}]")
    groups = rows.assign(low=low, high=high, period=periods).groupby(["plane", "period"])
    sums = groups[["measured", "poa_global", "low", "high"]].sum()
    sums = sums[groups["day"].nunique() >= (_LEAST_DAYS_A_MONTH if period == "M" else 1)]
    error = sums["measured"] - sums["poa_global"]
    return (error / (sums["high"].where(error > 0, sums["low"]) - sums["poa_global"])).to_numpy()


def fit_margins(stations: Sequence[MeasuredPlanes]) -> margins.Margins:
    """Return the margins that aim to bound 90 % of the stations' rows, days and months."""
    places = {each: [_rows(station, each) for station in stations] for each in ("hay", "perez")}
    shares = {each: _fit_shares(rows) for each, rows in places.items()}

    def left_in(period: str) -> float:
        needed = [
            needed_shares(rows, shares[each], period) for each in places for rows in places[each]
        ]
        evenly = np.concatenate([np.quantile(each, np.linspace(0, 1, 101)) for each in needed])
        return round(float(np.quantile(evenly, 1 - _MISSED)), 2)

    return margins.Margins(shares["hay"], shares["perez"], left_in("D"), left_in("M"))
