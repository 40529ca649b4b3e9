"""How to read one table: its dialect's conventions, filled in with what its header states."""

import datetime
import re
from dataclasses import dataclass, replace

from pyranode.errors import PyranodeError
from pyranode.formats.reading import titles
from pyranode.formats.reading.dialects import DIALECTS, Dialect
from pyranode.formats.reading.layout import TableLayout, split
from pyranode.formats.reading.names import folded, marks_another_value, role_of, without_brackets
from pyranode.formats.reading.parts import Column
from pyranode.formats.reading.units import irradiance_unit, unit_in_title, unit_of
from pyranode.station.roles import ROLES
from pyranode.station.zones import parse_zone

_SEPARATED = {",": "CSV", ";": "CSV with semicolons", "\t": "tab-separated text"}
_FLAGS = re.IGNORECASE | re.MULTILINE
_LONGEST_TITLE = 2000  # characters that are searched
_LONGEST_CODE = 8  # letters of a name, such as Q, that a legend may explain
_UNIT_COLUMNS = ("unit", "units", "unit_of_measurement", "uom", "einheit")


@dataclass(frozen=True)
class Conventions:
    """How to read one table. A field with the name of one in `Dialect` means the same."""

    format: str
    header: list[Column]
    clock: dict[str, Column]  # by part of a stamp; empty if they are to be looked for
    zone: datetime.tzinfo | None
    usual_zone: datetime.tzinfo | None  # one that --tz can change
    stamp: str | None
    offset_ms: int  # to add to every stamp
    date_order: str | None
    site: dict[str, float]
    long_rows: bool
    missing: float | None


def _bare(name: str) -> str:
    return without_brackets(folded(name))


def _fits(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, _bare(name)) or re.fullmatch(pattern, folded(name)))


def _recognise(layout: TableLayout, above: str) -> tuple[Dialect, dict[str, str]]:
    """Return a table's dialect, and what the groups of its patterns caught."""
    names = "\n".join(map(_bare, layout.names))
    for dialect in DIALECTS:
        in_titles = re.search(dialect.titles, above, _FLAGS)
        if in_titles and (in_names := re.search(dialect.names, names, _FLAGS)):
            caught = in_titles.groupdict() | in_names.groupdict()
            return dialect, {key: text for key, text in caught.items() if text}
    return Dialect(_SEPARATED.get(layout.separator, "a text table")), {}


def _two_line_names(layout: TableLayout) -> list[str]:
    """Return the names with their first words, which stand in the line above."""
    above, line = layout.titles[-1], layout.lines[layout.header_line]
    if layout.separator == " ":  # a word belongs to the first name that ends after its start
        ends = [word.end() for word in re.finditer(r"\S+", line)]
        firsts = [""] * (len(ends) + 1)
        for word in re.finditer(r"\S+", above):
            firsts[sum(end <= word.start() for end in ends)] += f" {word[0]}"
    else:
        firsts = split(above, layout.separator)
    firsts += [""] * len(layout.names)
    return [f"{first} {name}".strip() for first, name in zip(firsts, layout.names, strict=False)]


def _by_titles(
    name: str, role: str | None, rank: int, layout: TableLayout
) -> tuple[str | None, int]:
    """Return a column's role and rank, using the titles where its name says little.

    A legend may explain a short name such as Q, and a stated tilt makes a vague "irradiance" POA.
    """
    vague = (role, rank) == ("ghi", 2)
    if vague or (role is None and len(name) <= _LONGEST_CODE):
        explained, certainty = role_of(titles.legend_of(name, layout))
        if explained in ("ghi", "dhi", "poa") and certainty < 2:
            return explained, 2
    return ("poa" if vague and titles.states_a_tilt(layout) else role), rank


def _column(position: int, name: str, layout: TableLayout, dialect: Dialect) -> Column:
    under = [row[position] for row in layout.unit_rows if any(row[position : position + 1])]
    declared = next((text for key, text in dialect.columns.items() if _fits(key, name)), "?")
    given, _, unit = declared.partition(" ")
    role, rank = role_of(name) if given == "?" else (given or None, 0)
    if any(map(marks_another_value, under)):
        role = None
    elif given == "?":
        role, rank = _by_titles(name, role, rank, layout)
    estimated = dialect.estimates is not None and _fits(dialect.estimates, name)
    return Column(position, name, unit or " ".join(under), role, rank, estimated)


def _header(layout: TableLayout, dialect: Dialect) -> list[Column]:
    names = _two_line_names(layout) if dialect.two_lines else layout.names
    header = [_column(position, name, layout, dialect) for position, name in enumerate(names)]
    stated = [unit_in_title(line[:_LONGEST_TITLE]) for line in layout.titles]
    for at in (column.position for column in header if _bare(column.name) in _UNIT_COLUMNS):
        stated += [irradiance_unit(row[at]) for row in layout.sample if len(row) > at]
    units = {(unit.factor, unit.is_sum): unit for unit in stated if unit}
    common = next(iter(units.values())) if len(units) == 1 else None

    def with_unit(column: Column) -> Column:
        """Give a column with no unit that of its legend, or else the table's only one."""
        if not units or unit_of(column):
            return column
        own = unit_in_title(titles.legend_of(column.name, layout))
        if not (unit := own or common):
            return column
        is_value = own or _bare(column.name) in titles.VALUE_COLUMNS
        if ROLES[column.role].is_light if column.role else is_value:
            return replace(column, unit=unit.text)
        return replace(column, unit_if_light=unit.text)

    return list(map(with_unit, header))


def conventions_of(layout: TableLayout) -> Conventions:
    above = "\n".join(line[:_LONGEST_TITLE] for line in layout.titles)
    dialect, caught = _recognise(layout, above)
    if dialect.refusal:
        raise PyranodeError(dialect.refusal)
    header, stated = _header(layout, dialect), titles.stated_in(layout) | caught
    clock = {
        part: next(column for column in header if _fits(pattern, column.name))
        for part, pattern in dialect.clock.items()
    }
    # In an unknown table, a zone among the titles may be the station's and not the stamps'.
    in_titles = titles.zone_of(stated)
    zone = parse_zone(dialect.zone) if dialect.zone and dialect.zone != "titles" else None
    return Conventions(
        dialect.format,
        header,
        clock,
        zone=in_titles if dialect.zone == "titles" else zone,
        usual_zone=parse_zone(dialect.usual_zone) if dialect.usual_zone else in_titles,
        stamp=dialect.stamp or titles.stamp_in_titles(above),
        offset_ms=titles.time_offset_ms(above) or 0,
        date_order=dialect.date_order,
        site=titles.site_of(stated),
        long_rows=dialect.long_rows,
        missing=dialect.missing,
    )
