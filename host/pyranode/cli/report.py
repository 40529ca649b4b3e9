"""`pyranode report`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import say
from pyranode.errors import PyranodeError


def report(
    month: Annotated[str, Option(metavar="YYYY-MM", help="Such as 2026-06.", show_default=False)],
    db: o.Db = o.DEFAULT_DB,
    station: o.StationName = None,
    tz: Annotated[
        str | None, Option(help="Where days begin; else the station's timezone, or UTC.")
    ] = None,
    model: o.StoredModel = None,
    calibration: o.Calibration = None,
    coefficients: o.CoefficientFile = None,
    screen: o.Screen = True,
    as_json: Annotated[bool, Option("--json", help="Print the figures as JSON.")] = False,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="F.html", help="The page; or F.json for the figures."),
    ] = None,
) -> None:
    """Write a month on one printable page: irradiation, yields and performance ratio."""
    from pyranode.formats.coefficients import read_coefficients
    from pyranode.formats.output import replacing
    from pyranode.reporting.figures import month_figures
    from pyranode.reporting.page import month_page
    from pyranode.store.periods.period import of_station
    from pyranode.store.read import stations
    from pyranode.store.read.export import Request

    file = None if str(output) == "-" else output
    ending = file.suffix.lower() if file else ""
    if ending == ".pdf":
        raise PyranodeError(f"{file}: the page is HTML. Give -o F.html, and print that to PDF.")
    if not (output or as_json) and sys.stdout.isatty():
        raise PyranodeError("The page is HTML. Give a file with -o, or --json for the figures.")
    fitted = read_coefficients(coefficients) if coefficients else None
    with o.open_store(db) as store:
        o.check_outputs([file], store.name)
        name = stations.choose(store, station)
        if name is None:
            raise PyranodeError(f"{store.name}: there is no station yet. Collect from one first.")
        asked = Request(
            tz=tz, calibration=calibration, coefficients=fitted, model=model, screen=screen
        )
        figures = month_figures(store, of_station(store, name), month, asked)
    as_text = json.dumps(figures, indent=2)
    if file or not as_json:
        with replacing(file) as out:
            out.write((as_text + "\n" if ending == ".json" else month_page(figures)).encode())
    if as_json and ending != ".json":
        print(as_text)
    for note in figures["notes"]:
        say(note)
    if file:
        say(f"Wrote {file}.")
