"""Sources that give single readings, which the host averages by its own clock."""

import math
import threading
import time
from contextlib import suppress

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pyranode.irradiance.series.stamps import stamps
from pyranode.service.sources.base import Batch, Source
from pyranode.station.config import Station
from pyranode.station.roles import ROLES
from pyranode_core import flags

_BOOKMARK_EVERY_S = 2
_MOST_WAITING = 20_000  # intervals, while the store cannot be written
_COMPLETE = 0.9  # of an interval, as on the logger
_SPREAD_NEEDS = 12  # readings a minute: with fewer, their spread says little of the sky


class _Sums(BaseModel):
    count: int = 0
    total: float = 0
    squares: float = 0
    least: float
    most: float


class _Interval(BaseModel):
    start: int  # in minutes since 1970
    step: int
    listened_s: float = 0
    roles: dict[str, _Sums] = {}  # by channel


class SampledSource(Source):
    """A source that averages single readings into intervals.

    An interval without a reading gives no row. The sums of the open interval are the bookmark, so
    they outlive a restart.
    """

    can_read_again = False

    def __init__(self, station: Station, names: list[str], every_s: float | None = None) -> None:
        """`names` are the channels, and `every_s` the time between readings, if that is known."""
        super().__init__(station)
        self._roles = {name: ROLES[station.roles.get(name, name)] for name in names}
        self._every_s, self._step = every_s, self.settings.interval or 1
        self._lock = threading.Lock()
        self._open = _Interval(start=0, step=self._step)
        self._ticked = self._marked = 0.0

    def resume(self, bookmark: str | None, newest: tuple[int, int] | None) -> None:
        with suppress(ValueError):  # it may be of another kind of source
            self._open = _Interval.model_validate_json(bookmark or "")

    def _row(self) -> pd.DataFrame:
        done, row = self._open, dict[str, float]()
        for role in self._roles:
            row[role] = math.nan
            if sums := done.roles.get(role):
                covered_s = sums.count * self._every_s if self._every_s else done.listened_s
                mean, short = sums.total / sums.count, covered_s < _COMPLETE * 60 * done.step
                row |= {role: mean, f"{role}_samples": sums.count}
                row[f"{role}_flags"] = flags.INCOMPLETE * short
                if sums.count >= _SPREAD_NEEDS * done.step:
                    row[f"{role}_sd"] = math.sqrt(max(sums.squares / sums.count - mean**2, 0))
                    row |= {f"{role}_min": sums.least, f"{role}_max": sums.most}
        return pd.DataFrame(row, stamps(np.array([done.start])))

    def _turn(self, now: float) -> None:
        """Hand over the open interval if `now` is in another."""
        if -1 < now - 60 * self._open.start < 0:
            return  # another thread read the clock a moment later, and came first
        start = int(now // 60) // self._step * self._step
        if (start, self._step) != (self._open.start, self._open.step):
            following = _Interval(start=start, step=self._step)
            if self._open.roles and len(self.batches) >= _MOST_WAITING:
                self.skip("an interval, for the store has long been failing.")
            elif self._open.roles:
                self.batches.append(
                    Batch(self._row(), self._open.step, following.model_dump_json())
                )
            self._open = following

    def add(self, name: str, value: float, now: float) -> None:
        """Take a channel's reading in its role's unit. `now` is in seconds since 1970."""
        role = self._roles[name]
        if not role.least <= value <= role.most:
            self.skip(f"{name} cannot be {value:g} {role.unit}. Check its unit and sensor.")
            return
        with self._lock:
            self._turn(now)
            sums = self._open.roles.setdefault(name, _Sums(least=value, most=value))
            sums.count += 1
            sums.total += value
            sums.squares += value**2
            sums.least, sums.most = min(sums.least, value), max(sums.most, value)

    def tick(self, now: float, listening: bool = True) -> None:
        """Close the open interval if it is over, count the time spent listening, and bookmark it.

        Call it at least every second or two, or at every reading. `now` is in seconds since 1970.
        """
        with self._lock:
            self._turn(now)
            if listening and 0 < now - self._ticked < 5:
                self._open.listened_s += now - self._ticked
            self._ticked = now
            if not self.batches and time.monotonic() >= self._marked:
                self._bookmark()

    def _bookmark(self) -> None:
        if self._open.roles:
            self._marked = time.monotonic() + _BOOKMARK_EVERY_S
            self.batches.append(Batch(None, self._step, self._open.model_dump_json()))

    def hand_over_the_rest(self) -> None:
        """Bookmark the open interval. As a row, it would shut out the readings after a restart."""
        with self._lock:
            self._turn(time.time())
            self._bookmark()
