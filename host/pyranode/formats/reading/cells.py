"""The body of a table: the chosen columns as numbers, and those of the clock as text."""

import io
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyranode.errors import PyranodeError
from pyranode.formats.reading.layout import TableLayout, split
from pyranode.formats.reading.parts import Column, counted, quoted
from pyranode.formats.reading.units import cell_unit, without_codes
from pyranode.irradiance.arrays import Floats

Texts = NDArray[np.bytes_]

_STAMP_BYTES = 52
_MISSING = (
    *("", "nan", "-nan", "na", "n/a", "n.a.", "n/d", "null", "none", "nil", "missing", "<na>"),
    *("-", "--", "---", "----", "–", "—", "?", ".", "*", "///", "\\n", "inf", "-inf", "+inf"),
    *("#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "err", "error"),
    *("unknown", "unavailable", "undefined", "invalid", "offline", "no data", "nodata", "-----"),
)
_AS_WRITTEN = sorted({form for word in _MISSING for form in (word, word.upper())} | {"NaN"})
_TO_ASCII = str.maketrans("０１２３４５６７８９．，－−", "0123456789.,--")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
_DECIMAL_COMMA = re.compile(r"-?(?![1-9]\d{0,2},\d{3}$)\d+,\d+")


@dataclass(frozen=True)
class Body:
    """The parsed columns of a table. Each dictionary is keyed by the column's position."""

    first_line: int  # of the file, from 1; each row is one line
    texts: dict[int, Texts]
    numbers: dict[int, Floats]
    extras: dict[int, Floats]  # those of the optional columns that could be read
    units: dict[int, str]  # of the columns whose cells carry one


def _cleaned(text: bytes, layout: TableLayout, notes: list[str]) -> bytes:
    """Return the lines under the header. Those with no data are emptied, so line numbers hold."""
    pieces = text.split(b"\n", len(layout.lines))
    body = pieces[-1] if layout.sample else b""
    if b"\0" in body:  # at the end of a field they are padding; elsewhere, a power cut's trace
        body = re.sub(rb"(?<!\0)\0++(?=[,;\t\n])", b"", body)
    if b"\0" in body:
        body = b"\n".join(line.rpartition(b"\0")[2] for line in body.split(b"\n"))
        notes.append("Dropped runs of zero bytes, and the start of any line that one had torn.")
    if pieces[layout.header_line] + b"\n" in body:
        again = set(pieces[:-1])
        toa5 = (b"TOA5", b'"TOA5"')
        lines = body.split(b"\n")
        body = b"\n".join(b"" if x in again or x.startswith(toa5) else x for x in lines)
        notes.append("Dropped repeats of the header.")
    if b"#" in body:
        body = re.sub(rb'(?m)^"?#(?![A-Z/0]+!?[,;\t]).*', b"", body)
    last = body[body.rfind(b"\n") + 1 :]
    cells = split(last.decode(errors="replace"), layout.separator)
    usual = min(max(map(len, layout.sample), default=0), len(layout.names))
    if any(cells) and (len(cells) < usual or last.count(b'"') % 2):
        body = body[: -len(last)]
        notes.append("Dropped the last line, which is cut short.")
    return body


def _parse(body: bytes, layout: TableLayout, types: dict[int, Any], decimal: str) -> pd.DataFrame:
    spaces = layout.separator == " "
    # A header of numbers makes names harmless, and its extra column catches what overflows.
    header = layout.separator.join(map(str, range(len(layout.names) + 1))) + "\n"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.ParserWarning)
        return pd.read_csv(
            io.BytesIO(header.encode() + body),
            sep=r"\s+" if spaces else layout.separator,
            usecols=list(types),
            dtype={str(position): kind for position, kind in types.items()},
            index_col=False,
            decimal=decimal,
            skipinitialspace=not spaces,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values={str(at): _AS_WRITTEN for at, kind in types.items() if kind is float},
        )


