"""The reader's entry points, which run its stages."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading import grid, source, workbook
from pyranode.formats.reading.dates import ORDERS
from pyranode.formats.reading.layout import find_layout
from pyranode.formats.reading.names import squeezed
from pyranode.formats.reading.networks import read_network
from pyranode.formats.reading.parts import (
    HOUR_MS,
    MINUTE_MS,
    Ask,
    Decisions,
    Request,
    Rows,
    Sequel,
    UnsettledError,
    quoted,
)
from pyranode.formats.reading.roles import as_clear_sky, choose_names, choose_roles
from pyranode.formats.reading.spread import spread_in_watts
from pyranode.formats.reading.tables import read_table
from pyranode.formats.reading.units import in_own_unit, in_watts, without_codes
from pyranode.irradiance.arrays import Ints
from pyranode.irradiance.series.intervals import (
    STAMP_POSITION,
    Spacing,
    Values,
    find_spacing,
    has_value,
    start_minutes,
)
from pyranode.station.roles import ROLES, SPREAD
from pyranode.station.text import cannot_read
from pyranode.station.zones import parse_zone


@dataclass(frozen=True)
class Measurements:
    """A file's irradiance in W/m², on UTC stamps that start each interval."""

    table: pd.DataFrame
    step_minutes: int
    site: dict[str, float]  # those of latitude, longitude and altitude that the file gives
    notes: list[str]  # what was chosen, assumed and dropped, for standard error
    stamp: str = "start"  # what the file's own stamps marked
    stamp_assumed: bool = False  # neither the file nor the user said so
    step_ms: int | None = None  # the interval of the file's own rows, if they show one


@dataclass(frozen=True)
class Readings:
    """A file's rows in their roles' units and in its own order, before they are put on a grid."""

    rows: Rows
    spacing: Spacing
    stamp: str
    stamp_assumed: bool
    site: dict[str, float]
    notes: list[str]

    @property
    def decided(self) -> Decisions:
        return replace(self.rows.decided, stamp=self.stamp, spacing=self.spacing)


@dataclass(frozen=True)
class Columns:
    """What `read_columns` returns: values in the file's units, on its own stamps turned to UTC."""

    table: pd.DataFrame
    labels: dict[str, str]  # each column's name in the file, with any unit under it
    dates_only: bool
    notes: list[str]


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    """Turn any failure within the block into a `PyranodeError` that names the file."""
    try:
        with np.errstate(all="ignore"):
            yield
    except UnsettledError:
        raise
    except PyranodeError as error:
        raise PyranodeError(f"{path}: {error}") from None
    except MemoryError:
        raise PyranodeError(f"{path}: too large for this computer's memory. Split it.") from None
    except Exception as error:  # the libraries that parse a damaged file may raise anything
        if isinstance(error, OSError) and error.errno:
            raise cannot_read(path, error) from None
        raise PyranodeError(
            f"{path}: damaged, or in no known format ({type(error).__name__}). "
            "Save the table as CSV, with a header such as time,ghi."
        ) from error


def _check_option(option: str, value: str | None, allowed: Sequence[str]) -> None:
    if value is not None and value not in allowed:
        raise PyranodeError(f"{option} {value} is unknown. Use one of {', '.join(allowed)}.")


def _read_workbook(data: bytes, request: Request) -> Rows:
    sheets, layouts = workbook.sheets(data), {}
    for name, text in sheets.items():
        with suppress(PyranodeError):
            layouts[name] = find_layout(text, request.names)
    if not layouts:
        raise PyranodeError("no sheet has a table with a header. Add one, such as time and ghi.")
    merits = {name: (x.known_names > 1, bool(x.sample)) for name, x in layouts.items()}
    best = [name for name in layouts if merits[name] == max(merits.values())]
    if len(best) > 1:
        raise PyranodeError(
            f"several sheets hold a table: {', '.join(map(quoted, best[:12]))}. "
            "Hide the others, or save the one to read as CSV."
        )
    rows = read_table(sheets[best[0]], layouts[best[0]], request)
    return _inside(rows, f"xlsx sheet {quoted(best[0])}")


