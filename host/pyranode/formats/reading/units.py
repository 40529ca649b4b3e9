"""The unit of a column, and its values in W/m²."""

import re
from dataclasses import dataclass

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.formats.reading.names import folded, plain
from pyranode.formats.reading.parts import Column, quoted
from pyranode.irradiance.arrays import Floats
from pyranode.station.roles import Role

_PER_AREA = re.compile(
    r"(?P<scale>(?<![\d.])0\.0*1 ?)?"
    r"(?<![a-z])(?P<prefix>kilo|[kmu])?(?P<base>w[ ._-]?hr?|watts?|w|joules?|j|cal)"
    r"[ ._*·/-]*(?:per[ _]?)?(?:sq[ ._]*(?P<square>c?m)|(?P<length>c?m)(?:eters?|etres?)?"
    r"(?:[ ^*_{(−-]*2|[?\ufffd]+))(?!\d)"
    r"(?:(?: ?/ ?|[ .·*](?=[a-z]+\^?[-−]1))(?P<per>s|sec|min|h|hr|hour|d|day)(?![a-z])"
    r"(?:\^?[-−]1)?)?",
    re.IGNORECASE,
)
_BARE = re.compile(r"(?:slr|[_ (\[]|^)(?P<prefix>[km])(?P<base>wh|w|j)(?![a-z])", re.IGNORECASE)
_FOREIGN = re.compile(
    r"(?<![a-z])(?:[mμu]v|(?:milli|micro)?volts?|vdc|ma|[μum]?mol|k?lux|lx|counts"
    r"|btu|cal(?=/)|deg ?[cf]?)(?![a-z])|°[cf]|%|(?:^|[(\[_])[va](?:[)\]]|$)(?<!_a)"
)
_ANY_FRACTION = re.compile(r"[^\s(\[]*(?:/|m-2)[^\s)\]]*")
_LANGLEYS = re.compile(r"(?i)(?<![a-z])(?:ly|langleys?)(?![a-z])")
_MJ_AN_HOUR = re.compile(r"\bMJ/hr\b")  # NASA POWER leaves out the area
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_POSITIVE_CODES = (6999, 7999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 2147483647)


@dataclass(frozen=True)
class Unit:
    text: str
    factor: float | None  # to W/m², or for a sum to J/m²; None if it is no irradiance
    is_sum: bool = False


def irradiance_unit(text: str) -> Unit | None:
    """Return the unit of power or energy per area that a text holds."""
    text = _MJ_AN_HOUR.sub("MJ/m2/h", _LANGLEYS.sub("cal/cm2", plain(text)))
    found = _PER_AREA.search(text)
    return _unit(found, found["square"] or found["length"]) if found else None


def unit_in_title(line: str) -> Unit | None:
    """Return the unit that a line above the header names. "Total: 5.3 kWh/m²" names none."""
    unit = irradiance_unit(line)
    amount = unit and re.search(rf"(?<![\w.])\d[\d.,]* ?{re.escape(unit.text)}", plain(line))
    return None if amount else unit


def without_unit(name: str) -> str:
    """Return a name with no unit of power or energy per area."""
    return _PER_AREA.sub(" ", plain(name))


def _unit(found: re.Match[str], length: str) -> Unit:
    base, prefix = found["base"].lower(), (found["prefix"] or " ")[0].lower()
    # Case cannot be trusted, and nobody logs sunlight in millijoules or megawatts.
    factor = {" ": 1.0, "k": 1e3, "u": 1e-6, "m": 1e6 if base[0] == "j" else 1e-3}[prefix]
    factor *= (3600 if "h" in base else 1) * (1e4 if length.lower() == "cm" else 1)
    more = found.groupdict()
    factor *= float(more.get("scale") or 1) * (4.184 if base == "cal" else 1)
    is_sum = base[0] in "jc" or "h" in base
    if is_sum and more.get("per"):  # a sum for each hour, say, is a power
        factor, is_sum = factor / _SECONDS[more["per"][0].lower()], False
    return Unit(found[0].strip("_ (["), factor, is_sum)


