"""Turning years, months and days into time, and settling whether the day or the month is first."""

import re

import numpy as np

from pyranode.formats.reading.parts import DAY_MS, Ask
from pyranode.formats.reading.stamps import Fields
from pyranode.irradiance.arrays import Ints

NO_TIME = -(1 << 60)  # so far back that it stays there when a time of day is added
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FIRST_YEAR, _LAST_YEAR = 1900, 2200
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)


def midnights_ms(year: Ints, month: Ints, day: Ints) -> Ints:
    """Return each date's start in milliseconds since 1970, or NO_TIME if there is no such day."""
    year = np.where((year >= 0) & (year < 100), year + np.where(year < 69, 2000, 1900), year)
    valid = (year >= _FIRST_YEAR) & (year < _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - _FIRST_YEAR) * 12 + month - 1, 0)
    days = _MONTH_STARTS[months] + day - 1
    return np.where(valid & (days < _MONTH_STARTS[months + 1]), days * DAY_MS, NO_TIME)


def order_in(label: str) -> str | None:
    """Return the order that a header such as DATE (MM/DD/YYYY) states."""
    found = re.search(r"(?i)(dd|mm|yy)(?:yy)?\W(dd|mm)\W(yy|dd)", label)
    order = "".join(part[0].lower() for part in found.groups()) if found else None
    return order if order in ORDERS else None


def _in_order(fields: Fields, order: str) -> Ints:
    written = dict(zip(order, (fields.day, fields.month, fields.year), strict=True))
    return midnights_ms(
        np.where(fields.unordered, written["y"], fields.year),
        np.where(fields.unordered, written["m"], fields.month),
        np.where(fields.unordered, written["d"], fields.day),
    )


def _runs_on(days: Ints, clock_ms: Ints) -> bool:
    """Whether the rows run on across midnight: most changes of date take less than a day."""
    known = (days != NO_TIME) & (clock_ms >= 0)
    changes = np.diff(days[known]) != 0
    waits = np.abs(np.diff((days + clock_ms)[known]))[changes]
    return 2 * int((waits < DAY_MS).sum()) > len(waits)


def dates_ms(
    fields: Fields, clock_ms: Ints, order: str | None, notes: list[str], asks: list[Ask]
) -> tuple[Ints, str | None]:
    """Return the start of each stamp's date, in ms since 1970, and the order if that is settled.

    With no `order`, it takes the one that gives the fewest impossible dates. A tie goes to day
    first if the dates have dots, and else to the order in which the rows run on from day to day,
    judged with their times of day `clock_ms`. If that leaves it open, the user is asked.
    """
    if not fields.unordered.any():
        return midnights_ms(fields.year, fields.month, fields.day), order
    if order is not None:
        notes.append(f"Dates are read {ORDERS[order]}.")
        return _in_order(fields, order), order
    orders = ["dmy", "mdy", "ymd"] if fields.spellings == {"year first?"} else ["dmy", "mdy"]
    readings = {name: _in_order(fields, name) for name in orders}
    faults = {name: int((days == NO_TIME).sum()) for name, days in readings.items()}
    best = [name for name in orders if faults[name] == min(faults.values())]
    order = best[0]
    differ = np.any([readings[name] != readings[order] for name in best], axis=0)
    if not differ.any():
        notes.extend([f"Dates are read {ORDERS[order]}."] * (len(best) == 1))
    elif fields.spellings == {"dots"} and order == "dmy":
        notes.append("Dates with dots are assumed day first; change it with --date-order mdy.")
    elif len(running := [name for name in best if _runs_on(readings[name], clock_ms)]) == 1:
        order = running[0]
        notes.append(
            f"Dates are read {ORDERS[order]}, for only so do the rows run on from day to day; "
            "--date-order changes it."
        )
    else:
        row = int(differ.argmax())
        days = " or ".join(
            f"{np.datetime64(int(readings[name][row]), 'ms').astype('datetime64[D]')}"
            for name in best
            if readings[name][row] != NO_TIME
        )
        options = " or ".join(f"--date-order {name}" for name in best)
        message = (
            "the dates do not show whether the day or the month comes first: one of them "
            f"may be {days}. Give {options}."
        )
        asks.append(Ask(message, ("--date-order", "ORDER")))
    return readings[order], order if differ.any() or len(best) == 1 else None
