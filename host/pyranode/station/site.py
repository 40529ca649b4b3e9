"""The settings that the calculation needs: the site, its planes and the separation model."""

import datetime
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pyranode.errors import PyranodeError
from pyranode.station.checked import CannotBeError, Settings
from pyranode.station.horizon import MOST_GIVEN, Horizon, simplified
from pyranode.station.roles import ROLES
from pyranode.station.zones import parse_zone
from pyranode_core import models
from pyranode_core.windows import DEFAULT_WINDOW, MAX_WINDOW
from pyranode_core.wire import MAX_NAME_LENGTH

# Names go into topics, column names and terminals, so they hold nothing that is special there.
NAME_PATTERN = rf"^[A-Za-z0-9][A-Za-z0-9_-]{{0,{MAX_NAME_LENGTH - 1}}}$"
NAME_REMEDY = f"up to {MAX_NAME_LENGTH} letters, digits, - and _, starting with a letter or digit"
MEASURED_ALBEDO = "measured"
_ALBEDO_REMEDY = 'a fraction from 0 to 1, a list of twelve from January on, or "measured"'
_HORIZON_REMEDY = "[[AZIMUTH, ELEVATION], ...] with 0 to 360 and -10 to 89 degrees, or a file"
_Point = tuple[Annotated[float, Field(ge=0, le=360)], Annotated[float, Field(ge=-10, le=89)]]
_ZONE_REMEDY = "a name such as Europe/Madrid, or an offset such as +09:00"


class Site(Settings):
    """Where the pyranometer stands."""

    latitude: float = Field(ge=-90, le=90, description="degrees north, from -90 to 90")
    longitude: float = Field(ge=-180, le=180, description="degrees east, from -180 to 180")
    altitude: float = Field(default=0, ge=-500, le=9000, description="metres, from -500 to 9000")

    @property
    def place(self) -> str:
        """The coordinates and the altitude as text, such as `35.7°, 139.5°, 60 m`."""
        return f"{self.latitude:.8g}°, {self.longitude:.9g}°, {self.altitude:g} m"

    @property
    def latitude_e6(self) -> int:
        return round(self.latitude * 1e6)

    @property
    def longitude_e6(self) -> int:
        return round(self.longitude * 1e6)

    @property
    def altitude_m(self) -> int:
        return round(self.altitude)


class Tracker(Settings):
    """A single-axis tracker, as pvlib's `singleaxis` takes it."""

    max_angle: float = Field(default=60, gt=0, le=90, description="degrees, up to 90")
    backtrack: bool = Field(default=True, description="true or false")
    gcr: float = Field(default=0.35, gt=0, le=1, description="module width over row pitch")


class Rows(Settings):
    """Long, evenly spaced rows of modules on level ground."""

    height: float = Field(gt=0, le=30, description="metres from the ground to a row's middle")
    width: float = Field(gt=0, le=30, description="metres across a row, along its slope")
    gcr: float | None = Field(default=None, ge=0.01, le=1, description="row width over row pitch")


class PlaneCorrection(Settings):
    """Factors on the estimated light of a plane's front, as `calibrate plane` fits them.

    `beam` also multiplies the circumsolar light, and `sky` the rest of the sky's.
    """

    beam: float = Field(default=1, ge=0.5, le=1.5, description="a factor from 0.5 to 1.5")
    sky: float = Field(default=1, ge=0.3, le=2, description="a factor from 0.3 to 2")
    ground: float = Field(default=1, ge=0, le=4, description="a factor from 0 to 4")