def _inside(rows: Rows, container: str) -> Rows:
    """Add the container, such as a workbook's sheet, to the name of the rows' format."""
    plain = rows.format.startswith("CSV")
    return replace(rows, format=container if plain else f"{rows.format} in {container}")


def _read_rows(path: Path, request: Request, content: bytes | None = None) -> Rows:
    _check_option("--date-order", request.date_order, list(ORDERS))
    data = source.unpacked(path) if content is None else content
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, request)
    if data.startswith(b"PAR1") and b"\0" in data[:4096]:
        data = workbook.parquet_text(data)
        return _inside(read_table(data, find_layout(data, request.names), request), "Parquet")
    data = source.as_text(data)
    return read_network(data, request) or read_table(
        data, find_layout(data, request.names), request
    )


def _settled_rows(path: Path, request: Request, content: bytes | None = None) -> Rows:
    """Return the rows, or refuse with every option that reading them showed to be needed."""
    try:
        rows = _read_rows(path, request, content)
    except PyranodeError:
        if not request.asks:  # otherwise the fault may be that of a guess
            raise
    if request.asks:
        raise UnsettledError(path, request.asks, request.site)
    return rows


def _frame(times_ms: Ints, values: Values) -> pd.DataFrame:
    stamps = pd.DatetimeIndex((times_ms * 1000).astype("datetime64[us]"), name="time", tz="UTC")
    return pd.DataFrame(values, index=stamps, dtype=np.float64)


def _stamp_note(given: str | None, stated: str | None) -> str:
    if given or stated:
        why = "from --stamp" if given else "as is usual for such a file; --stamp changes it"
        return f"Stamps mark the {given or stated} of each interval, {why}."
    return "Stamps are assumed to mark the start of each interval; --stamp changes it."


def _step_note(spacing: Spacing) -> str:
    step_ms = spacing.length_ms
    if step_ms is None:
        return "with no regular interval, so that each row is taken as one minute"
    if step_ms % MINUTE_MS:
        return f"one row every {round(step_ms / 1000, 1 if spacing.drifts else 3):g} s"
    return f"one row every {step_ms // MINUTE_MS} min"


def read_readings(
    path: Path,
    *,
    tz: str | None = None,
    stamp: str | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    channels: Mapping[str, str] | None = None,
    needs: Sequence[str] = ("ghi",),
    wants: Sequence[str] = (),
    clear_sky: bool = False,
    spread: bool = False,
    content: bytes | None = None,
    sequel: Sequel = Sequel(),  # noqa: B008
) -> Readings:
    """Return the rows of a file of any known format, or raise `PyranodeError`.

    The first four options are the command line's. Roles in `needs` must be there. Those in `wants`
    are read if they are named or have one candidate. No other column is looked at.
    `channels` has the roles of a station file's channels, by name. They are read, under their
    names, if `needs` has `ANY_LIGHT`; otherwise each column is called by its role.
    With `clear_sky`, columns such as ghi_clear come before all others.
    With `spread`, the table also has those of `ghi_sd`, `ghi_min` and `ghi_max`, in W/m², that
    the file holds for the column chosen as GHI. A broken one is missing or left out, never refused.
    `content` is read in place of the file, and `sequel` says what is known from earlier rows.
    """
    named, notes, asks = dict(columns or {}), list[str](), list[Ask]()
    declared = channels or {}
    roles = {role: role for role in ROLES} | dict(declared)
    with _refusing(path):
        _check_option("--stamp", stamp, list(STAMP_POSITION))
        for name in named:
            _check_option("--column", name, ["time", "date", *roles])
        request = Request(
            choose=lambda header: choose_roles(
                as_clear_sky(header) if clear_sky else header,
                named, needs, wants, declared, notes, asks,
            ),
            names=frozenset(map(squeezed, [*declared, *(named[n] for n in named if n in roles)])),
            channels=declared,
            zone=parse_zone(tz) if tz else None,
            date_order=date_order,
            named=named,
            notes=notes,
            asks=asks,
            spread=spread,
            sequel=sequel,
        )  # fmt: skip
        rows = _settled_rows(Path(path), request, content)
        notes.append(_stamp_note(stamp, rows.stamp))
        found = {name: ROLES[role] for name, role in roles.items() if name in rows.values}
        keys = [*found, *(key for key in SPREAD if key in rows.values)]
        # Power in W or kW passes through the codes for no value, such as 7999.
        values = {k: without_codes(rows.values[k], positive=roles.get(k) != "power") for k in keys}
        spacing = sequel.decided.spacing
        if spacing is None:
            held = has_value(values, len(rows.times_ms))
            spacing = find_spacing(
                *grid.stamps_held(rows.times_ms, held), notes, from_logger=rows.stamp == "end"
            )
        step_ms = spacing.length_ms
        for name, role in found.items():
            if role.is_light:
                values[name] = in_watts(values[name], rows.columns[name], step_ms, notes)
            else:
                values[name] = in_own_unit(values[name], rows.columns[name], role, notes)
        extras = spread_in_watts(values, rows.columns, step_ms, notes)
        values = {name: values[name] for name in found} | extras
    stated = stamp or rows.stamp
    if step_ms == HOUR_MS and not stated and (rows.times_ms[:1] % HOUR_MS == HOUR_MS / 2).any():
        notes.append("Hourly stamps on the half hour often mark the middle: --stamp middle.")
    convention = stamp or sequel.decided.stamp or rows.stamp or "start"
    if stated not in (None, convention):
        notes.append(
            f"Warning: the stamps now seem to mark the {stated} of each interval, and are still "
            f"read as its {convention}. If they do, give --stamp {stated}."
        )
    rows = replace(rows, values=values)
    return Readings(rows, spacing, convention, not stated, request.site, notes)


