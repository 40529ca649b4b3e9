"""In-plane values for minutes as they arrive."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pyranode.station.site import Plant
from pyranode.store.db.database import Database
from pyranode.store.db.readings import Row
from pyranode.store.periods.period import Periods, of_stations
from pyranode.store.read.live import current_values


@dataclass(frozen=True)
class LiveMinute:
    """A minute that was just measured. Without a time, `values` has no estimates."""

    station: str
    plant: Plant
    values: dict[str, Any]
    minutes: int = 1  # the length of its interval, which a source's can exceed


class Live:
    """Passes each live minute on once, however many links brought it."""

    def __init__(
        self,
        db: Database,
        show: Callable[[LiveMinute], None],
        adjust: Callable[[str, Plant], Plant] = lambda _, plant: plant,
    ) -> None:
        self._db = db
        self._show = show
        self._adjust = adjust
        self._latest: dict[str, Row] = {}
        self._waiting: dict[str, list[Row]] = {}
        self._asked_after: dict[str, str] = {}  # the calibration id that held a minute up

    def _is_new(self, row: Row) -> bool:
        latest = self._latest.get(row["station"])
        if latest is None or latest["journal"] != row["journal"] or latest["seq"] < row["seq"]:
            return True
        # A lower number is a slower link's copy, unless the logger has counted on from an old one.
        return (row["minute"] or 0) > (latest["minute"] or 0)

    def _must_wait(self, station: str, periods: Periods | None) -> bool:
        """Whether to hold a station's minutes until its description has been asked for."""
        if periods is None:
            return True
        calibration = self._waiting[station][-1]["calibration"]
        known = [each.calibration for each in periods.descriptions]
        if calibration in (*known, self._asked_after.get(station)):
            return False
        self._asked_after[station] = calibration
        return True

    def stored(self, rows: Sequence[Row], heard: set[str]) -> list[str]:
        """Show the live rows of a batch that has been stored.

        `heard` has the stations with any message in the batch. Return those whose rows are held
        back until they have sent their description.
        """
        for row in filter(self._is_new, rows):
            self._latest[row["station"]] = row
            self._waiting.setdefault(row["station"], []).append(row)
        if not (due := heard & self._waiting.keys()):
            return []
        periods = {
            name: replace(each, adjust=partial(self._adjust, name))
            for name, each in of_stations(self._db, due).items()
        }
        ready, undescribed = [], []
        for station in due:
            if self._must_wait(station, periods.get(station)):
                del self._waiting[station][:-1]
                undescribed.append(station)
            else:
                ready += self._waiting.pop(station)
        for row, results in zip(ready, current_values(self._db, ready, periods), strict=True):
            self._show(LiveMinute(row["station"], *results, row["step"]))
        return undescribed
