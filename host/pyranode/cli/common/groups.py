"""Options that several commands take together, and the settings that they add up to.

A group is a named tuple of options. A command declares it as one keyword-only parameter, and
`with_groups` shows Typer its options one by one.
"""

import functools
import inspect
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from pyranode.cli.common import options as o
from pyranode.cli.common.console import say

if TYPE_CHECKING:
    from pyranode.station.config import Station
    from pyranode.station.overrides import Overrides
    from pyranode.station.site import Plant, Site


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and issubclass(parameter.annotation, tuple)


def _options(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for each in inspect.signature(function).parameters.values():
        if _is_group(each):
            yield from _options(each.annotation)
        else:
            yield each.replace(kind=each.KEYWORD_ONLY)


def _call(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    arguments = {
        name: _call(each.annotation, values) if _is_group(each) else values[name]
        for name, each in inspect.signature(function).parameters.items()
    }
    return function(**arguments)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command whose signature has each group's options in place of the group."""

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        _call(command, values)

    options = list(_options(command))
    expanded.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in options}
    return expanded


class Mounting(NamedTuple):
    """The options that describe one plane, or that override all of a station's planes."""

    tilt: o.Tilt = None
    azimuth: o.Azimuth = None
    albedo: o.Albedo = None
    transposition: o.Transposition = None

    @property
    def given(self) -> dict[str, Any]:
        return o.given(**self._asdict())


AS_DESCRIBED = Mounting()
LEVEL = Mounting(0, 180, "0.2")  # the plane of a command that needs none


class Place(NamedTuple):
    """The options that give the site: a station file, and coordinates that override it."""

    lat: o.Lat = None
    lon: o.Lon = None
    altitude: o.Altitude = None
    config: o.Config = None

    @property
    def given(self) -> dict[str, Any]:
        return o.given(latitude=self.lat, longitude=self.lon, altitude=self.altitude)

    def station(self) -> "Station | None":
        from pyranode.station.config import load_station

        return load_station(self.config) if self.config else None

    def overrides(self, mounting: Mounting = AS_DESCRIBED, **settings: Any) -> "Overrides":
        """Return the station file together with the options, and any further `settings`."""
        from pyranode.station.overrides import Overrides

        site = self.given | o.given(**settings)
        return Overrides(self.station(), site, mounting.given, o.flag_of)

    def site(self, base: dict[str, Any]) -> "Site":
        """Return the site of the options, else the station file's, else that in `base`."""
        return self.overrides().site_over(base)

    def plant(
        self, base: dict[str, Any], mounting: Mounting, needs_plane: bool = True, **settings: Any
    ) -> "Plant":
        """Return the site and planes, chosen as in `site`, and print any warnings about them."""
        chosen = self.overrides(mounting, **settings)
        plant = chosen.plant_over(base, needs_plane)
        for warning in chosen.warnings(plant):
            say(warning)
        return plant

    def albedo_roles(self, mounting: Mounting) -> tuple[str, ...]:
        """Return the roles to read from a file for a measured albedo, or () if none is used."""
        from pyranode.irradiance.plane.albedo import ROLES

        if mounting.albedo is not None:
            return ROLES if mounting.albedo == "measured" else ()
        return ROLES if (station := self.station()) and station.measures_albedo else ()

    def period(
        self, start: str | None, end: str | None, tz: str | None
    ) -> tuple[int | None, int | None]:
        """Return `--start` and `--end` in minutes since 1970.

        Where they have no zone, they are in `--tz`, else in the station file's zone, else in UTC.
        """
        from pyranode.station.zones import minutes_between, parse_zone

        station = self.station()
        zone = parse_zone(tz or (station.timezone if station else None) or "UTC")
        return minutes_between(start, end, lambda _: zone)


class Reading(NamedTuple):
    """How to read a file, where it does not say so itself."""

    tz: o.Tz = None
    stamp: o.Stamp = None
    column: o.Columns = None
    date_order: o.DateOrder = None