def as_measurements(path: Path, readings: Readings) -> Measurements:
    """Return the readings of the file at `path`, with one row for each interval."""
    rows, spacing, stamp = readings.rows, readings.spacing, readings.stamp
    notes = list(readings.notes)
    with _refusing(path):
        times_ms, values = grid.sorted_unique(rows.times_ms, rows.values, notes)
        starts = start_minutes(times_ms, has_value(values, len(times_ms)), spacing, stamp)
        minutes, values = grid.intervals_of(times_ms, values, spacing, stamp, notes, starts)
    chosen = ", ".join(f"{key} is {quoted(rows.columns[key].name)}" for key in values)
    pace = f", {_step_note(spacing)}" if len(minutes) else ", with no rows"
    notes[:0] = [f"Read as {rows.format}{pace}.", f"Columns: {chosen or 'none'}."]
    empty = [k for k in values if k not in SPREAD and len(minutes) and np.isnan(values[k]).all()]
    notes += [f"{quoted(rows.columns[role].name)} holds no values." for role in empty]
    table = _frame(minutes * MINUTE_MS, values)
    step_ms = spacing.minutes * MINUTE_MS if spacing.drifts else spacing.length_ms
    return Measurements(
        table, spacing.minutes, readings.site, notes, stamp, readings.stamp_assumed, step_ms
    )


def read_measurements(path: Path, *, step_ms: int | None = None, **options: Any) -> Measurements:
    """Return the irradiance in a file of any known format, or raise `PyranodeError`.

    The options are those of `read_readings`. `step_ms` is taken in place of the rows' spacing.
    """
    sequel = Sequel(Decisions(spacing=Spacing(step_ms) if step_ms else None))
    return as_measurements(path, read_readings(path, **options, sequel=sequel))


def read_columns(
    path: Path,
    names: Mapping[str, Sequence[str]],
    *,
    tz: str | None = None,
    date_order: str | None = None,
) -> Columns:
    """Return columns that have no role, such as aerosol depth, from a file of any known format.

    `names` gives the accepted column names for each key, the preferred first. A key that matches no
    column is left out.
    """
    with _refusing(path):
        request = Request(
            choose=lambda header: choose_names(header, names),
            names=frozenset(squeezed(name) for accepted in names.values() for name in accepted),
            zone=parse_zone(tz) if tz else None,
            date_order=date_order,
        )
        rows = _settled_rows(Path(path), request)
        values = {key: without_codes(v, positive=False) for key, v in rows.values.items()}
        table = _frame(*grid.sorted_unique(rows.times_ms, values, request.notes))
    labels = {key: f"{each.name} {each.unit}".strip() for key, each in rows.columns.items()}
    return Columns(table, labels, rows.dates_only, request.notes)
