"""Periods: the site, planes, sensors and coefficients that each stored row is read under.

Periods are not stored, but worked out on reading. A row names its description and its coefficients.
The newest amendment that covers the row's time replaces that description's site and planes, and a
command's options are laid over both. `stretches` finds where the periods lie in time.
"""

import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.pipeline.correct import Correction
from pyranode.quality.screen import REACH_MINUTES
from pyranode.station.messages import Description, SensorLabel, parse_description
from pyranode.station.site import Plane, Plant
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.periods import log

LATEST_MINUTE = 1 << 30  # beyond any stamp, and within the column's type
AMENDABLE = (
    "latitude",
    "longitude",
    "altitude",
    "timezone",
    "horizon",
    "planes",
    "sensors",
    "measured_split",
)
# A placeholder plant, for uses that compute no results and so need no true site.
ANYWHERE = Plant(latitude=0, longitude=0, planes=[Plane(tilt=0, azimuth=0)])
_SETTINGS_OF_SPLIT = attrgetter("latitude_e6", "longitude_e6", "altitude_m", "mf_window")


@dataclass(frozen=True)
class Amendment:
    """A user's correction of the site and planes, from `start_minute` to before `end_minute`.

    Both are minutes since 1970. With no end, it holds until the station announces another site or
    other planes than those of `last_description`, its newest when the amendment was made.
    """

    number: int
    start_minute: int
    end_minute: int | None
    last_description: int
    plant: Plant

    @classmethod
    def of_entry(cls, entry: log.Entry) -> "Amendment":
        last, plant = entry.details["last_description"], Plant(**entry.details["layout"])
        return cls(entry.number, entry.start_minute or 0, entry.end_minute, last, plant)


@dataclass(frozen=True)
class Period:
    """The plant, sensors and coefficients under which some of a station's rows are read."""

    calibration: str
    coefficients: str
    plant: Plant  # with any amendment and overrides
    channels: Mapping[str, SensorLabel]
    announced: bool  # if not, the plant is borrowed from the description then in force
    amendment: int | None
    stale_estimates: bool  # whether the stored splits were made for another site or `mf_window`


@dataclass(frozen=True)
class Periods:
    """One station's descriptions, the first being number 1, and its amendments that are in force.

    `adjust` changes every period's plant, as a command's options do. `stand_in` serves a station
    that has never described itself.
    """

    station: str
    descriptions: Sequence[Description] = ()
    amendments: Sequence[Amendment] = ()
    adjust: Callable[[Plant], Plant] = field(default=lambda plant: plant, compare=False)
    stand_in: Plant | None = None
    corrections: Sequence[Correction] = ()

    def is_corrected_near(self, minute: int) -> bool:
        """Whether a correction can affect the newest row, which starts at `minute`."""
        return any(each.end > minute - 2 * REACH_MINUTES for each in self.corrections)

    @property
    def edges(self) -> list[int]:
        """The minutes at which amendments begin and end, in rising order."""
        ends = (edge for each in self.amendments for edge in (each.start_minute, each.end_minute))
        return sorted({edge for edge in ends if edge is not None})

    def _covers(self, amendment: Amendment, number: int, minute: int) -> bool:
        """Whether an amendment applies to a row of description `number` that starts at `minute`."""
        if amendment.end_minute is not None:
            return amendment.start_minute <= minute < amendment.end_minute
        since = self.descriptions[max(amendment.last_description, 1) - 1 : number]
        said = [attrgetter(*AMENDABLE)(each.plant) for each in since]
        return amendment.start_minute <= minute and all(each == said[0] for each in said)

    def _number(self, number: int, calibration: str) -> tuple[int, bool]:
        """Return the number of a row's description, and whether that has the row's calibration id.

        The stored `number` may be out of date, because a description can arrive after its rows.
        """
        ids = [each.calibration for each in self.descriptions]
        if ids[number - 1 : number] == [calibration]:
            return number, True
        if calibration in ids:
            return ids.index(calibration) + 1, True
        return min(max(number, 1), len(ids)), False

    def at(self, number: int, calibration: str, coefficients: str, minute: int) -> Period:
        """Return the period of a row, given those of its columns. `number` is its `description`."""
        number, announced = self._number(number, calibration)
        described = self.descriptions[number - 1] if self.descriptions else None
        plant = described.plant if described else self.stand_in
        amendment = next(
            (a for a in self.amendments[::-1] if self._covers(a, number, minute)), None
        )
        if amendment:
            truth = {name: getattr(amendment.plant, name) for name in AMENDABLE}
            plant = plant.model_copy(update=truth) if plant else amendment.plant
        if plant is None:
            raise PyranodeError(f"{self.station} has not described itself yet. Give its --config.")
        plant = self.adjust(plant)
        stale = described and _SETTINGS_OF_SPLIT(described.plant) != _SETTINGS_OF_SPLIT(plant)
        channels = described.channels if described and announced else {}
        number_of_amendment = amendment.number if amendment else None
        return Period(
            calibration, coefficients, plant, channels, announced, number_of_amendment, bool(stale)
        )

    def of_row(self, row: Mapping[Any, Any]) -> Period:
        """Return the period of a row of `minutes`. A row with no time counts as the newest."""
        minute = LATEST_MINUTE if row["minute"] is None else row["minute"]
        return self.at(row["description"], row["calibration"], row["coefficients"], minute)

    def present(self) -> Period:
        """Return the period that the station's next minute will be in."""
        calibration = self.descriptions[-1].calibration if self.descriptions else ""
        return self.at(len(self.descriptions), calibration, "", LATEST_MINUTE)

    @property
    def zone(self) -> datetime.tzinfo:
        """The station's present time zone, or UTC if it is not described."""
        return self.present().plant.zone if self.descriptions else datetime.UTC

    def plants(self) -> list[Plant]:
        """Return every plant that a minute could be read under."""
        return [self.present().plant] + [
            self.at(number, described.calibration, "", minute).plant
            for number, described in enumerate(self.descriptions, 1)
            for minute in (-LATEST_MINUTE, *self.edges)
        ]


def correction_of(entry: log.Entry) -> Correction:
    own, start, end = entry.details, entry.start_minute or 0, entry.end_minute or LATEST_MINUTE
    return Correction(
        entry.number, own["channel"], start, end, own["action"], own["factor"], entry.reason
    )


def read_periods(connection: sa.Connection, names: Collection[str] | None) -> dict[str, Periods]:
    """Return the same as `of_stations`, within the caller's transaction."""
    described: dict[str, list[Description]] = {}
    amended: dict[str, list[Amendment]] = {}
    table = schema.descriptions
    chosen = sa.true() if names is None else table.c.station.in_(names)
    for row in connection.execute(sa.select(table).where(chosen).order_by(table.c.number)):
        described.setdefault(row.station, []).append(parse_description(row.description))
    for entry in log.entries(connection, names, "amendment"):
        amended.setdefault(entry.station, []).append(Amendment.of_entry(entry))
    corrected: dict[str, list[Correction]] = {}
    for entry in log.entries(connection, names, "correction"):
        corrected.setdefault(entry.station, []).append(correction_of(entry))
    return {
        name: Periods(name, each, amended.get(name, ()), corrections=corrected.get(name, ()))
        for name, each in described.items()
    }


def of_stations(db: Database, names: Collection[str] | None) -> dict[str, Periods]:
    """Return the periods of some stations or all. Those that are undescribed are left out."""
    with db.reading() as connection:
        return read_periods(connection, names)


def of_station(db: Database, name: str) -> Periods:
    return of_stations(db, [name]).get(name, Periods(name))