class Plane(Settings):
    """A plane of modules. A tracker's `tilt` and `azimuth` are those of its axis."""

    name: str = Field(default="plane", pattern=NAME_PATTERN, description=NAME_REMEDY)
    tilt: float = Field(ge=0, le=180, description="degrees from horizontal, from 0 to 180")
    azimuth: float = Field(
        ge=0, le=360, description="degrees clockwise from north, from 0 to 360 (180 faces south)"
    )
    albedo: float | tuple[float, ...] | Literal["measured"] = Field(
        default=0.2, description=_ALBEDO_REMEDY
    )
    transposition: Literal["hay", "perez"] = Field(default="hay", description="hay or perez")
    tracker: Tracker | None = Field(default=None, description="a table, which may be empty: {}")
    rows: Rows | None = Field(default=None, description="a table: {height = 1.5, width = 2}")
    bifacial: bool | None = Field(default=None, description="true or false")
    peak_kw: float | None = Field(
        default=None,
        gt=0,
        le=1e7,
        description="the modules' DC power at 1000 W/m² and 25 °C, in kW",
    )
    gamma_pdc: float | None = Field(
        default=None, ge=-0.01, le=0, description="the change of power per °C, such as -0.0035"
    )
    correction: PlaneCorrection | None = Field(
        default=None, description="the table that calibrate plane gives"
    )

    @field_validator("albedo", mode="wrap")
    @classmethod
    def _an_albedo(cls, given: Any, parse: Callable[[Any], Any]) -> Any:
        with suppress(ValueError):
            albedo = parse(given)
            values = albedo if isinstance(albedo, tuple) else (albedo,) * 12
            if albedo == MEASURED_ALBEDO or (
                len(values) == 12 and all(0 <= v <= 1 for v in values)
            ):
                return albedo
        raise CannotBeError

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        rows, tracker = self.rows, self.tracker
        if rows is None:
            if self.bifacial:
                raise ValueError(
                    "the rear side's light depends on the shadows. Add rows = {height = 1.5, "
                    "width = 2, gcr = 0.4}; a lone row has gcr = 0.05."
                )
            return self
        if tracker is None and rows.gcr is None:
            raise ValueError("fixed rows need gcr, their width over their pitch. Add it to rows.")
        if tracker and rows.gcr not in (None, tracker.gcr):
            raise ValueError("rows and tracker have different gcr. Give it in tracker only.")
        if self.tilt > (5 if tracker else 90):
            raise ValueError(
                "rows need a tilt of at most 90°, or a level tracker axis. Correct tilt, or remove "
                "rows."
            )
        steepest = math.radians(tracker.max_angle if tracker else self.tilt)
        if rows.height < rows.width / 2 * math.sin(steepest):
            raise ValueError("these rows would reach below the ground. Give their middle's height.")
        return self

    @property
    def gcr(self) -> float | None:
        """The ground coverage ratio, if the plane stands in rows."""
        if self.rows is None:
            return None
        return self.tracker.gcr if self.tracker else self.rows.gcr

    def __str__(self) -> str:
        """Describe the plane in words. Planes that differ in any setting read differently."""
        parts = [f"{self.name} {self.tilt:g}°/{self.azimuth:g}°"]
        if tracker := self.tracker:
            parts.append(f"tracking to ±{tracker.max_angle:g}° at GCR {tracker.gcr:g}")
            parts += [] if tracker.backtrack else ["not backtracking"]
        if rows := self.rows:
            spacing = "" if self.tracker else f" at GCR {rows.gcr:g}"
            parts.append(f"rows {rows.width:g} m wide and {rows.height:g} m high{spacing}")
        parts += ["bifacial"] if self.bifacial else []
        parts += [f"albedo {self.albedo}"] if self.albedo != 0.2 else []
        parts += ["Perez"] if self.transposition == "perez" else []
        parts += [f"{part} light times {factor:g}" for part, factor in self.correction or ()]
        parts += [f"{self.peak_kw:.10g} kW"] if self.peak_kw else []
        parts += [] if self.gamma_pdc is None else [f"{100 * self.gamma_pdc:g} %/°C"]
        return parts[0] + (f" ({', '.join(parts[1:])})" if parts[1:] else "")


def plane_suffix(planes: Sequence[Plane], plane: Plane) -> str:
    """Return the suffix of a plane's column names: none for the first plane, else `_NAME`."""
    return "" if plane is planes[0] else f"_{plane.name}"


