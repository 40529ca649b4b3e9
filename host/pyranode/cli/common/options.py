"""The options that several commands share, and helpers for their stores and output files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from pyranode.cli.common.console import progress, say
from pyranode.errors import PyranodeError
from pyranode.irradiance.separation.choice import OWN
from pyranode_core import models

if TYPE_CHECKING:
    from pyranode.store.db.database import Database
    from pyranode_core.coefficients import Coefficients

DEFAULT_DB = "pyranode.db"
DEFAULT_STATION_FILE = "station.toml"


def _in(panel: str, flags: str, text: str, metavar: str | None = None) -> Any:
    return Option(
        *flags.split(), help=text, rich_help_panel=panel, metavar=metavar, show_default=False
    )


Config = Annotated[
    Path | None, _in("Site", "--config", "A station file with the site and planes.", "TOML")
]
StationFile = Annotated[Path, Option("--config", metavar="TOML", help="The station file.")]
Lat = Annotated[float | None, _in("Site", "--lat --latitude", "Degrees north.")]
Lon = Annotated[float | None, _in("Site", "--lon --longitude", "Degrees east.")]
Altitude = Annotated[float | None, _in("Site", "--altitude", "Metres; 0 if not given.")]

Tilt = Annotated[float | None, _in("Plane", "--tilt", "Degrees from horizontal.")]
Azimuth = Annotated[float | None, _in("Plane", "--azimuth", "Degrees from north; 180 is south.")]
Albedo = Annotated[
    str | None, _in("Plane", "--albedo", 'A number, twelve with commas, or "measured"; else 0.2.')
]
Transposition = Annotated[
    Literal["hay", "perez"] | None, _in("Plane", "--transposition", "Hay if not given.")
]

Tz = Annotated[
    str | None, _in("File", "--tz", "The zone of stamps that have none: +09:00, Europe/Madrid.")
]
Stamp = Annotated[
    Literal["start", "middle", "end"] | None,
    _in("File", "--stamp", "Which moment of its interval a stamp marks."),
]
Columns = Annotated[
    list[str] | None, _in("File", "--column", "Which column holds what: ghi=NAME.", "ROLE=NAME")
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    _in("File", "--date-order", "Whether 03/04 has its day first."),
]
ClearSky = Annotated[
    Path | None, Option(metavar="FILE", help="Clear-sky GHI, such as McClear's; else Ineichen's.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Report = Annotated[Path | None, Option(metavar="F.html", help="Also write a page with plots.")]

Model = Annotated[
    str | None, Option("--model", help=f"{', '.join(models.NAMES)}; {models.DEFAULT} if not given.")
]
CoefficientFile = Annotated[
    Path | None, Option("--coefficients", help="A site's own file, in place of the shipped one.")
]
Db = Annotated[str, Option("--db", help="The database: a file or a URL.")]
StationName = Annotated[str | None, Option("--station", help="Which, if the store has several.")]
Start = Annotated[
    str | None,
    Option("--start", help="From this date or time, in --tz or else the station's zone."),
]
End = Annotated[str | None, Option("--end", help="Up to, but not including, this date or time.")]
Reason = Annotated[str, Option("--reason", help="Why, for the log of changes.", show_default=False)]
Output = Annotated[
    Path | None,
    Option("-o", "--output", help="A file: .csv, .csv.gz, .parquet, .xlsx, or .dat for TOA5."),
]
Every = Annotated[
    Literal["1min", "5min", "15min", "1h", "1d", "1mo"],
    Option(help="The length of a row. 1min leaves rows as they are.", case_sensitive=False),
]
Screen = Annotated[
    bool, Option("--screen/--no-screen", help="Flag values that are not sound, and leave them out.")
]
Fill = Annotated[bool, Option("--fill", help="Guess the light in gaps, and flag it as filled.")]
Calibration = Annotated[
    str | None, Option(metavar="ID", help="Recompute under this calibration, or the latest.")
]
StoredModel = Annotated[
    str | None, Option("--model", help=f"{', '.join(OWN)}; else each period's own.")
]
LocalTime = Annotated[bool, Option("--local-time", help="Stamp rows in the site's zone, not UTC.")]

_FLAGS = {"latitude": "--lat", "longitude": "--lon"}


def given(**values: Any) -> dict[str, Any]:
    """Return the options that are not None. An `albedo` with commas becomes a list."""
    if "," in (values.get("albedo") or ""):
        values["albedo"] = values["albedo"].split(",")
    return {name: value for name, value in values.items() if value is not None}


def flag_of(key: str) -> str:
    """Return the option for a station file's key, such as `--lat` for `latitude`."""
    name = key.rpartition(".")[2]
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def open_store(db: str, *, create: bool = False) -> "Database":
    """Open `--db`, showing the progress of any migration."""
    from pyranode.store.db.database import Database

    return Database(db, create=create, progress=progress)


def coefficients_from(path: Path | None, config: Path | None) -> "Coefficients":
    """Return the coefficients that an option names, else a station file's, else the shipped."""
    from pyranode.formats.coefficients import in_use
    from pyranode.station.config import load_station

    fitted, notes = in_use(path, load_station(config) if config else None)
    for note in notes:
        say(note)
    return fitted


def refuse_to_overwrite(output: Path | None, *sources: Path | str | None) -> None:
    """Stop a command from writing over what it reads."""
    for source in filter(None, sources):
        if output and output.exists() and Path(source).exists() and output.samefile(source):
            raise PyranodeError(f"{output}: this is the input. Give the output another name.")


def check_outputs(outputs: Sequence[Path | None], *sources: Path | str | None) -> None:
    """Refuse outputs that would overwrite an input or each other, or that have no folder.

    Commands call this before any long work.
    """
    paths = [path for path in outputs if path and str(path) != "-"]
    for path in paths:
        refuse_to_overwrite(path, *sources)
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else "its folder does not exist"
            raise PyranodeError(f"{path}: cannot be written: {cause}. Choose another place.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise PyranodeError(f"{paths[0]}: -o and --report name one file. Give each its own.")