def _split_units(text: pd.Series) -> tuple[pd.Series, Floats, str]:
    """Take the unit off cells such as 512 W/m² and 1.01 kW/m².

    Return the numbers' text, each one's factor, and the unit that the factors lead to. Cells whose
    units do not go together are left as they are.
    """
    parts = text.str.extract(r"^(.*?\d)\s*([a-df-z°℃µμ%].*)$")
    units = {each: unit for each in parts[1].dropna().unique()[:9] if (unit := cell_unit(each))}
    factors, common = np.ones(len(text)), next(iter(units), "")
    if len(units) > 1:
        kinds = {(unit.factor is None, unit.is_sum, len(each) > 2) for each, unit in units.items()}
        foreign, is_sum, per_area = kinds.pop()
        if kinds or foreign:
            return text, factors, ""
        common = "J/m2" if is_sum else "W/m2" if per_area else "W"
        scales = parts[1].map({each: unit.factor for each, unit in units.items()})
        factors = scales.fillna(1).to_numpy(np.float64)
    return text.mask(parts[1].isin(list(units)), parts[0]), factors, common


def _numbers(cells: pd.Series, column: Column, layout: TableLayout) -> tuple[Floats, str]:
    """Return numbers that are padded, grouped or followed by a unit, and that unit."""
    codes, distinct = pd.factorize(cells.fillna(""))
    text = pd.Series(distinct, dtype=object).str.strip().str.translate(_TO_ASCII).str.lower()
    text, factors, unit = _split_units(text)
    text = text.str.replace(r"^'|(?<=\d)[\s'’](?=\d{3}(?!\d))", "", regex=True)
    text = text.mask(text.isin(_MISSING), "")
    # The decimal mark is the one that is somewhere used as no thousands mark can be.
    decimal = {
        mark: (
            text.str.contains(mark, regex=False)
            & ~text.str.fullmatch(_GROUPED.format(re.escape(mark), re.escape(other)))
        ).any()
        for mark, other in (".,", ",.")
    }
    if decimal["."] != decimal[","]:
        group, mark = ",." if decimal["."] else ".,"
        text = text.str.replace(group, "", regex=False).str.replace(mark, ".", regex=False)
    elif decimal["."]:
        text = text.str.replace(",", ".", regex=False)
    else:  # all commas are as in 1,010, which among whole hundreds is no decimal
        grouping = layout.separator == "," or text.str.fullmatch(r"[1-9]\d\d").any()
        text = text.str.replace(",", "" if grouping else ".", regex=False)
    values = pd.to_numeric(text, errors="coerce").to_numpy(np.float64)
    unread = (np.isnan(values) & (text != "").to_numpy())[codes]
    if unread.any():
        row = int(unread.argmax())
        raise PyranodeError(
            f"line {len(layout.lines) + 1 + row}: cannot read {quoted(cells.iloc[row])} in "
            f"column {quoted(column.name)}. Give a plain number, or leave the field empty."
        )
    return (values * factors)[codes], unit


def _check_thousands(body: bytes, layout: TableLayout, column: Column, values: Floats) -> None:
    """Refuse 998, 1.003, 999: whole numbers whose thousands mark was read as a decimal mark."""
    small, fractions = (values >= 1) & (values < 2), np.floor(values) < values
    if not small.any() or (fractions & ~small & (values > 0) & (values < 1000)).any():
        return
    values = without_codes(values, positive=True)
    if not 100 <= np.nanmax(values) < 1000:
        return
    if fractions.any() or b"1.000" in body or b"1,000" in body:
        cells = _parse(body, layout, {column.position: object}, ".")[str(column.position)]
        marked = cells[small][cells[small].str.match(r"\s*1[.,]\d{3}(?!\d)")]
        if len(marked) and cells[values >= 100].str.match(r"\s*\d{3}(?![.,\d])").any():
            row = marked.index[0]
            raise PyranodeError(
                f"line {len(layout.lines) + 1 + row}: column {quoted(column.name)} has "
                f"{values[row]:.3f} among whole numbers, which may mean {values[row] * 1000:.0f}. "
                "Save it with no thousands separator."
            )


def _extras(
    body: bytes, layout: TableLayout, columns: Sequence[Column], decimal: str, notes: list[str]
) -> dict[int, Floats]:
    """Read optional columns, in which a word is a missing value.

    They get a pass of their own, so that nothing in them changes how the others are read.
    """
    positions = [column.position for column in columns]
    try:
        table, as_text = _parse(body, layout, dict.fromkeys(positions, float), decimal), False
    except ValueError:
        table, as_text = _parse(body, layout, dict.fromkeys(positions, object), "."), True
    numbers = {}
    for column in columns:
        cells = table[str(column.position)]
        try:
            if as_text:
                cells = cells.fillna("")
                cells = cells.mask(cells.str.contains(r"[^\W\deE]"), "")
            values = _numbers(cells, column, layout)[0] if as_text else cells.to_numpy(np.float64)
            _check_thousands(body, layout, column, values)
            numbers[column.position] = values
        except PyranodeError as error:
            notes.append(f"Left out {quoted(column.name)}: {error}")
    return numbers