class Sensor(Settings):
    """What a channel measures, where it lies and how well: all that results depend on."""

    role: str = Field(pattern=f"^({'|'.join(ROLES)})$", description=f"one of {', '.join(ROLES)}")
    plane: str | None = Field(default=None, description="the name of the plane that it lies in")
    tilt: float | None = Field(default=None, ge=0, le=180, description="degrees, from 0 to 180")
    azimuth: float | None = Field(default=None, ge=0, le=360, description="degrees, from 0 to 360")
    uncertainty: float | None = Field(
        default=None, gt=0, le=30, description="percent at k = 2, such as 2.5"
    )
    silicon: bool | None = Field(default=None, description="true or false")

    @property
    def quantity(self) -> str | None:
        """What it shares with sensors that can stand in for it: its role, or `plane NAME`."""
        if self.role not in ("poa", "poa_rear"):
            return self.role
        return f"plane {self.plane}" if self.plane and self.role == "poa" else None

    def __str__(self) -> str:
        """Describe the sensor in words, such as `poa in south, ±2.5 %`."""
        place = f" in {self.plane}" if self.plane else ""
        place += "" if self.tilt is None else f" at {self.tilt:g}°/{self.azimuth:g}°"
        parts = [self.role + place] + ([f"±{self.uncertainty:g} %"] if self.uncertainty else [])
        return ", ".join(parts + (["silicon"] if self.silicon else []))


PLAIN_SENSORS = {role: Sensor(role=role) for role in ROLES}


class Method(Settings):
    """How GHI is split."""

    model: str = Field(
        default=models.DEFAULT,
        pattern=f"^({'|'.join(models.NAMES)})$",
        description=f"one of {', '.join(models.NAMES)}",
    )
    mf_window: int = Field(
        default=DEFAULT_WINDOW, ge=1, le=MAX_WINDOW, description=f"minutes, from 1 to {MAX_WINDOW}"
    )


class Plant(Site, Method):
    """A site with its planes: all that it takes to get from GHI to results."""

    planes: list[Plane] = Field(
        min_length=1, max_length=12, description="1 to 12 [[planes]], each with tilt and azimuth"
    )

    timezone: str | None = Field(default=None, max_length=64, description=_ZONE_REMEDY)

    horizon: tuple[_Point, ...] | None = Field(
        default=None, min_length=1, max_length=MOST_GIVEN, description=_HORIZON_REMEDY
    )

    # By channel. One that is not here has its name as its role, and lies in no known plane.
    sensors: dict[str, Sensor] | None = Field(default=None, description="[channels] instead")
    measured_split: bool | None = Field(default=None, description="true or false")

    def sensor_of(self, channel: str) -> Sensor | None:
        """Return what a channel measures, or None if that is not known."""
        return (self.sensors or {}).get(channel) or PLAIN_SENSORS.get(channel)

    @property
    def has_several_of_a_kind(self) -> bool:
        """Whether some quantity may have more than one sensor."""
        every = PLAIN_SENSORS | (self.sensors or {})
        quantities = [each.quantity for each in every.values() if each.quantity]
        return len(set(quantities)) < len(quantities)

    @field_validator("horizon")
    @classmethod
    def _in_order(cls, points: Horizon | None) -> Horizon | None:
        return points and simplified(points)

    @property
    def measures_albedo(self) -> bool:
        return any(isinstance(plane.albedo, str) for plane in self.planes)

    @property
    def peak_kw(self) -> float:
        """The rating of all planes together, in kW. It is NaN unless every plane has one."""
        return sum(plane.peak_kw or math.nan for plane in self.planes)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            ahead = parse_zone(name or "UTC").utcoffset(None)
        except PyranodeError:
            raise ValueError(f"{name!r} is no time zone. Give {_ZONE_REMEDY}.") from None
        if ahead and ahead.total_seconds() % 900:
            raise ValueError("a zone is a whole number of quarter-hours from UTC. Round it.")
        return name

    @property
    def zone(self) -> datetime.tzinfo:
        """The site's time zone; if none is given, its longitude's offset in whole hours."""
        return parse_zone(self.timezone or f"{round(self.longitude / 15):+d}")

    @field_validator("planes")
    @classmethod
    def _named_apart(cls, planes: list[Plane]) -> list[Plane]:
        if len({plane.name for plane in planes}) < len(planes):
            raise ValueError("two have the same name. Give each its own.")
        return planes

    def warnings(self) -> list[str]:
        """Return a warning for each plane that faces away from the equator."""
        towards = 180 if self.latitude > 0 else 0
        return [
            f"Warning: plane {plane.name} faces away from the equator. Azimuth runs clockwise from "
            f"north, so facing the equator is {towards} here."
            for plane in self.planes
            if abs(self.latitude) > 5 and plane.tilt > 5 and not plane.tracker
            if abs((plane.azimuth - towards + 180) % 360 - 180) > 120
        ]
