"""Writing a table, piece by piece, as CSV, Parquet, an Excel workbook or Campbell's TOA5."""

import bz2
import csv
import datetime
import gzip
import logging
import lzma
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.csv_text import iso_stamps, write_csv
from pyranode.formats.output import replacing, rounded
from pyranode.irradiance.series.calendar import Every, row_bounds
from pyranode.irradiance.series.stamps import minutes_of, stamps
from pyranode.station.roles import MEASURED, is_summable_light
from pyranode.version import __version__

Format = Literal["csv", "parquet", "toa5", "xlsx"]
Step = Every | Literal["1min"]

_log = logging.getLogger(__name__)
_ENDINGS: dict[str, Format] = {".parquet": "parquet", ".dat": "toa5", ".xlsx": "xlsx"}
_PACKERS: dict[str, Callable[[BinaryIO], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 3, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb", preset=1),  # noqa: SIM115
}
_NOT_WRITTEN = (".xls", ".ods", ".json", ".tsv", ".zip", ".zst", ".nc", ".h5", ".feather", ".html")
_SHEET_ROWS = 1_048_575  # below the header
_SPREAD = {"ghi_min": "Min", "ghi_max": "Max", "ghi_sd": "Std"}


@dataclass(frozen=True)
class Heading:
    """What a writer must know of a table besides its cells."""

    station: str = "pyranode"
    every: Step = "1min"  # "1min" also stands for rows as they were measured
    step: int = 1  # the minutes of such rows, unless they have a column for that
    local: bool = False  # stamps are in the zone of each piece's index, and not in UTC
    rows: int = 0  # how many there will be, or 0 if that is not known


def _write_csv(tables: Iterable[pd.DataFrame], file: BinaryIO, heading: Heading) -> None:
    write_csv(tables, file, heading.local)


def _fit_sheet(rows: int) -> None:
    if rows > _SHEET_ROWS:
        raise PyranodeError(
            f"A sheet holds at most {_SHEET_ROWS:,} rows. Ask for fewer, or write .csv or .parquet."
        )


def _write_xlsx(tables: Iterable[pd.DataFrame], file: BinaryIO, heading: Heading) -> None:
    """Write a workbook of one sheet. Excel's times have no zone, so stamps are text, as in CSV."""
    from openpyxl import Workbook  # type: ignore[import-untyped,unused-ignore]

    _fit_sheet(heading.rows)
    book, rows = Workbook(write_only=True), 0
    sheet = book.create_sheet("pyranode")
    sheet.freeze_panes, sheet.column_dimensions["A"].width = "B2", 26
    for number, table in enumerate(tables):
        _fit_sheet(rows := rows + len(table))
        if number == 0:
            sheet.append(["time", *table.columns])
        cells = rounded(table).astype(object).where(table.notna(), None).to_numpy().tolist()
        for stamp, row in zip(iso_stamps(table.index, heading.local).tolist(), cells, strict=True):
            sheet.append([stamp, *row])
    book.save(file)


def _write_parquet(tables: Iterable[pd.DataFrame], file: BinaryIO, heading: Heading) -> None:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    writer = None
    zone: datetime.tzinfo | None = None if heading.local else datetime.UTC
    for table in tables:
        zone = zone or pd.DatetimeIndex(table.index).tz  # a column has one zone
        stamped = rounded(table).tz_convert(zone).rename_axis("time").reset_index()
        piece = pa.Table.from_pandas(stamped, preserve_index=False)
        writer = writer or ParquetWriter(file, piece.schema)
        writer.write_table(piece)
    if writer:
        writer.close()


def _toa5_unit_and_processing(name: str) -> tuple[str, str]:
    if name.endswith("_kwh"):
        return "kWh/m^2", "Tot"
    if name in MEASURED:
        return MEASURED[name].unit.replace("²", "^2").replace("°", "Deg "), "Avg"
    if name in _SPREAD:
        return "W/m^2", _SPREAD[name]
    if is_summable_light(name) or (
        name.startswith(("dhi_", "ghi_low", "ghi_high", "poa_low", "poa_high", "poa_measured"))
        and not name.endswith("_flags")
    ):
        return "W/m^2", "Avg"
    return "", "Avg" if name in ("kt", "mf") else "Smp"


def _toa5_header(table: pd.DataFrame, heading: Heading, zone: str) -> bytes:
    station, every = heading.station, heading.every
    described = [_toa5_unit_and_processing(name) for name in table.columns]
    lines = [
        ["TOA5", station, "pyranode", "0", __version__, zone, "0", f"Table_{every}"],
        ["TIMESTAMP", "RECORD", *table],
        ["TS", "RN", *(unit for unit, _ in described)],
        ["", "", *(kind for _, kind in described)],
    ]
    return "".join('"' + '","'.join(line) + '"\r\n' for line in lines).encode()


def _write_toa5(tables: Iterable[pd.DataFrame], file: BinaryIO, heading: Heading) -> None:
    """Write TOA5 as a Campbell logger does: a stamp ends its interval, at one fixed UTC offset."""
    done, every, zone = None, heading.every, datetime.UTC
    for table in tables:
        if done is None:
            done = 0
            if heading.local and len(table):
                first = table.index[0]
                zone = datetime.timezone(first.utcoffset() - (first.dst() or datetime.timedelta()))
            file.write(_toa5_header(table, heading, str(zone)))
        if table.empty:
            continue
        starts = pd.DatetimeIndex(table.index)
        ends = stamps(minutes_of(starts) + np.asarray(table.get("minutes", heading.step)))
        if every != "1min":
            ends = stamps(row_bounds(starts, every, starts.tz or datetime.UTC)[1])
        rows = rounded(table).astype(dict.fromkeys(table.select_dtypes("bool"), int))
        rows.insert(0, "RECORD", range(done, done := done + len(rows)))
        rows.index = ends.tz_convert(zone).strftime("%Y-%m-%d %H:%M:%S")
        text = rows.to_csv(
            header=False, na_rep="NAN", quoting=csv.QUOTE_NONNUMERIC, lineterminator="\r\n"
        )
        file.write(text.encode())


_WRITERS = {"csv": _write_csv, "parquet": _write_parquet, "toa5": _write_toa5, "xlsx": _write_xlsx}


def write_table(
    tables: Iterable[pd.DataFrame], file: BinaryIO, file_format: Format, heading: Heading
) -> None:
    """Write the pieces of one table, which all have the same columns."""
    _WRITERS[file_format](tables, file, heading)


def save_table(
    tables: Iterable[pd.DataFrame],
    path: Path | None,
    heading: Heading,
    file_format: Format | None = None,
) -> None:
    """Write a table to a file or, with no path, to standard output.

    The name's ending chooses the format, unless one is given, and any packing.
    """
    packer = _PACKERS.get(path.suffix.lower()) if path else None
    ending = (path.with_suffix("") if packer else path).suffix.lower() if path else ""
    if ending in _NOT_WRITTEN and not file_format:
        _log.info(f"Warning: {path} is written as CSV. Other endings are {', '.join(_ENDINGS)}.")
    with replacing(path) as file, packer(file) if packer else nullcontext(file) as packed:
        write_table(tables, packed, file_format or _ENDINGS.get(ending, "csv"), heading)
