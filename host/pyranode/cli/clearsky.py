"""`pyranode clearsky`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from pyranode.cli import atmosphere as a
from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.console import say
from pyranode.cli.common.groups import Place, Reading
from pyranode.cli.common.results import json_text, write_rows
from pyranode.errors import PyranodeError

if TYPE_CHECKING:
    import pandas as pd

    from pyranode.irradiance.arrays import Bools
    from pyranode.irradiance.observed import Observed
    from pyranode.studies.aerosol.atmosphere import Atmosphere


def clearsky(
    file: Annotated[
        Path | None, Argument(help="Measurements to check against the clear sky.")
    ] = None,
    *,
    air_given: a.Air,
    start: o.Start = None,
    end: o.End = None,
    step: a.Step = 1,
    place: Place,
    reading: Reading,
    as_json: o.Json = False,
    report: o.Report = None,
    output: o.Output = None,
) -> None:
    """Work out a clear sky; or given measurements, check their clear minutes against it."""
    from pyranode.formats.selection import between, refuse_empty, with_default_site
    from pyranode.studies.aerosol.atmosphere import Atmosphere, clear_sky
    from pyranode.studies.aerosol.periods import rows_to_model

    o.check_outputs([output, report], file, air_given.aerosol, place.config)
    own, chosen = air_given.sources(file, reading)
    source = chosen if chosen.air else own
    air, stated = source.air or Atmosphere(water=air_given.water), a.site_of(source, place)
    first, last = place.period(start, end, reading.tz)
    if file and not own.site:  # an AERONET file holds no irradiance
        data = inputs.read(file, reading, place, wants=("dni", "dhi"), needs_site=not stated)
        data = with_default_site(between(data, first, last), stated)
        refuse_empty(data, file)
        rows = inputs.observe(data, place)
        if not chosen.air:
            own.log_fault()
    elif as_json or report:
        raise PyranodeError("--json and --report are of a check on measurements. Give their FILE.")
    else:
        rows = rows_to_model(place.site(stated), air, first, last, step)
    source.warn_if_far(rows.site)
    modelled, notes = clear_sky(rows, air, air_given.model)
    for note in notes:
        say(note)
    if output or not rows.columns:
        write_rows(modelled, output, rows.step)
    if file and rows.columns:
        marked = own.marked_clear(rows, data.stamp)
        _check(file, rows, modelled, marked, air, as_json, report, data.notes + notes)


def _check(
    file: Path,
    rows: "Observed",
    modelled: "pd.DataFrame",
    marked: "Bools | None",
    air: "Atmosphere",
    as_json: bool,
    report: Path | None,
    notes: list[str],
) -> None:
    from pyranode.studies.aerosol.validation import month_table, validate, verdict

    figures, pairs = validate(rows, modelled, marked, air)
    lines = verdict(figures, air)
    if report:
        from pyranode.studies.aerosol.report import write_clear_sky

        write_clear_sky(report, f"{file.name} under a clear sky", figures, pairs, lines, notes)
        say(f"Wrote {report}.")
    if as_json:
        print(json_text(figures))
        return
    for role in pairs:
        print(f"{role.upper()} on clear rows; bias is modelled less measured")
        print(month_table(figures[role]).to_string(), end="\n\n")
    print("\n".join(lines))
