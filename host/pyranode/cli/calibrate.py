"""`pyranode calibrate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

from pyranode.cli import campaign
from pyranode.cli.common import options as o
from pyranode.cli.common.console import printable, progress
from pyranode.cli.common.groups import AS_DESCRIBED, with_groups
from pyranode.errors import PyranodeError

app = typer.Typer(no_args_is_help=True, help="Fit a sensor, the split or a plane to a campaign.")

Sensitivity = Annotated[
    float | None,
    Option(min=0.01, max=1e6, help="That of ghi in the campaign, if no store or --config tells."),
]
Named = Annotated[str | None, Option(help="For the report, if no store or --config tells.")]
JsonFile = Annotated[Path | None, Option("-o", "--output", help="Also write the JSON here.")]


@app.command()
@with_groups
def sensor(
    sensitivity: Sensitivity = None,
    reference_uncertainty: Annotated[
        float | None,
        Option(min=0, max=20, help="In percent at k = 2, from its certificate; else 2 is assumed."),
    ] = None,
    sensor_model: Named = None,
    sensor_serial: Named = None,
    reference_model: Named = None,
    reference_serial: Named = None,
    *,
    given: campaign.Options,
    output: JsonFile = None,
) -> None:
    """Compare ghi with a reference beside it: gain, sensitivity, night offset and level."""
    given.check_output(output)
    labels = {
        "ghi": o.given(model=sensor_model, serial=sensor_serial),
        "reference": o.given(model=reference_model, serial=reference_serial),
    }
    measured = campaign.load(given, ["reference"], ["temp_air"], sensitivity, labels)
    from pyranode.studies.calibration.report import sensor_result
    from pyranode.studies.calibration.sensor import calibrate_sensor

    result = sensor_result(calibrate_sensor(measured.observed), measured, reference_uncertainty)
    campaign.show("Sensor", measured, result, given, output)


@app.command()
@with_groups
def split(
    model: Annotated[
        Literal["window-net", "tamura-refit"], Option(help="The one that must be better for -o.")
    ] = "window-net",
    sensitivity: Sensitivity = None,
    coefficients: o.CoefficientFile = None,
    *,
    given: campaign.Options,
    output: Annotated[
        Path | None, Option("-o", "--output", help="The coefficient file, written only if better.")
    ] = None,
) -> None:
    """Find the pyranometer's gain from measured DHI and DNI, and adapt the models to them."""
    given.check_output(output, coefficients)
    measured = campaign.load(given, ["dhi", "dni"], sensitivity=sensitivity)
    from pyranode.formats.coefficients import read_coefficients
    from pyranode.irradiance.separation.choice import choose_model
    from pyranode.studies.calibration.report import split_result
    from pyranode.studies.calibration.split import FOLDS, calibrate_split, write_if_it_pays

    choose_model(model, measured.observed.step)  # refuses a model that cannot split these rows
    named = station.coefficients if (station := given.place.station()) else None
    if named and output and not named.exists() and named.resolve() == output.resolve():
        named = None  # it is about to be written for the first time
    in_use, label = read_coefficients(coefficients or named), measured.sensors.get("ghi")
    with progress("Fitting", FOLDS + 1) as done:
        fit = calibrate_split(measured.observed, in_use, done, label)
    result = split_result(fit, measured, model, write_if_it_pays(fit, model, output))
    campaign.show("Split", measured, result, given)


@app.command()
@with_groups
def plane(
    albedo: Annotated[
        float | None, Option(min=0, max=1, help="Fix it; else 0.2, or fitted on a steep plane.")
    ] = None,
    coefficients: o.CoefficientFile = None,
    name: Annotated[
        str | None, Option("--plane", help="The described plane to correct, if there are several.")
    ] = None,
    *,
    given: campaign.Options,
    output: JsonFile = None,
) -> None:
    """Fit tilt, azimuth and gain to a measured plane, find its shade, and offer a correction."""
    given.check_output(output, coefficients)
    ground = given.place.albedo_roles(AS_DESCRIBED)
    measured = campaign.load(given, ["poa"], ["dhi", "dni", *ground], plane=name)
    from pyranode.formats.coefficients import read_coefficients
    from pyranode.irradiance.separation.adaptation import for_sensor
    from pyranode.studies.calibration.correction import calibrate_and_correct
    from pyranode.studies.calibration.report import plane_result

    station = given.place.station()
    in_use = read_coefficients(coefficients or (station.coefficients if station else None))
    in_use = for_sensor(in_use, measured.sensors.get("ghi"))
    plant = station or measured.plant
    with progress("Fitting", 3) as done:
        fits = calibrate_and_correct(measured.observed, plant, name, albedo, in_use, done)
    campaign.show("Plane", measured, plane_result(*fits, measured), given, output)


@app.command()
def history(db: o.Db = o.DEFAULT_DB, station: o.StationName = None) -> None:
    """List a station's periods: when its site, planes, sensors or coefficients changed."""
    from pyranode.store.periods.period import ANYWHERE, of_station
    from pyranode.store.periods.stretches import stretch_table
    from pyranode.store.read import stations
    from pyranode.store.read.history import History

    with o.open_store(db) as store:
        periods = of_station(store, stations.choose(store, station) or "")
        stored = History(store, replace(periods, stand_in=ANYWHERE))
        runs, undated = stored.stretches, stored.undated()
    if not (runs or undated):
        raise PyranodeError(f"{store.name}: there are no minutes yet. Run pyranode collect.")
    if runs:
        print(printable(stretch_table(runs).to_string(index=False)))
    if undated:
        print(f"{undated:,} minutes are undated.")