def unit_of(column: Column) -> Unit | None:
    """Return the unit that the header states, under the name or else in it."""
    for text in (column.unit, column.name):
        if unit := irradiance_unit(text):
            return unit
        if foreign := _FOREIGN.search(folded(text)):
            return Unit(text if text is column.unit else foreign[0].strip("_([])"), None)
        if text is column.unit and (unknown := _ANY_FRACTION.search(text)):
            return Unit(unknown[0], None)
        if bare := _BARE.search(plain(text)):
            return _unit(bare, "m")
    return None


def without_codes(values: Floats, *, positive: bool) -> Floats:
    """Return values with the loggers' codes for "missing", such as -9999, as NaN.

    With `positive`, codes such as 7999 count too.
    """
    coded = (values <= -999) | np.isinf(values) | np.isin(values, (-99, -99.9, -99.99))
    if positive:
        coded |= np.isin(values, _POSITIVE_CODES)
    return np.where(coded, np.nan, values)


def in_watts(values: Floats, column: Column, step_ms: int | None, notes: list[str]) -> Floats:
    """Return a column in W/m². A sum needs the length of its interval."""
    unit, name = unit_of(column), quoted(column.name)
    if unit is None or unit.factor is None:
        return values
    factor = unit.factor
    if unit.is_sum and len(values):
        if step_ms is None:
            raise PyranodeError(
                f"column {name} holds sums in {unit.text}, and the stamps show no regular "
                "interval to divide by. Convert it to W/m²."
            )
        factor /= step_ms / 1000
    if factor != 1:
        notes.append(f"{name} converted from {unit.text} to W/m².")
        if (values * factor > 3000).sum() > 0.1 * (values > 0).sum():
            raise PyranodeError(
                f"column {name}, read as {unit.text}, is far brighter than the sun. Correct the "
                "unit in the header; a running total must first be turned into W/m²."
            )
    return values * factor


# For the roles that are not light: other units, each with its factor and its offset.
_OTHER_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "°C": {
        r"(?:°|deg(?:rees?)? ?)?f(?:ahrenheit)?": (1 / 1.8, -32 / 1.8),
        "k(?:elvin)?": (1, -273.15),
    },
    "m/s": {"km/?hr?|kph": (1 / 3.6, 0), "mph": (0.44704, 0), "kn(?:ots?)?|kts?": (1852 / 3600, 0)},
    "kW": {"w(?:atts?)?": (1e-3, 0), "mw": (1e3, 0)},
    "": {"%|percent": (0.01, 0)},
}


def cell_unit(text: str) -> Unit | None:
    """Return the unit that stands after a number in a cell, or None if the text is no unit.

    Units that differ only by a prefix have a factor each, to the one without.
    """
    text = folded(text)
    if _PER_AREA.fullmatch(text):
        return irradiance_unit(text)
    if power := {"w": 1.0, "kw": 1e3, "mw": 1e6}.get(text):
        return Unit(text, power)
    others = [pattern for units in _OTHER_UNITS.values() for pattern in units]
    known = _FOREIGN.fullmatch(text) or re.fullmatch("|".join([*others, "m/s"]), text)
    # A single letter may as well be a flag.
    return Unit(text, None) if known and not (len(text) == 1 and text.isalpha()) else None


def in_own_unit(values: Floats, column: Column, role: Role, notes: list[str]) -> Floats:
    """Return a column that is not irradiance, such as a temperature, in its role's unit.

    It is converted if the header names another unit, such as °F.
    """
    name = re.sub(r"(?i)[_ ](?:avg|mean|average)$", "", column.name)
    ending = re.search(r"[(\[_ ]([^()\[\]_ ]+)[)\]]?$", folded(name))
    text = folded(column.unit).strip("()[]") or (ending[1] if ending else "")
    text = "f" if not column.unit and folded(name).startswith("airtf") else text
    for pattern, (factor, offset) in _OTHER_UNITS.get(role.unit, {}).items():
        if re.fullmatch(pattern, text):
            notes.append(f"{quoted(column.name)} converted to {role.unit or 'a fraction'}.")
            return values * factor + offset
    return values
