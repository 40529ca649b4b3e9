"""`pyranode.read_file` and `pyranode.read_store`."""

import datetime
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from pyranode.api.arguments import FilePath, warn
from pyranode.errors import PyranodeError
from pyranode.formats.reading import read_measurements
from pyranode.formats.reading.roles import ANY_LIGHT
from pyranode.formats.selection import without_empty_columns
from pyranode.irradiance.series.calendar import Every
from pyranode.station.config import load_station
from pyranode.station.roles import ROLES

Moment = str | datetime.date | None

_EVERY = ("1min", *get_args(Every))
_ARGUMENTS = {"--column": "columns", "--date-order": "date_order"} | {
    f"--{name}": name for name in ("tz", "stamp", "station", "start", "end", "model", "db")
}


@contextmanager
def _naming_arguments() -> Iterator[None]:
    """Add to a refusal what the options that it names are called in Python."""
    try:
        yield
    except PyranodeError as error:
        flags = dict.fromkeys(re.findall(r"--[a-z-]+", str(error)))
        names = [f"{flag} is {_ARGUMENTS[flag]}=" for flag in flags if flag in _ARGUMENTS]
        if not names:
            raise
        raise PyranodeError(f"{error}\nIn Python, {', '.join(names)}") from None


def _warnings(notes: list[str]) -> list[str]:
    return [note for note in notes if note.startswith("Warning")]


def read_file(
    path: FilePath,
    tz: str | datetime.tzinfo | None = None,
    stamp: str | None = None,
    columns: Mapping[str, str] | None = None,
    *,
    date_order: str | None = None,
    config: FilePath | None = None,
) -> pd.DataFrame:
    """Read a logger's or a network's file, as the commands do.

    Parameters
    ----------
    path : path
        CSV, TOA5, xlsx, Parquet or a network's own format. It may be packed with gzip or zip.
    tz : str or tzinfo, optional
        The zone of stamps that have none, such as "+09:00" or "Europe/Madrid".
    stamp : {"start", "middle", "end"}, optional
        Which moment of its interval a stamp marks, if not the one that the format implies.
    columns : dict, optional
        Which column holds what, where the header leaves a doubt: `{"ghi": "SlrW_Avg"}`.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Whether 03/04 has its day first, where the file does not show it.
    config : path, optional
        A station file. Its channels are read under their names, which `columns` then takes too,
        and its `[source]` gives the defaults of the other arguments.

    Returns
    -------
    DataFrame
        Indexed by the UTC start of each interval, with a column for each channel that the file
        has, such as `ghi`, `poa` or `temp_air`. Light is in W/m². Its `attrs` hold the `notes` on
        what was chosen and assumed, the `interval_minutes`, and the `site` if the file states one.

    Raises
    ------
    PyranodeError
        If the file cannot be read without a guess. The message lists all that is needed.

    Examples
    --------
    >>> import pathlib, pyranode
    >>> rows = "time,GHI [kW/m2]\\n2026-06-21 12:00,0.85\\n2026-06-21 12:01,0.86\\n"
    >>> _ = pathlib.Path("noon.csv").write_text(rows)
    >>> pyranode.read_file("noon.csv", tz="+09:00")["ghi"].tolist()
    [850.0, 860.0]
    """
    options = load_station(Path(config)).file_options if config else {"columns": {}}
    given = {"tz": None if tz is None else str(tz), "stamp": stamp, "date_order": date_order}
    options |= {key: value for key, value in given.items() if value is not None}
    options["columns"] |= columns or {}
    with _naming_arguments():
        data = read_measurements(
            Path(path), **options, needs=[ANY_LIGHT], wants=tuple(ROLES), spread=True
        )
    warn(_warnings(data.notes))
    table = without_empty_columns(data, keep=options.get("channels", ())).table
    table.attrs = {
        "site": data.site,
        "interval_minutes": data.step_minutes,
        "stamp_assumed": data.stamp_assumed,
        "notes": data.notes,
    }
    return table


def _iso(moment: Moment) -> str | None:
    if moment is None:
        return None
    return moment.isoformat() if isinstance(moment, datetime.date) else str(moment)


def read_store(
    db: FilePath,
    station: str | None = None,
    start: Moment = None,
    end: Moment = None,
    every: str = "1min",
    *,
    tz: str | datetime.tzinfo | None = None,
    model: str | None = None,
    screen: bool = True,
    fill: bool = False,
) -> pd.DataFrame:
    """Read a stored station with its in-plane values, as `pyranode export` does.

    Parameters
    ----------
    db : path or URL
        The database that `collect` or `import` wrote.
    station : str, optional
        Which station, if the store has several.
    start, end : str, date or datetime, optional
        From `start` up to, but not including, `end`. Without a zone they are in the station's.
    every : {"1min", "5min", "15min", "1h", "1d", "1mo"}
        The length of a row. "1min" gives the rows as they were measured.
    tz : str or tzinfo, optional
        Where days begin, if not in the station's zone.
    model : str, optional
        A split in place of each period's own, such as "hindsight-net".
    screen : bool, default True
        Whether values that are not sound are flagged as `excluded`, and left out of sums.
    fill : bool, default False
        Whether to guess the light in gaps, and flag it as `filled`.

    Returns
    -------
    DataFrame
        Indexed by the UTC start of each row, with the columns of `estimate` and the measured
        channels. Longer rows have means in W/m², sums in kWh/m² such as `poa_global_kwh`, and
        their `completeness`; days and months also have their local `date`. `attrs["notes"]` holds
        what the command would say.

    Raises
    ------
    PyranodeError
        If there is no such store or station, or an argument cannot be used.

    Warns
    -----
    PyranodeWarning
        If the results rest on something that may be wrong, such as a site with the wrong sign.

    Examples
    --------
    >>> import pyranode
    >>> days = pyranode.read_store("pyranode.db", start="2026-06-01", end="2026-06-03", every="1d")
    >>> days["date"].tolist()
    ['2026-06-01', '2026-06-02']
    """
    from pyranode.store.db.database import Database
    from pyranode.store.read.export import Export, Request

    if every not in _EVERY:
        raise PyranodeError(f"every cannot be {every!r:.40}. Give one of {', '.join(_EVERY)}.")
    length: Any = every
    zone = None if tz is None else str(tz)
    with _naming_arguments(), Database(os.fspath(db), create=False) as store:
        job = Export(
            store,
            Request(
                station, _iso(start), _iso(end), length, zone, model=model, screen=screen, fill=fill
            ),
        )
        table = pd.concat([piece.tz_convert("UTC") for piece in job.tables()])
        table.attrs = {"notes": job.notes()}
    warn(_warnings(table.attrs["notes"]))
    return table
