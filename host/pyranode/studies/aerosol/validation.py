"""Checking sensors against a modelled clear sky, month by month, for soiling, drift and tilt."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.published.oumbe import clear_minutes
from pyranode.studies.aerosol.atmosphere import Atmosphere
from pyranode.studies.comparison.metrics import scores

_log = logging.getLogger(__name__)

_LEAST_ROWS = 30
_DEPARTS_FROM_PERCENT = 2
_SIDES_DIFFER_PERCENT = 3


def find_clear(observed: Observed, modelled: pd.DataFrame) -> Bools:
    """Return which rows have a clear sky.

    Consecutive minutes go through the filter of Oumbe et al. (2012). Scattered or coarse rows are
    clear if they lie near the `modelled` sky, within limits wide enough for a small loss to pass.
    """
    columns = observed.columns
    if observed.step == 1 and np.median(np.diff(observed.minutes, prepend=0)) == 1:
        return clear_minutes(observed.sky, columns.get("dhi"), columns.get("dni"))
    clear = observed.angles[0] < 83
    for role, within in (("ghi", 0.15), ("dni", 0.15), ("dhi", 0.35)):
        if role in observed:
            expected = modelled[role].to_numpy()
            clear &= np.abs(observed[role] - expected) < within * expected
    return clear


def _figures(rows: pd.DataFrame) -> dict[str, Any]:
    """Return the model's scores on some rows, with percentiles of both sides in W/m²."""
    found: dict[str, Any] = dict(scores(rows["modelled"].to_numpy(), rows["measured"].to_numpy()))
    for side in ("measured", "modelled"):
        found[f"{side}_percentiles"] = dict(
            zip((10, 50, 90), rows[side].quantile([0.1, 0.5, 0.9]), strict=True)
        )
    return found


def _departure(rows: pd.DataFrame, others: pd.DataFrame) -> float:
    """Return by how many percent one month's `rows` read above those of the other months.

    Rows are compared within their band of sun height and aerosol depth, because a model's own error
    changes with both, and so with the season. It is NaN with fewer than two other months.
    """
    if others["month"].nunique() < 2:
        return np.nan
    usual = others.groupby(["band", "month"])["ratio"].median().groupby("band").median()
    return float(100 * ((rows["ratio"] / rows["band"].map(usual)).median() - 1))


def _months(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Return each month's figures, with its departure and its afternoon's excess in percent."""
    months = {}
    for month, part in rows.groupby("month"):
        sides = part.groupby("afternoon")["ratio"].agg(["median", "size"])
        both = len(sides) == 2 and sides["size"].min() >= _LEAST_ROWS
        months[str(month)] = _figures(part) | {
            "departure": _departure(part, rows[rows["month"] != month]),
            "afternoon_less_morning": 100 * sides["median"].diff().iloc[-1] if both else np.nan,
        }
    return months


def _findings(role: str, months: dict[str, dict[str, Any]], departures: bool) -> list[str]:
    """Return a sentence for each sign of a fault. `departures` allows months to be compared."""
    found = []
    for month, each in months.items():
        departure, sides = each["departure"], each["afternoon_less_morning"]
        if departures and each["n"] >= _LEAST_ROWS and abs(departure) >= _DEPARTS_FROM_PERCENT:
            cause = (
                "That is a loss: check for soiling or drift"
                if departure < 0
                else "Check its calibration"
            )
            found.append(
                f"{month}: {role.upper()} reads {departure:+.1f} % against the other "
                f"months. {cause}."
            )
        if abs(sides) >= _SIDES_DIFFER_PERCENT:
            part = "tracker" if role == "dni" else "level"
            found.append(
                f"{month}: {role.upper()} reads {sides:+.1f} % after noon against before. Check "
                f"the {part} and the clock."
            )
    return found


def validate(
    observed: Observed, modelled: pd.DataFrame, marked: Bools | None, air: Atmosphere
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Compare the clear rows with the `modelled` sky, and return `(figures, pairs)`.

    `figures` has each component's scores, overall and under `months`, and `findings` in words.
    `pairs` has each component's table of the measured and modelled values that were scored.

    The clear rows are those `marked`, or with no marks those that `find_clear` finds. Months are
    judged only against measured aerosol: real air departs far from a climatology or a constant.
    """
    if marked is not None:
        _log.info("The clear rows are those that the file marks.")
    clear = find_clear(observed, modelled) if marked is None else marked
    common = pd.DataFrame(
        {
            "month": observed.days.astype("datetime64[D]").astype("datetime64[M]").astype(str),
            "afternoon": observed.angles[1] > 180,
            "band": (10 * observed.cos_zenith).astype(int) * 10
            + np.digitize(modelled["aod700"], [0.05, 0.1, 0.2]),
        }
    )
    figures: dict[str, Any] = {"findings": []}
    pairs = {}
    for role in [role for role in ("dni", "ghi", "dhi") if role in observed]:
        rows = common.assign(measured=observed[role], modelled=modelled[role].to_numpy())
        rows = rows[clear & (rows["measured"] > 0) & (rows["modelled"] > 0)]
        if len(rows) >= _LEAST_ROWS:
            pairs[role] = rows = rows.assign(ratio=rows["measured"] / rows["modelled"])
            figures[role] = _figures(rows) | {"months": _months(rows)}
            # The models' diffuse is too rough to judge a sensor by.
            if air.aod700 is not None and role != "dhi":
                figures["findings"] += _findings(role, figures[role]["months"], air.is_measured)
    if not pairs:
        raise PyranodeError(
            f"Fewer than {_LEAST_ROWS} rows are clear and have an aerosol depth. "
            "Give a longer file, or aerosol data for the same days."
        )
    return figures, pairs


def verdict(figures: dict[str, Any], air: Atmosphere) -> list[str]:
    """Return the findings, or why there are none."""
    if not air.is_measured:
        why = "Without --aerosol, a change in the sensor cannot be told from one in the air."
        return [*figures["findings"], why]
    months = [figures[role]["months"].values() for role in ("dni", "ghi") if role in figures]
    if not any(np.isfinite(each["departure"]) for some in months for each in some):
        return [*figures["findings"], "Comparing months with each other takes three of them."]
    return figures["findings"] or ["No month departs from the others."]


def month_table(figures: dict[str, Any]) -> pd.DataFrame:
    """Return one component's figures as a table to read."""
    titles = {
        "n": "rows",
        "rbias": "bias %",
        "rrmse": "RMSE %",
        "ksi": "KSI",
        "departure": "departure %",
    }
    rows = {
        name: {
            title: f"{each.get(key, np.nan):.{key != 'n':d}f}".replace("nan", "")
            for key, title in titles.items()
        }
        | {
            f"{side} 10/50/90 %": "/".join(f"{v:.0f}" for v in each[f"{side}_percentiles"].values())
            for side in ("measured", "modelled")
        }
        for name, each in (figures["months"] | {"all": figures}).items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")
