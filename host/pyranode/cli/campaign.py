"""What the `calibrate` commands share: the options that name a campaign, and their output."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Argument, Option

from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.console import say
from pyranode.cli.common.groups import Place, Reading
from pyranode.cli.common.results import json_text
from pyranode.errors import PyranodeError

if TYPE_CHECKING:
    from pyranode.studies.calibration.campaign import Campaign
    from pyranode.studies.calibration.report import Result


class Options(NamedTuple):
    """The options that every `calibrate` command has."""

    place: Place
    reading: Reading
    file: Annotated[
        Path | None, Argument(help="The campaign's measurements, unless --db has them.")
    ] = None
    db: Annotated[str | None, Option("--db", help="A store, in place of FILE.")] = None
    station: o.StationName = None
    start: o.Start = None
    end: o.End = None
    as_json: o.Json = False
    report: o.Report = None

    def check_output(self, output: Path | None, coefficients: Path | None = None) -> None:
        """Refuse an output or a report that would overwrite an input or cannot be written."""
        o.check_outputs([output, self.report], self.file, self.db, self.place.config, coefficients)


def load(
    given: Options,
    needs: Sequence[str],
    wants: Sequence[str] = (),
    sensitivity: float | None = None,
    labels: Mapping[str, Mapping[str, str]] | None = None,
    plane: str | None = None,
) -> "Campaign":
    """Read the campaign that the options name. Any one of the roles in `needs` will do.

    `sensitivity` is that of `ghi`, and `labels` has each role's model and serial number. Both
    outrank what a store or a station file tells. `poa` is the sensor in the `plane`.
    """
    from pyranode.store.read.extract import stored_range
    from pyranode.studies.calibration.campaign import (
        from_file,
        from_store,
        prepare,
        sensor_in,
        with_sensitivity,
    )

    place, tz = given.place, given.reading.tz
    if given.file and given.db is None:
        period = place.period(given.start, given.end, tz)
        with inputs.asking_at_once(place):
            options = inputs.file_options(given.reading, place.config)
            station, columns = place.station(), options["columns"]
            typed = inputs.column_names(given.reading.column, options.get("channels", ()))
            own = station and "poa" in needs and "poa" not in typed and sensor_in(station, plane)
            if own and own != "poa":
                columns["poa"] = columns.get(own, own)
            recording = from_file(given.file, period, needs, wants, config=place.config, **options)
    elif given.db is not None and not given.file:
        with o.open_store(given.db) as store:
            period = stored_range(store, given.station, given.start, given.end, tz)
            recording = from_store(store, given.station, period, needs, plane)
    else:
        raise PyranodeError(
            "Give either a FILE, or --db with the store that collected the campaign."
        )
    sensors = dict(recording.sensors)
    if sensitivity:
        sensors["ghi"] = with_sensitivity(sensors.get("ghi"), sensitivity)
    for role, named in (labels or {}).items():
        if named:
            label = sensors.get(role) or with_sensitivity(None, 0)
            sensors[role] = label.model_copy(update=named)
    recording = replace(recording, sensors=sensors)
    return prepare(recording, inputs.observe(recording.data, place))


def show(
    kind: str,
    measured: "Campaign",
    result: "Result",
    given: Options,
    json_file: Path | None = None,
) -> None:
    """Print a result as text or JSON, and write the files that were asked for."""
    from pyranode.formats.output import replacing
    from pyranode.studies.calibration.report import write_calibration

    lines, figures, _ = result
    if report := given.report:
        write_calibration(report, kind, measured, result)
        say(f"Wrote {report}.")
    if json_file:
        with replacing(json_file) as file:
            file.write(json_text(figures).encode() + b"\n")
    print(json_text(figures) if given.as_json else "\n".join(lines))
