"""Reading a table with a header: CSV and its kin, TOA5, MIDC, and our own exports."""

from dataclasses import replace

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.formats.reading.cells import Body, empty_columns, read_body
from pyranode.formats.reading.clock import Times, read_times
from pyranode.formats.reading.clock_columns import find_clock
from pyranode.formats.reading.conventions import conventions_of
from pyranode.formats.reading.dates import order_in
from pyranode.formats.reading.layout import TableLayout
from pyranode.formats.reading.local_time import choose_zone, to_utc, zone_in, zone_named_in
from pyranode.formats.reading.parts import Column, Decisions, Request, Rows, counted, listed, quoted
from pyranode.formats.reading.roles import objection_to
from pyranode.formats.reading.spread import choose_spread
from pyranode.formats.reading.stamps import Mask
from pyranode.formats.reading.titles import VALUE_COLUMNS, stamp_in_label
from pyranode.formats.reading.units import unit_of
from pyranode.station.roles import ROLES

_MAX_FOOTER_ROWS = 10
_KIND_COLUMNS = ("entity_id", "_field", "parameter", "variable", "sensor", "metric")

_Chosen = dict[str, Column]


def _check_unread(body: Body, clock: list[Column], times: Times, request: Request) -> None:
    """Refuse rows that have no time, unless they are empty or a footer."""
    unread = np.flatnonzero(~times.read)
    cells = [np.char.strip(body.texts[column.position][unread]) for column in clock]
    filled: Mask = np.any(
        [cell != b"" for cell in cells] + [~np.isnan(v[unread]) for v in body.numbers.values()],
        axis=0,
    )
    rows = unread[filled]
    if not len(rows):
        return

    def written(row: int) -> str:
        parts = (body.texts[column.position][row] for column in clock)
        return b" ".join(parts).decode(errors="replace").strip()

    last_read = np.flatnonzero(times.read).max(initial=-1)
    at_end = 0 <= last_read < rows[0] and len(rows) <= _MAX_FOOTER_ROWS
    if at_end and not any(written(row)[:1].isdigit() for row in rows):
        request.notes.append(f"Dropped {counted(len(rows), 'row')} with no time, at the end.")
        return
    order = f" with --date-order {request.date_order}" if request.date_order else ""
    raise PyranodeError(
        f"line {body.first_line + rows[0]}: cannot read {quoted(written(rows[0]) or '(empty)')} "
        f"in {listed(clock)} as a time{order}. Correct or delete the row; write stamps as "
        "2026-06-01T12:00:00Z, or name their column with --column time=NAME."
    )


def _check_one_quantity(body: Body, column: Column) -> None:
    """Refuse a long table in which the rows of several sensors share one column."""
    cells = np.unique(body.texts[column.position])
    kinds = [cell.decode(errors="replace") for cell in cells if cell]
    if len(kinds) > 1:
        raise PyranodeError(
            f"the rows are of {len(kinds)} quantities, by column {quoted(column.name)}: "
            f"{', '.join(map(quoted, kinds[:6]))}. Export the pyranometer's alone."
        )


def _with_empty_marked(text: bytes, layout: TableLayout, header: list[Column]) -> list[Column]:
    """Look through the columns that compete for a role, and mark those that hold nothing."""
    roles = [column.role for column in header]
    rivals = [column for column in header if column.role and roles.count(column.role) > 1]
    empty = empty_columns(text, layout, rivals)
    return [replace(column, empty=column.position in empty) for column in header]


def _still_empty(
    text: bytes, layout: TableLayout, columns: list[Column], notes: list[str]
) -> tuple[int, ...]:
    """Return those of the columns that hold nothing yet, and warn of the others."""
    empty = empty_columns(text, layout, columns)
    notes += [
        f"Warning: {quoted(column.name)} was passed over as empty, and now has values. It is still "
        f"not read. If it should be, give --column {column.role}=NAME."
        for column in columns
        if column.position not in empty
    ]
    return tuple(sorted(empty))


def _as_role(column: Column, role: str) -> Column:
    """Give a column the titles' unit if it is read as light, whatever its name."""
    is_light = role in ROLES and ROLES[role].is_light
    return replace(column, unit=column.unit_if_light or column.unit) if is_light else column


def _positions(columns: _Chosen) -> dict[str, int]:
    return {key: column.position for key, column in columns.items()}


