"""`pyranode report`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import progress, say
from pyranode.errors import PyranodeError


def _check_choice(
    month: str | None, year: str | None, issue: bool, reason: str | None, revision: int | None
) -> None:
    """Refuse options that do not go together."""
    if (month is None) == (year is None):
        raise PyranodeError("Give either --month, such as 2026-06, or --year, such as 2026.")
    if year is not None and (issue or revision is not None):
        raise PyranodeError("Only months are issued. Give --month with --issue or --revision.")
    if issue and revision is not None:
        raise PyranodeError(
            "--issue makes a new revision, and --revision shows one. Give only one."
        )
    if reason is not None and not issue:
        raise PyranodeError("--reason says why a report is issued. Add --issue, or leave it out.")


def report(
    month: Annotated[str | None, Option(metavar="YYYY-MM", help="Such as 2026-06.")] = None,
    year: Annotated[str | None, Option(metavar="YYYY", help="Twelve months side by side.")] = None,
    issue: Annotated[
        bool, Option("--issue", help="Keep the month's report for good, as its next revision.")
    ] = False,
    reason: Annotated[str | None, Option(help="Why it is issued; shown on the page.")] = None,
    revision: Annotated[
        int | None, Option(metavar="N", help="Give this revision back as it was issued.")
    ] = None,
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
    """Write a month or a year on one printable page: light, energy and performance ratio."""
    from pyranode.formats.coefficients import read_coefficients
    from pyranode.formats.output import replacing
    from pyranode.reporting import month as monthly
    from pyranode.reporting.year import year_report
    from pyranode.store.periods.period import of_station
    from pyranode.store.read import stations
    from pyranode.store.read.export import Request

    _check_choice(month, year, issue, reason, revision)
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
        if month is None:
            made = year_report(store, of_station(store, name), year or "", asked, progress)
        elif revision is not None:
            made = monthly.as_issued(store, name, month, revision, asked)
        elif issue:
            made, is_new = monthly.issue(store, name, month, asked, reason or "")
            number = made.figures["issued"]["revision"]
            say(
                f"Issued {month} as revision {number}."
                if is_new
                else f"Nothing new was issued: revision {number} of {month} has the same figures."
            )
        else:
            made = monthly.draft(store, of_station(store, name), month, asked)
    if file or not as_json:
        with replacing(file) as out:
            out.write((made.as_json if ending == ".json" else made.page).encode())
    if as_json and ending != ".json":
        print(made.as_json, end="")
    for note in made.figures["notes"]:
        say(note)
    if file:
        say(f"Wrote {file}.")