def _texts(cells: pd.Series) -> Texts:
    return np.asarray(cells.to_numpy(), dtype=f"S{_STAMP_BYTES}")


def _has_value(cells: Sequence[str]) -> bool:
    """Whether any cell holds something other than a word or a code for a missing value."""
    written = pd.Series([cell for cell in cells if cell.lower() not in _MISSING], dtype=object)
    numbers = pd.to_numeric(written.str.replace(",", "."), errors="coerce").fillna(0)
    return not np.isnan(without_codes(numbers.to_numpy(np.float64), positive=True)).all()


def empty_columns(text: bytes, layout: TableLayout, columns: Sequence[Column]) -> set[int]:
    """Return the positions of those columns in which no row has a value."""
    unseen = [
        at
        for at in (column.position for column in columns)
        if layout.sample and not _has_value([row[at] for row in layout.sample if len(row) > at])
    ]
    with suppress(ValueError):  # reading the body will say what is wrong
        if unseen:
            table = _parse(_cleaned(text, layout, []), layout, dict.fromkeys(unseen, object), ".")
            cells = {at: table[str(at)].dropna().unique() for at in unseen}
            return {at for at in unseen if not _has_value([x.strip() for x in cells[at]])}
    return set()


def read_body(
    text: bytes,
    layout: TableLayout,
    clock: Sequence[Column],
    quantities: Sequence[Column],
    long_rows: bool,
    notes: list[str],
    optional: Sequence[Column] = (),
) -> Body:
    """Parse the columns in `clock` as text, and those in `quantities` and `optional` as numbers.

    A cell that is no number is refused, except in an optional column. With `long_rows`, a row may
    have more fields than the header has names.
    """
    body, first_line = _cleaned(text, layout, notes), len(layout.lines) + 1
    beyond = len(layout.names)
    as_text = {column.position: f"S{_STAMP_BYTES}" for column in clock} | {beyond: "S1"}
    positions = [column.position for column in quantities]
    if both := [column for column in quantities if column.position in as_text]:
        raise PyranodeError(
            f"column {quoted(both[0].name)} holds the time. Name another with --column."
        )
    sampled = [cell for row in layout.sample for cell in row]
    decimal = "," if any(_DECIMAL_COMMA.fullmatch(cell) for cell in sampled) else "."
    units: dict[int, str] = {}
    try:
        try:
            table = _parse(body, layout, as_text | dict.fromkeys(positions, float), decimal)
            numbers = {at: table[str(at)].to_numpy(np.float64) for at in positions}
        except ValueError:
            table = _parse(body, layout, as_text | dict.fromkeys(positions, object), ".")
            read = {c.position: _numbers(table[str(c.position)], c, layout) for c in quantities}
            numbers = {at: values for at, (values, _) in read.items()}
            units = {at: unit for at, (_, unit) in read.items() if unit}
    except pd.errors.ParserError:
        raise PyranodeError(
            'the rows cannot be split into fields. Look for a quote (") that is never closed.'
        ) from None
    overflow = np.char.strip(np.asarray(table[str(beyond)].to_numpy(), dtype="S1")) != b""
    if overflow.any() and not long_rows:
        raise PyranodeError(
            f"line {first_line + overflow.argmax()} has more fields than the header has names "
            f"({beyond}). Name every column; with decimal commas, separate fields by semicolons."
        )
    for column in quantities:
        _check_thousands(body, layout, column, numbers[column.position])
    if b'"' in body and (hidden := body.count(b"\n") - len(table)) > 0:
        notes.append(f"Skipped {counted(hidden, 'line')} that lie inside a quoted field.")
    texts = {column.position: _texts(table[str(column.position)]) for column in clock}
    extras = _extras(body, layout, optional, decimal, notes) if optional else {}
    return Body(first_line, texts, numbers, extras, units)