def read_table(text: bytes, layout: TableLayout, request: Request) -> Rows:
    """Return a table's rows: choose its columns, parse them, and turn its stamps to UTC."""
    dialect, notes = conventions_of(layout), request.notes
    request.site.update(dialect.site)
    header, sequel, decided = dialect.header, request.sequel, request.sequel.decided
    if decided.columns is None:
        header = _with_empty_marked(text, layout, header)
        chosen = request.choose(header)
        empty = tuple(c.position for c in header if c.empty and c not in chosen.values())
    else:
        chosen = {role: header[position] for role, position in decided.columns.items()}
        empty = _still_empty(text, layout, [header[at] for at in decided.empty], notes)
    chosen = {key: _as_role(each, request.channels.get(key, key)) for key, each in chosen.items()}
    roles = _positions(chosen)
    spread = choose_spread(header, chosen.get("ghi"), notes) if request.spread else {}
    clock = dialect.clock
    if decided.clock:
        clock = {part: header[position] for part, position in decided.clock.items()}
    elif not clock or request.named.keys() & {"time", "date"}:
        clock = find_clock(header, layout.sample, request.named, request.asks)
    label = " ".join(f"{column.name} {column.unit}" for column in clock.values())
    stamp = dialect.stamp or stamp_in_label(label)
    if not layout.sample:
        stated = stamp or any(unit_of(column) for column in chosen.values())
        if layout.unit_rows and not stated:
            raise PyranodeError(
                f"cannot read {quoted(' '.join(layout.unit_rows[0]))} under the header as a time "
                "and numbers. Write rows such as 2026-06-01T12:00:00Z,512.5."
            )
        chosen |= spread
        values = {key: np.empty(0) for key in chosen}
        return Rows(dialect.format, np.empty(0, np.int64), values, chosen, stamp)
    when = list(clock.values())
    is_long = any(column.name.lower() in VALUE_COLUMNS for column in chosen.values())
    kinds = [column for column in header if is_long and column.name.lower() in _KIND_COLUMNS]
    quantities, optional = list(chosen.values()), list(spread.values())
    body = read_body(text, layout, when + kinds, quantities, dialect.long_rows, notes, optional)
    for column in kinds:
        _check_one_quantity(body, column)
    cells = {part: body.texts[column.position] for part, column in clock.items()}
    for key, column in chosen.items():
        if column.position in body.units:
            chosen[key] = replace(column, unit=body.units[column.position])
            role = request.channels.get(key, key)
            request.asks.extend(filter(None, [objection_to(key, role, [chosen[key]])]))
    order = request.date_order or order_in(label) or dialect.date_order or decided.date_order
    times = read_times(cells, order, notes, request.asks)
    stamp = stamp or times.stamp
    _check_unread(body, when, times, request)
    kept = np.flatnonzero(times.read)
    zoned = times.zoned[kept]
    kept = kept[kept.searchsorted(sequel.first_line - body.first_line) :]
    times_ms = times.ms[kept]
    if zoned.all():
        unused = ", which --tz does not change" if request.zone else ""
        notes.append(f"Times in {listed(when)} carry their own zone{unused}.")
    elif zoned.any():
        bare = np.flatnonzero(times.read & ~times.zoned)
        raise PyranodeError(
            f"only some stamps have a time zone; line {body.first_line + bare[0]} "
            "has none. Give all of them one, or none and --tz."
        )
    else:
        usual = zone_named_in(label) or dialect.usual_zone
        zone = choose_zone(zone_in(label) or dialect.zone, request, usual)
        times_ms, placed = to_utc(times_ms, zone, notes, sequel)
        times_ms, kept = times_ms[placed], kept[placed]
    chosen |= {key: column for key, column in spread.items() if column.position in body.extras}
    numbers = body.extras | body.numbers
    values = {key: numbers[column.position][kept] for key, column in chosen.items()}
    if dialect.missing is not None:
        values = {key: np.where(v == dialect.missing, np.nan, v) for key, v in values.items()}
    times_ms = times_ms + dialect.offset_ms
    lines = kept + body.first_line
    decided = Decisions(roles, _positions(clock), empty, times.date_order)
    return Rows(dialect.format, times_ms, values, chosen, stamp, times.dates_only, lines, decided)
