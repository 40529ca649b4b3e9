"""Running all models on the same rows, and scoring them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.choice import ALL, BY_MINUTES, OWN
from pyranode.irradiance.separation.published.catalogue import FITTED, FIXED
from pyranode.irradiance.separation.split import to_e4
from pyranode.pipeline.rows import Rows
from pyranode.pipeline.split import without_hills
from pyranode.pipeline.steps import run
from pyranode.quality.components import Comparison
from pyranode.quality.screen import Screen
from pyranode.station.site import Plane, Plant
from pyranode.studies.comparison.metrics import scores
from pyranode_core.coefficients import Coefficients

_FOLDS = 4
_LEAST_ROWS = 5
_PASSING_SHARE = 0.9  # of an hour's minutes
_COLUMNS = {"dhi": "dhi", "dni": "dni", "poa": "poa_global"}

Quantities = dict[str, Floats]  # any of `dhi`, `dni` and `poa`, in W/m² for each row


@dataclass
class Contest:
    """The outcome of a comparison.

    `measured` is NaN in the rows that are not scored. `estimates` and `scores` are by model and
    then by quantity. `scores` lists the best model first, by its RMSE on the first quantity.
    """

    observed: Observed
    measured: Quantities
    estimates: dict[str, Quantities] = field(default_factory=dict)
    scores: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        """How many rows the best model was scored on, by quantity."""
        return {key: each["n"] for key, each in next(iter(self.scores.values())).items()}


def _measured(observed: Observed, planes: Sequence[Plane]) -> Quantities:
    """Return the quantities to score against, with NaN in the rows that fail quality control."""
    compared, found = Comparison(observed), {}
    if observed.diffuse() is not None:
        dhi = compared.fraction() * observed["ghi"]
        derived = (observed["ghi"] - dhi) / np.maximum(observed.cos_zenith, 0.01)
        dni = observed.columns.get("dni", derived)
        found = {"dhi": dhi, "dni": np.where(np.isnan(dhi), np.nan, dni)}
    if planes and "poa" in observed:
        found["poa"] = np.where(compared.usable("poa"), observed["poa"], np.nan)
    return found


def _averaged(fine: Observed, measured: Quantities, step: int) -> Quantities:
    """Return the `measured` quantities as means over `step` minutes.

    An interval is NaN unless 90 % of it passed quality control. Rows that failed are left out of
    its mean, but rows too dim to be judged count.
    """
    present = np.unique(fine.minutes // step, return_counts=True)[1] * fine.step / step
    too_dim = ~Comparison(fine).sun_up | (fine["ghi"] <= 20)  # to be judged, but part of the hour
    means = {}
    for key, values in measured.items():
        passed = present * fine.means(np.isfinite(values), step) >= _PASSING_SHARE
        read = fine.diffuse() if key == "dhi" else fine.columns.get(key, values)
        counted = np.where(too_dim, np.asarray(read), values)
        means[key] = np.where(passed, fine.means(counted, step), np.nan)
    return means


def _held_out(name: str, observed: Observed, fraction: Floats) -> Floats:
    """Return a fitted model's diffuse fractions, each day's from a fit that did not see it."""
    days = np.unique(observed.days[np.isfinite(fraction)])
    if len(days) < 2:
        raise PyranodeError("too few days")
    fold = np.searchsorted(days, observed.days) % min(_FOLDS, len(days))
    predicted = np.empty(len(observed))
    for number in np.unique(fold):
        unseen: Bools = fold == number
        predict = FITTED[name](observed.sky, np.where(unseen, np.nan, fraction))
        predicted[unseen] = predict(observed.sky)[unseen]
    return predicted


def _quantities(
    observed: Observed, plant: Plant, model: str, coefficients: Coefficients, given: Ints | None
) -> Quantities:
    """Return a model's results. `given` has a published model's diffuse fractions times 10,000."""
    rows = Rows(observed, plant, model, coefficients, np.ones(len(observed), np.bool_), None, given)
    columns = run([rows], screen=False)
    return {
        key: columns[name].to_numpy(np.float32) for key, name in _COLUMNS.items() if name in columns
    }


def _scored(estimated: Floats, measured: Floats, observed: Observed) -> dict[str, Any]:
    """Return the scores of the rows, and under `daily` and `monthly` those of sums in kWh/m²."""
    rows = np.isfinite(measured + estimated)
    pairs = pd.DataFrame({"estimated": estimated[rows], "measured": measured[rows]}, dtype=float)
    result: dict[str, Any] = dict(scores(*pairs.to_numpy().T))
    days = observed.days[rows].astype("datetime64[D]")
    for title, periods in (("daily", days), ("monthly", days.astype("datetime64[M]"))):
        sums = pairs.groupby(periods.astype(np.int64)).sum() * observed.step / 60000  # kWh/m²
        of_sums = scores(*sums.to_numpy().T)
        result[title] = {key: of_sums[key] for key in ("n", "rmse", "rrmse", "bias")}
    return result


def compare_models(
    fine: Observed,
    step: int,
    plant: Plant,
    planes: Sequence[Plane],
    coefficients: Coefficients,
    report: Callable[[int], None],
) -> Contest:
    """Run every model on the measurements `fine`, and score it on intervals of `step` minutes.

    If `step` is longer than the measured interval, our own models split the measured rows and their
    results are averaged, while published models split the averages. The first of `planes` is the
    one that `poa` measures. `report` is told how many models are done.
    """
    observed, measured = fine, _measured(fine, planes)
    if step != fine.step:
        possible = np.where(Screen(fine).sound("ghi"), fine["ghi"], np.nan)
        fine = replace(fine, columns={**fine.columns, "ghi": possible})
        observed, measured = fine.averaged(step), _averaged(fine, measured, step)
    contest = Contest(
        observed, {k: v for k, v in measured.items() if np.isfinite(v).sum() >= _LEAST_ROWS}
    )
    if not contest.measured:
        raise PyranodeError(
            f"Fewer than {_LEAST_ROWS} daylight rows pass quality control. Give more daylight, "
            "or see what fails with pyranode check."
        )

    fraction = measured.get("dhi", np.nan) / np.maximum(observed["ghi"], 1)
    unfitted, unshaded = [], without_hills(observed, plant)[0]
    plant = plant.model_copy(update={"planes": list(planes)})
    for done, name in enumerate(ALL):
        report(done)
        if name in BY_MINUTES and fine.step > 1:
            continue
        if name in OWN:
            made = _quantities(fine, plant, name, coefficients, None)
            made = made if observed is fine else {k: fine.means(v, step) for k, v in made.items()}
        else:
            try:
                split = (
                    FIXED[name](unshaded.sky)
                    if name in FIXED
                    else _held_out(name, unshaded, fraction)
                )
            except PyranodeError:
                unfitted.append(name)
                continue
            made = _quantities(observed, plant, name, coefficients, to_e4(split))
        contest.estimates[name] = made
        contest.scores[name] = {
            k: _scored(made[k], v, observed) for k, v in contest.measured.items()
        }

    for role, other in (("dhi", "DNI"), ("dni", "DHI")):
        if role in contest.measured and role not in fine:
            contest.notes.append(f"{role.upper()} was not measured: it comes from GHI and {other}.")
    if fine.step > 1:
        contest.notes.append(f"Left out, for they need one-minute data: {', '.join(BY_MINUTES)}.")
    if unfitted:
        contest.notes.append(
            f"Left out, for a fit needs DHI or DNI on two days or more: {', '.join(unfitted)}."
        )
    if "poa" in fine and not planes:
        contest.notes.append("To score the measured plane too, give its --tilt and --azimuth.")
    first = next(iter(contest.measured))
    contest.scores = dict(sorted(contest.scores.items(), key=lambda item: item[1][first]["rmse"]))
    return contest


def table_of(contest: Contest, quantity: str) -> pd.DataFrame:
    """Return one quantity's scores as a table to read."""
    titles = {"rmse": "RMSE", "rrmse": "RMSE %", "bias": "bias", "r": "r", "ksi": "KSI"}
    titles |= {"ksi_percent": "KSI %", "over": "OVER", "over_percent": "OVER %"}
    rows = {
        name: {
            title: f"{each[quantity][key]:.{3 if key == 'r' else 1}f}"
            for key, title in titles.items()
        }
        | {
            f"{period} %": f"{each[quantity][period]['rrmse']:.1f}"
            for period in ("daily", "monthly")
        }
        for name, each in sorted(contest.scores.items(), key=lambda item: item[1][quantity]["rmse"])
    }
    return pd.DataFrame.from_dict(rows, orient="index")
