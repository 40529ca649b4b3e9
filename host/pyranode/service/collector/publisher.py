"""Results and alerts on MQTT, in a form that Home Assistant finds by itself."""

import json
import time
from typing import Any

from pyranode.service.alerts import alerts
from pyranode.service.collector.live import LiveMinute
from pyranode.service.collector.mqtt_link import AVAILABILITY, MqttLink
from pyranode.station.site import Plant, plane_suffix
from pyranode.store.state.snapshot import Snapshot
from pyranode_core import wire

_TITLES = {"ghi": "Global", "dhi": "Diffuse", "dni": "Direct normal"}


def _entities(station: str, plant: Plant) -> dict[str, dict[str, Any]]:
    """Return Home Assistant's discovery messages, by topic."""
    planes = {
        "poa_global" + plane_suffix(plant.planes, p): f"In plane {p.name}" for p in plant.planes
    }
    common = {
        "state_topic": wire.topic(station, "inplane"),
        "device_class": "irradiance",
        "unit_of_measurement": "W/m²",
        "state_class": "measurement",
        "availability": [{"topic": AVAILABILITY}, {"topic": wire.topic(station, "availability")}],
        "availability_mode": "all",
        "device": {"identifiers": [f"pyranode_{station}"], "name": station, "model": "pyranode"},
    }
    return {
        f"homeassistant/sensor/pyranode_{station}/{key}/config": common
        | {
            "name": title,
            "unique_id": f"pyranode_{station}_{key}",
            "value_template": f"{{{{ value_json.get('{key}') }}}}",
        }
        for key, title in (_TITLES | planes).items()
    }


class Publisher:
    """Only live minutes are published: Home Assistant stamps a state when it arrives."""

    def __init__(self, link: MqttLink) -> None:
        self._link = link
        self._connections = link.connections
        self._announced: dict[str, set[str]] = {}
        self._plants: dict[str, Plant] = {}
        self._alerts: dict[str, list[str]] = {}

    def minute(self, live: LiveMinute) -> None:
        self._link.publish(wire.topic(live.station, "inplane"), json.dumps(live.values))

    def remember(self, station: str, plant: Plant) -> None:
        """Note what an earlier run announced, so that a plane that has gone since is withdrawn."""
        self._announced[station] = set(_entities(station, plant))

    def _announce(self, station: str, plant: Plant) -> None:
        entities = _entities(station, plant)
        for topic in self._announced.get(station, set()) - entities.keys():
            self._link.publish(topic, "", retain=True)
        for topic, entity in entities.items():
            self._link.publish(topic, json.dumps(entity), retain=True)
        self._announced[station], self._plants[station] = set(entities), plant

    def review(self, station: Snapshot, plant: Plant | None) -> None:
        """Publish whatever has changed of a station's entities, availability and alerts."""
        if self._connections != self._link.connections:  # a restarted broker may have lost them
            self._connections, self._plants, self._alerts = self._link.connections, {}, {}
        if plant and plant != self._plants.get(station.name):
            self._announce(station.name, plant)
        found = alerts(station, time.time())
        kinds = [alert["kind"] for alert in found]
        if kinds != self._alerts.get(station.name):
            self._alerts[station.name] = kinds
            state = "offline" if "silent" in kinds else "online"
            self._link.publish(wire.topic(station.name, "availability"), state, retain=True)
            self._link.publish(wire.topic(station.name, "alerts"), json.dumps(found), retain=True)

    def still_here(self) -> None:
        """Undo the last will of another collector that has died."""
        self._link.publish(AVAILABILITY, "online", retain=True)
