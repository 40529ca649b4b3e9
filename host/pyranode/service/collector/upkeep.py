"""Work that can wait, done a little at a time so that no live minute waits for it."""

import time
from collections.abc import Callable, Sequence

from pyranode.service.collector.publisher import Publisher
from pyranode.service.collector.sensor_rounds import SensorRounds
from pyranode.service.collector.watch import Watch
from pyranode.station.messages import Description, Message, Minute
from pyranode.station.site import Plant
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_station
from pyranode.store.read import day_sums, stations
from pyranode.store.state.alert_log import Listener
from pyranode.store.state.snapshot import snapshots

_REVIEW_EVERY_S = 20
_REVIEW_AT_ONCE = 20  # stations
_QUIET_FOR_S = 0.25


class Upkeep:
    """Reviews each station's alerts, sums up its finished days, and tests its pyranometer."""

    def __init__(
        self,
        db: Database,
        publisher: Publisher | None,
        adjust: Callable[[str, Plant], Plant] = lambda _, plant: plant,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self._db, self._publisher, self._adjust = db, publisher, adjust
        self._watch = Watch(db, listeners)
        self._sensors = SensorRounds(db, time.monotonic())
        self._to_review: list[str] = []
        self._review_at = self._busy_at = 0.0
        self._open_day: dict[str, int] = {}
        self._to_sum: set[tuple[str, int]] = set()
        self._described: dict[str, tuple[str, Plant]] = {}
        self._to_survey: set[str] = set()  # for days that were summed for other planes, or never
        for each in snapshots(db) if publisher else []:
            if publisher and each.present:
                publisher.remember(each.name, adjust(each.name, each.present.plant))

    def stored(self, messages: Sequence[Message]) -> None:
        self._busy_at = time.monotonic()
        for message in messages:
            if isinstance(message, Description):
                if (message.calibration, message.plant) != self._described.get(message.station):
                    self._described[message.station] = message.calibration, message.plant
                    self._to_survey.add(message.station)
                    self._review_soon(message.station)
            elif isinstance(message, Minute) and message.time:
                if message.live and message.station in self._watch.silent:
                    self._review_soon(message.station)
                day = int(message.time.timestamp()) // 86400
                latest = self._open_day.setdefault(message.station, day)
                if day != latest:
                    self._to_sum.add((message.station, min(day, latest)))
                    self._open_day[message.station] = day if message.live else max(day, latest)

    def stored_intervals(self, station: str, first_minute: int, last_minute: int) -> None:
        """Note new rows from a source, by their first and last starts."""
        self._busy_at = time.monotonic()
        first, last = first_minute // 1440, last_minute // 1440
        if station in self._watch.silent or station not in self._open_day:
            self._review_soon(station)
        latest = self._open_day.get(station)
        if latest is None or last - min(first, latest) > 1:
            self._to_survey.add(station)
        elif last > min(first, latest):
            self._to_sum.add((station, last - 1))
        self._open_day[station] = last

    def _review_soon(self, station: str) -> None:
        if station not in self._to_review:
            self._to_review.append(station)

    def step(self, owns: Callable[[str], bool]) -> None:
        """Do one small piece."""
        now = time.monotonic()
        if not self._to_review and now >= self._review_at:
            self._review_at = now + _REVIEW_EVERY_S
            self._to_review = stations.registered(self._db)
            if self._publisher:
                self._publisher.still_here()
        if self._to_review:
            names = list(filter(owns, self._to_review[-_REVIEW_AT_ONCE:]))
            del self._to_review[-_REVIEW_AT_ONCE:]
            found = snapshots(self._db, names, screen=True)
            for each in found:
                plant = self._adjust(each.name, each.present.plant) if each.present else None
                if self._publisher:
                    self._publisher.review(each, plant)
            self._watch.review(found, time.time())
            self._sensors.notice(found)
            return
        quiet = now > self._busy_at + _QUIET_FOR_S
        if quiet and (self._to_sum or self._to_survey) and not self._sensors.is_overdue(now):
            self._sum_a_day(owns)
        elif (quiet or self._sensors.is_overdue(now)) and (name := self._sensors.step(owns, now)):
            self._review_soon(name)

    def _sum_a_day(self, owns: Callable[[str], bool]) -> None:
        if self._to_sum:
            name, day = self._to_sum.pop()
            if owns(name) and (periods := of_station(self._db, name)).descriptions:
                day_sums.refreshed(self._db, periods, day - 1, day)  # whose verdicts are now final
        elif self._to_survey and owns(name := self._to_survey.pop()):
            self._to_sum = {
                (name, day) for day in day_sums.unsummed(self._db, of_station(self._db, name))
            }
