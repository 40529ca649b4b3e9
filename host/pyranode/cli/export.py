"""`pyranode export`."""

import sys
from typing import Annotated, Literal

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import progress, say
from pyranode.cli.common.groups import Mounting, Place
from pyranode.errors import PyranodeError


def export(
    db: o.Db = o.DEFAULT_DB,
    station: o.StationName = None,
    start: o.Start = None,
    end: o.End = None,
    file_format: Annotated[
        Literal["csv", "parquet", "toa5", "xlsx"] | None,
        Option("--format", help="Else by -o's ending, or csv."),
    ] = None,
    every: o.Every = "1min",
    local_time: o.LocalTime = False,
    tz: Annotated[
        str | None,
        Option(help="Where days begin, --start's too; else the station's timezone, or UTC."),
    ] = None,
    model: o.StoredModel = None,
    calibration: o.Calibration = None,
    coefficients: o.CoefficientFile = None,
    screen: o.Screen = True,
    fill: o.Fill = False,
    *,
    place: Place,
    mounting: Mounting,
    output: o.Output = None,
) -> None:
    """Write stored minutes with their in-plane values.

    Each minute is read under the site, planes and model of its own period, unless options say
    otherwise. Recomputing never changes the store.
    """
    from pyranode.formats.coefficients import read_coefficients
    from pyranode.formats.exports import save_table
    from pyranode.store.read.export import Export, Request

    if file_format in ("parquet", "xlsx") and output is None and sys.stdout.isatty():
        raise PyranodeError(f"--format {file_format} is not text. Give a file with -o.")
    fitted = read_coefficients(coefficients) if coefficients else None
    overrides = place.overrides(mounting)
    with o.open_store(db) as store:
        o.refuse_to_overwrite(output, store.name, place.config, coefficients)
        request = Request(
            station,
            start,
            end,
            every,
            tz,
            calibration,
            fitted,
            model,
            overrides,
            local_time,
            screen,
            fill,
        )
        job = Export(store, request)
        with progress("Exporting", job.rows) as report:
            save_table(job.tables(report), output, job.heading, file_format)
        for note in job.notes():
            say(note)
