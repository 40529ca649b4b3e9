"""`pyranode distribution` and `pyranode synthesize`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.console import say
from pyranode.cli.common.groups import Place, Reading
from pyranode.cli.common.results import json_text, write_rows


def distribution(
    file: inputs.File,
    *,
    place: Place,
    reading: Reading,
    as_json: o.Json = False,
    report: o.Report = None,
    output: Annotated[
        Path | None, Option("-o", "--output", help="Save the site's fit, for synthesize --fit.")
    ] = None,
) -> None:
    """Fit the densities of one-minute kt, by air mass, by hourly kt and by both."""
    from pyranode.studies.variability.densities import fit_table
    from pyranode.studies.variability.fits import write_fit
    from pyranode.studies.variability.series import measured_densities, require_minutes
    from pyranode.studies.variability.synthesis import fit_sites

    o.check_outputs([output, report], file, place.config)
    data = inputs.read(file, reading, place)
    require_minutes(data, file)
    observed = inputs.observe(data, place)
    found = measured_densities(observed, file)
    if output:
        write_fit(output, fit_sites([observed]))
        say(f"Wrote {output}.")
    if report:
        from pyranode.studies.variability.report import write_densities

        write_densities(report, f"One-minute kt at {file.name}", found)
        say(f"Wrote {report}.")
    print(
        json_text({"densities": list(map(asdict, found))})
        if as_json
        else fit_table(found).to_string()
    )


def synthesize(
    file: Annotated[Path, Argument(help="Hourly GHI: a table, TMY3 or EPW.")],
    fit: Annotated[Path | None, Option(help="A site's own, from distribution -o.")] = None,
    seed: Annotated[int, Option(min=0, help="Another seed gives other minutes.")] = 0,
    *,
    place: Place,
    reading: Reading,
    output: o.Output = None,
) -> None:
    """Turn hourly GHI into realistic minutes that keep each hour's mean."""
    from pyranode.studies.variability.fits import read_fit
    from pyranode.studies.variability.series import require_hours, synthetic_minutes

    o.check_outputs([output], file, place.config, fit)
    fitted = read_fit(fit)
    data = inputs.read(file, reading, place)
    require_hours(data, file)
    observed = inputs.observe(data, place)
    write_rows(synthetic_minutes(observed, fitted, seed, file), output)
