"""Twelve months side by side. Of a month that was issued, the last revision's figures stand."""

import json
import math
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any

from pyranode.errors import PyranodeError
from pyranode.reporting.figures import YEARS, Figures, month_figures, plain
from pyranode.reporting.month import against_issued
from pyranode.reporting.page import year_page
from pyranode.reporting.revisions import Report
from pyranode.station.progress import Progress, no_progress
from pyranode.store.db.database import Database
from pyranode.store.periods.period import Periods
from pyranode.store.read.export import Request

_OF_A_MONTH = (
    "month start end in_progress made_with ghi_kwh_m2 ghi_total no_total completeness metered_kwh "
    "metered_daylight_share performance temperatures notes remarks"
)
_LEAST_SHARE = 0.9  # of each month's daylight, for the year to have an energy or a ratio
_OF_A_PLANE = ("name", "irradiation_kwh_m2", "measured_kwh_m2", "measured_completeness", "total")


def _month(db: Database, today: Figures) -> Figures:
    """Return the figures of a month that stand, given today's."""
    issued, last = against_issued(db, today)
    figures = last.figures if last else today
    return {key: figures[key] for key in _OF_A_MONTH.split()} | {
        "planes": [{key: plane.get(key) for key in _OF_A_PLANE} for plane in figures["planes"]],
        "status": figures.get("status", "draft" if today["periods"] else "empty"),
        "issued": issued,
    }


def _light(totals: Sequence[Figures]) -> Figures:
    """Add up months' totals. Their bounds are added too, since their errors may all lie one way."""
    sums = {
        key: sum(math.nan if each[key] is None else each[key] for each in totals)
        for key in ("kwh_m2", "low_kwh_m2", "high_kwh_m2")
    }
    filled = sum(each["kwh_m2"] * each["filled_share"] for each in totals)
    return sums | {"filled_share": filled / (sums["kwh_m2"] or 1)}


def _ratio(performances: Sequence[Figures]) -> float:
    """Return the energy over what the rating gives, so that each month counts by its light."""
    rated_kwh = sum(each["peak_kw"] * each["reference_yield_h"] for each in performances)
    return float(sum(each["energy_kwh"] for each in performances) / (rated_kwh or math.nan))


def _total_of(month: Figures, plane: str) -> Figures | None:
    return next((each["total"] for each in month["planes"] if each["name"] == plane), None)


def _is_polar_night(month: Figures) -> bool:
    return month["completeness"]["daylight"] is None


def _energy_of(month: Figures) -> float | None:
    enough = _is_polar_night(month) or (month["metered_daylight_share"] or 0) >= _LEAST_SHARE
    return month["metered_kwh"] if enough else None


def _performance_of(month: Figures) -> Figures | None:
    if _is_polar_night(month) and month["metered_kwh"] is not None:
        return {"energy_kwh": month["metered_kwh"], "peak_kw": 0, "reference_yield_h": 0}
    found = month["performance"]
    return found if found and (found["daylight_share"] or 0) >= _LEAST_SHARE else None


def _meet(before: Figures, after: Figures) -> bool:
    return datetime.fromisoformat(before["end"]) == datetime.fromisoformat(after["start"])


def _sums(months: Sequence[Figures], notes: list[str]) -> Figures | None:
    """Return each sum that all twelve months have a figure for, and note why any is lacking."""

    def named(chosen: Callable[[Figures], bool]) -> str:
        return ", ".join(each["month"] for each in months if chosen(each))

    def of_all(what: str, part: Callable[[Figures], Any], add: Callable[[list[Any]], Any]) -> Any:
        parts = [part(each) for each in months]
        if None not in parts:
            return add(parts)
        if parts.count(None) < len(parts):
            lacking = named(lambda each: part(each) is None)
            notes.append(f"The year has no {what}, because too little was recorded in {lacking}.")
        return None

    if running := named(lambda each: each["in_progress"]):
        notes.append(f"The year has no sums, because {running} is not over.")
    elif empty := named(lambda each: each["status"] == "empty"):
        notes.append(f"The year has no sums, because no minutes are stored for {empty}.")
    elif apart := [b["month"] for a, b in pairwise(months) if not _meet(a, b)]:
        notes.append(
            f"The year has no sums, because {apart[0]} does not begin where the month before it "
            "ends. Report and issue all months with the same --tz."
        )
    else:
        names = dict.fromkeys(plane["name"] for each in months for plane in each["planes"])
        return {
            "ghi_total": of_all("total for level ground", itemgetter("ghi_total"), _light),
            "planes": [
                {"name": n, "total": of_all(f"total for {n}", partial(_total_of, plane=n), _light)}
                for n in names
            ],
            "metered_kwh": of_all("energy", _energy_of, sum),
            "ratio": of_all("performance ratio", _performance_of, _ratio),
        }
    return None


def _notes(months: Sequence[Figures]) -> list[str]:
    """Return what a reader of the months' figures alone would miss."""
    notes = [
        f"Warning: today's figures of {each['month']} differ from revision "
        f"{each['issued']['revision']}, which stands here. That month's report says how and why."
        for each in months
        if each["issued"] and each["issued"]["differences"]
    ]
    metered = [each for each in months if each["metered_kwh"] is not None]
    if gaps := [
        each["month"] for each in metered if each["metered_daylight_share"] not in (1, None)
    ]:
        notes.append(
            f"The meter's record has gaps in {', '.join(gaps)}. What the plant made in them is in "
            "no energy or ratio."
        )
    if remarked := [m["month"] for m in months if m["remarks"] and m["status"] != "empty"]:
        notes.append(f"Read the remarks in the monthly report of {', '.join(remarked)}.")
    return notes


def year_report(
    db: Database, periods: Periods, year: str, asked: Request, progress: Progress = no_progress
) -> Report:
    """Return the report of a year such as `2026`. `docs/report.md` lists the keys."""
    if not re.fullmatch("[0-9]{4}", year) or int(year) not in YEARS:
        raise PyranodeError(
            f"{year!r:.40} is no year from {YEARS[0]} to {YEARS[-1]}. Give one such as 2026."
        )
    months = []
    with progress(f"Reading {year}", 12) as done:
        for number in range(1, 13):
            today = month_figures(db, periods, f"{year}-{number:02}", asked)
            months.append(_month(db, today))
            done(number)
    notes = _notes(months)
    figures = {key: today[key] for key in ("station", "site", "made", "made_with")}
    figures |= {"year": year, "months": months, "sums": plain(_sums(months, notes)), "notes": notes}
    return Report(json.dumps(figures, indent=2) + "\n", year_page(figures))
