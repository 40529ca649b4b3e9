"""Reads a command's FILE as its options say, and places the measurements at their site."""

import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from pyranode.cli.common import options as o
from pyranode.cli.common.groups import Place, Reading
from pyranode.errors import PyranodeError
from pyranode.station.roles import ROLES

if TYPE_CHECKING:
    from pyranode.formats.reading import Measurements
    from pyranode.irradiance.observed import Observed
    from pyranode.station.site import Plant

File = Annotated[Path, Argument(help="Measurements: CSV, TOA5, xlsx or a network's own format.")]

_COORDINATES = {
    "latitude": "degrees north, from -90 to 90",
    "longitude": "degrees east, from -180 to 180",
}


def column_names(columns: list[str] | None, channels: Iterable[str] = ()) -> dict[str, str]:
    """Return the `--column` options as names by role, or by one of a station file's `channels`."""
    names, known = {}, dict.fromkeys(["time", "date", *channels, *ROLES])
    for option in columns or []:
        channel, _, name = option.partition("=")
        if channel.strip().lower() not in known or not name:
            raise PyranodeError(
                f"--column {option} is not understood. Give ROLE=NAME, with one of "
                f"{', '.join(known)}."
            )
        names[channel.strip().lower()] = name
    return names


def file_options(reading: Reading, config: Path | None) -> dict[str, Any]:
    """Return how to read a file: by the options, and otherwise by a station file."""
    from pyranode.station.config import load_station

    options = load_station(config).file_options if config else {"columns": {}}
    options |= o.given(tz=reading.tz, stamp=reading.stamp, date_order=reading.date_order)
    given = column_names(reading.column, options.get("channels", ()))
    return options | {"columns": options["columns"] | given}


def _lacking(place: Place | None, stated: Mapping[str, float]) -> list[str]:
    """Return the coordinates that neither the options, a station file nor the file itself give."""
    if place is None or place.config:
        return []
    return [key for key in _COORDINATES if key not in {**stated, **place.given}]


@contextmanager
def asking_at_once(place: Place | None) -> Iterator[None]:
    """Make one error of all that a file leaves open, so that the user can mend it in one go.

    An `UnsettledError` is extended by any missing coordinates, and by a command line to copy.
    `place` is None if the command can do without coordinates.
    """
    from pyranode.formats.reading import Ask, UnsettledError

    try:
        yield
    except UnsettledError as error:
        asks = list(error.asks)
        for key in _lacking(place, error.site):
            flag = o.flag_of(key)
            asks.append(Ask(f"{flag} is missing. Give {_COORDINATES[key]}.", (flag, key.upper())))
        words = ["pyranode", *sys.argv[1:], *(word for ask in asks for word in ask.option)]
        raise PyranodeError(
            f"{UnsettledError(error.name, asks, error.site)}\n"
            f"Put your own values into this command:\n  {shlex.join(words)}"
        ) from None


def read(
    file: Path,
    reading: Reading,
    place: Place,
    needs: Sequence[str] = ("ghi",),
    wants: Sequence[str] = (),
    *,
    helpful: Sequence[str] = (),
    any_light: bool = False,
    spread: bool = False,
    needs_site: bool = True,
) -> "Measurements":
    """Read a file's measurements: the roles in `needs`, and those in `wants` that it has.

    Notes on what was assumed are printed later, by `observe`. With `spread`, the table also has any
    `ghi_sd`, `ghi_min` and `ghi_max` of the file, in W/m². With `needs_site`, missing coordinates
    are an error, which is reported together with the file's other open questions. The roles in
    `helpful` are read too, unless their columns were not named and cannot be read.

    With `any_light`, the columns are a station file's channels by name, and there may be no `ghi`:
    any channel of GHI or of light in a plane will do.
    """
    from pyranode.formats.reading import UnsettledError, read_measurements
    from pyranode.formats.reading.roles import ANY_LIGHT
    from pyranode.formats.selection import without_empty_columns

    needs = [ANY_LIGHT if any_light and role == "ghi" else role for role in needs]
    asked = place if needs_site else None
    with asking_at_once(asked):
        options = file_options(reading, place.config)
        channels = options.get("channels", {})
        reader = partial(read_measurements, file, **options, needs=needs, spread=spread)
        try:
            data = reader(wants=list(dict.fromkeys([*wants, *helpful])))
        except PyranodeError:
            if not helpful or str(file) == "-":
                raise
            meant = {channels.get(name, name) for name in (*options["columns"], *channels)}
            data = reader(wants=[*wants, *meant.intersection(helpful)])
        if _lacking(asked, data.site):
            raise UnsettledError(file, [], data.site)
    return without_empty_columns(data, keep=[*needs, *channels])


def observe(
    data: "Measurements", place: Place, *, warn: bool = True, plant: "Plant | None" = None
) -> "Observed":
    """Place measurements at the site of the options, else a station file's, else their own.

    Give the `plant` of that site where the warnings depend on its planes or channels.
    """
    from pyranode.studies import observing

    assumed = bool(data.site) and not place.config and None in (place.lat, place.lon)
    return observing.observe(data, plant or place.site(data.site), site_assumed=assumed, warn=warn)
