"""Each station's newest interval, kept ready for SunSpec clients."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any

from pyranode.errors import PyranodeError
from pyranode.service.alerts import silent_after_s, span
from pyranode.service.collector.live import LiveMinute
from pyranode.service.outlets.sunspec_map import WEATHER_ROLES, Shape, registers
from pyranode.station.config import Station
from pyranode.station.roles import ROLES
from pyranode.station.site import Plant, plane_suffix
from pyranode.store.db import readings
from pyranode.store.db.database import Database
from pyranode.store.read.live import current_values
from pyranode.store.state import sunspec_units
from pyranode.store.state.snapshot import Snapshot, snapshots
from pyranode.store.state.sunspec_units import LAST_UNIT

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Device:
    station: str
    shape: Shape
    values: Mapping[str, Any] = field(default_factory=dict)
    stale_at: float = 0  # seconds since 1970


def _shape(plant: Plant, roles: set[str]) -> Shape:
    planes = tuple(plane_suffix(plant.planes, plane) for plane in plant.planes)
    return Shape(planes, WEATHER_ROLES & roles)


def _stale_at(start_s: float | None, step: int, received_s: float) -> float:
    """Return when a row stops being served, in seconds since 1970.

    That is counted from the row's end, or from its arrival if its stamp lies in the future.
    """
    end_s = received_s if start_s is None else min(start_s + 60 * step, received_s)
    return end_s + silent_after_s(step)


def _known_roles(station: Snapshot) -> set[str]:
    """Return the roles that a station has, whether or not they give a reading just now."""
    described = station.present.channels if station.present else {}
    return {*described, *(readings.unpacked(station.latest) if station.latest else ())}


class WeatherStations:
    """One Modbus unit a station. The collector calls `minute`, and any thread may call `read`.

    The `configured` stations are units 1, 2 and so on. The store remembers the others' numbers.
    """

    def __init__(
        self,
        db: Database,
        configured: Mapping[str, Station],
        adjust: Callable[[str, Plant], Plant] = lambda _, plant: plant,
        clock: Callable[[], float] = time.time,
    ) -> None:
        if len(configured) > LAST_UNIT:
            raise PyranodeError(
                f"Modbus has {LAST_UNIT} units, and there are {len(configured)} station files. "
                "Divide them among several collectors."
            )
        self._db, self._adjust, self._clock = db, adjust, clock
        self._configured = list(configured)
        self._units: dict[str, int | None] = {}  # None once the numbers have run out
        self._devices: dict[int, _Device] = {}
        self._late: set[str] = set()
        for name, station in configured.items():
            self._put(_Device(name, _shape(adjust(name, station), set(station.channels))))
        numbered = {*configured, *sunspec_units.remembered(db)}
        for each in snapshots(db):
            self._restore(each, each.name in numbered)

    def _restore(self, station: Snapshot, is_numbered: bool) -> None:
        """Serve a station's newest stored row if it is fresh.

        Otherwise a station that already has a unit number is served with empty registers.
        """
        if not (station.periods and station.present):
            return
        name, row = station.name, station.latest
        plant, stale_at = self._adjust(name, station.present.plant), 0.0
        values: Mapping[str, Any] = {}
        if row and row["minute"] is not None and not row["clock_suspect"]:
            stale_at = _stale_at(60 * row["minute"], row["step"], row["received"])
        if row and stale_at > self._clock():
            periods = replace(station.periods, adjust=partial(self._adjust, name))
            ((plant, values),) = current_values(self._db, [row], {name: periods})
        if values or is_numbered:
            self._put(_Device(name, _shape(plant, _known_roles(station)), values, stale_at))

    def _unit(self, station: str) -> int | None:
        if station not in self._units:
            unit = self._units[station] = sunspec_units.unit_of(self._db, station, self._configured)
            if unit:
                _log.info("SunSpec: %s is unit %d.", station, unit)
            else:
                _log.warning("SunSpec: no unit is left for %s. Give its --config.", station)
        return self._units[station]

    def _put(self, device: _Device) -> None:
        if not (unit := self._unit(device.station)):
            return
        if before := self._devices.get(unit):
            # A sensor that fails keeps its model, or the addresses after it would move.
            shape = replace(device.shape, roles=device.shape.roles | before.shape.roles)
            device = replace(device, shape=shape)
            if before.values and shape != before.shape:
                _log.warning(
                    "SunSpec: %s has other planes or channels now. Have its clients scan again.",
                    device.station,
                )
        self._devices[unit] = device

    def minute(self, live: LiveMinute) -> None:
        name, values, now = live.station, live.values, self._clock()
        roles = {role for role in WEATHER_ROLES if ROLES[role].column in values}
        before = self._devices.get(self._unit(name) or 0)
        if not (before and before.values) and self._units[name]:
            roles = roles.union(*map(_known_roles, snapshots(self._db, [name])))
        start_s = datetime.fromisoformat(values["time"]).timestamp() if values["time"] else None
        stale_at = _stale_at(start_s, live.minutes, now)
        if stale_at > now:
            self._late.discard(name)
        elif before and before.stale_at > now:
            return  # an old row does not displace a fresh one
        elif start_s and name not in self._late:
            self._late.add(name)
            _log.warning(
                "SunSpec: %s's newest interval ended %s ago, so it is not served. "
                "Check the source's clock and time zone, and how often it is collected.",
                name,
                span(now - start_s - 60 * live.minutes),
            )
        self._put(_Device(name, _shape(live.plant, roles), values, stale_at))

    def read(self, unit: int) -> list[int] | None:
        """Return a unit's registers as of now, or None if there is no such unit."""
        if not (device := self._devices.get(unit)):
            return None
        values = device.values if self._clock() < device.stale_at else {}
        return registers(device.station, unit, device.shape, values)
