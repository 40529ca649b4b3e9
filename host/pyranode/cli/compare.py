"""`pyranode compare`."""

from typing import Annotated, Literal

from typer import Option

from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.console import progress, say
from pyranode.cli.common.groups import LEVEL, Mounting, Place, Reading
from pyranode.cli.common.results import json_text
from pyranode.irradiance.separation.choice import ALL


def compare(
    file: inputs.File,
    every: Annotated[
        Literal["1min", "1h"] | None,
        Option(help="Compare at this step; else at the file's.", case_sensitive=False),
    ] = None,
    *,
    place: Place,
    mounting: Mounting,
    coefficients: o.CoefficientFile = None,
    clear_sky: o.ClearSky = None,
    reading: Reading,
    as_json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Score every model against measured DHI, DNI or a plane, on the rows that pass `check`.

    A fitted model is scored on days that it did not see.
    """
    from pyranode.irradiance.plane.albedo import require_source
    from pyranode.studies.comparison.contest import compare_models, table_of
    from pyranode.studies.comparison.requirements import comparison_step, require_reference
    from pyranode.studies.observing import under_clear_sky

    o.check_outputs([report], file, place.config, coefficients, clear_sky)
    wants = ("dhi", "dni", "poa", *place.albedo_roles(mounting))
    data = inputs.read(file, reading, place, wants=wants, spread=True)
    step = comparison_step(data, every, file)
    has_plane = "poa" in data.table and (mounting.given or place.config)
    plant = place.plant(data.site, mounting if has_plane else LEVEL)
    planes = plant.planes[:1] if has_plane else []
    require_reference(data, planes, file)
    observed = under_clear_sky(
        inputs.observe(data, place), clear_sky, reading.tz, reading.date_order
    )
    if planes and planes[0].albedo == "measured":
        require_source(observed.columns)
    with progress("Comparing", len(ALL)) as done:
        contest = compare_models(
            observed, step, plant, planes, o.coefficients_from(coefficients, place.config), done
        )
    notes = contest.notes
    for note in notes:
        say(note)
    scored = {key: f"{count:,.0f} rows of {step} min" for key, count in contest.counts.items()}
    if report:
        from pyranode.studies.comparison.report import write_comparison

        notes.insert(0, f"Scored on {next(iter(scored.values()))} that pass quality control.")
        write_comparison(report, f"Models at {file.name}", contest, notes + data.notes)
        say(f"Wrote {report}.")
    if as_json:
        print(json_text({"step_minutes": step, "models": contest.scores, "notes": notes}))
        return
    for key in contest.measured:
        print(f"{key.upper()}, {scored[key]}; W/m² unless marked, and RMSE % of the sums")
        print(table_of(contest, key).to_string(), end="\n\n")
