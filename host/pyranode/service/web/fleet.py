"""Stations' present state, as the API and the metrics give it."""

import time
from collections.abc import Collection
from typing import Any

import pandas as pd
from pydantic import BaseModel, Field

from pyranode.service.alerts import alerts
from pyranode.station.messages import Health, SensorLabel
from pyranode.station.site import Plane, Plant
from pyranode.store.db.database import Database
from pyranode.store.read.live import current_values
from pyranode.store.state.snapshot import Snapshot, snapshots


class State(BaseModel):
    """A station now. Parts that it has not reported yet are null."""

    name: str
    layout: Plant | None
    timezone: str | None
    channels: dict[str, SensorLabel]
    latest: dict[str, Any] | None = Field(description="Its newest minute, in the site's time.")
    latest_minutes: int = Field(description="How many minutes `latest` is the mean of.")
    latest_planes: list[Plane] = Field(description="The planes that `latest` was measured under.")
    heard: int | None = Field(description="When anything last arrived, in seconds since 1970.")
    silent_s: int | None
    health: Health | None
    alerts: list[dict[str, str]]


class Fleet:
    def __init__(self, db: Database, muted: Collection[str]) -> None:
        self.db = db
        self.muted = muted

    def _alerts(self, station: Snapshot, now: float) -> list[dict[str, str]]:
        return [alert for alert in alerts(station, now) if alert["kind"] not in self.muted]

    def alerting(self) -> set[str]:
        """Return the stations that have an alert."""
        return {
            each.name for each in snapshots(self.db, screen=True) if self._alerts(each, time.time())
        }

    def _state(
        self, station: Snapshot, newest: tuple[Plant, dict[str, Any]] | None, now: float
    ) -> State:
        present, (own, latest) = station.present, newest or (None, None)
        if latest and latest["time"] and own:
            latest["time"] = pd.Timestamp(latest["time"]).tz_convert(own.zone).isoformat()
        return State(
            name=station.name,
            layout=present.plant if present else None,
            timezone=str(present.plant.zone) if present else None,
            channels=dict(present.channels) if present else {},
            latest=latest,
            latest_minutes=station.latest["step"] if station.latest else 1,
            latest_planes=own.planes if own else [],
            heard=station.heard,
            silent_s=station.heard and round(now - station.heard),
            health=station.health,
            alerts=self._alerts(station, now),
        )

    def states(self, names: list[str] | None) -> list[State]:
        found, now = snapshots(self.db, names, screen=True), time.time()
        periods = {each.name: each.periods for each in found if each.periods}
        rows = {each.name: each.latest for each in found if each.latest and each.periods}
        newest = dict(zip(rows, current_values(self.db, list(rows.values()), periods), strict=True))
        return [self._state(station, newest.get(station.name), now) for station in found]
