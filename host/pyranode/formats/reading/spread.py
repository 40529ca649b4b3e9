"""GHI's spread within each interval: which columns hold it, and their values in W/m².

The spread is an extra. Nothing here refuses a file or changes a GHI value.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading.names import words
from pyranode.formats.reading.parts import Column, listed, quoted
from pyranode.formats.reading.units import in_watts, unit_of, without_unit
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.station.roles import SPREAD

# The words for each statistic, in a column's name or in a row under it. Campbell's TMx and TMn
# are the times of the extremes, and so are not here.
_STATISTICS = {
    "ghi_sd": ("sd", "std", "stdev", "stddev", "std dev", "st dev", "standard deviation"),
    "ghi_min": ("min", "minimum"),
    "ghi_max": ("max", "maximum"),
}
_MEAN = ("avg", "mean", "average")
# MIDC has "Global (stdev)" beside "Global Horizontal".
_IMPLIED = ("horizontal", "horiz")
# SOLRAD's names, which have nothing in common with those of its means.
_ALIASES = {"std_dw_psp": "ghi_sd", "std_direct": "dni_sd", "std_diffuse": "dhi_sd"}


def _terms(column: Column) -> list[str]:
    """Return the words and numbers of a name, without its unit. Numbers tell sensors apart."""
    name = without_unit(_ALIASES.get(column.name, column.name))
    pieces = re.split(r"(\d+)", name)
    terms = [term for piece in pieces for term in ([piece] if piece.isdigit() else words(piece))]
    return [term for term in terms if term not in _IMPLIED]


def _stated_under(column: Column) -> str | None:
    """Return the statistic that the rows under a name state, as TOA5's fourth line does."""
    under = f" {' '.join(words(column.unit))} "
    stated = (key for key, forms in _STATISTICS.items() if any(f" {x} " in under for x in forms))
    return next(stated, None)


def _statistic_of(column: Column, sensor: list[str]) -> str | None:
    """Return which of `SPREAD` a column holds for the sensor whose name has these terms."""
    terms = _terms(column)
    if terms == sensor:
        return _stated_under(column)
    extra = len(terms) - len(sensor)
    for at in range(len(sensor) + 1 if extra > 0 else 0):
        if terms[:at] + terms[at + extra :] == sensor:
            added = " ".join(terms[at : at + extra])
            if key := next((key for key, forms in _STATISTICS.items() if added in forms), None):
                return key
    return None


def choose_spread(
    header: Sequence[Column], ghi: Column | None, notes: list[str]
) -> dict[str, Column]:
    """Return the columns whose name is that of `ghi` with a statistic, by their key in `SPREAD`."""
    if ghi is None:
        return {}
    own = _terms(ghi)
    sensor = [term for term in own if term not in _MEAN]
    others = [column for column in header if column.position != ghi.position]
    held = {column: _statistic_of(column, sensor) for column in others}
    has_namesake = any(not held[column] and _terms(column) == own for column in others)
    chosen = {}
    for key in SPREAD:
        found = [column for column in others if held[column] == key]
        if len(found) == 1 and not has_namesake:
            chosen[key] = found[0]
        elif found:
            notes.append(
                f"Left out {key}: {listed(found)} may be of another sensor than "
                f"{quoted(ghi.name)}. Give each sensor its own name."
            )
    return chosen


def spread_in_watts(
    values: Mapping[str, Floats],
    columns: Mapping[str, Column],
    step_ms: int | None,
    notes: list[str],
) -> dict[str, Floats]:
    """Return the spread among `values` in W/m², missing wherever GHI is.

    A column that states no unit has GHI's. One that cannot be converted is left out, with a note.
    """
    converted = {}
    for key in (key for key in SPREAD if key in values):
        column, unit = columns[key], unit_of(columns[key])
        if unit and unit.factor is None:
            notes.append(f"Left out {key}: {quoted(column.name)} is in {quoted(unit.text)}.")
            continue
        try:
            watts = in_watts(values[key], column if unit else columns["ghi"], step_ms, [])
        except PyranodeError:
            notes.append(f"Left out {key}: {quoted(column.name)} does not fit its unit.")
            continue
        void = np.isnan(values["ghi"]) | ((watts < 0) & (key == "ghi_sd"))
        converted[key] = np.where(void, np.nan, watts)
    return converted


def pooled(values: Mapping[str, Floats], minutes: Ints) -> dict[str, Floats]:
    """Return each minute's spread in W/m², from that of its rows, which are equally long.

    It is missing unless every row that has GHI has it too.
    """
    keys = [key for key in SPREAD if key in values]
    if not keys:
        return {}
    ghi = pd.Series(values["ghi"]).groupby(minutes)
    found: dict[str, Floats] = {}
    for key in keys:
        rows = pd.Series(values[key] ** 2 if key == "ghi_sd" else values[key]).groupby(minutes)
        if key == "ghi_sd":  # the variance within the rows, and that between them
            whole = (rows.mean() + ghi.var(ddof=0)) ** 0.5
        else:
            whole = rows.min() if key == "ghi_min" else rows.max()
        found[key] = np.asarray(whole.where(rows.count() == ghi.count()), np.float64)
    return found
