"""Takes the stations whose pyranometer is due for its tests in turn, a small piece at a time."""

import logging
from collections.abc import Callable, Iterable, Iterator

from pyranode.store.db.database import Database, StoreError
from pyranode.store.state import sensor_watch
from pyranode.store.state.snapshot import Snapshot

_log = logging.getLogger(__name__)

_DONE = object()
# In a fleet that is never quiet. Each piece can delay a live minute, and at this pace the four
# pieces of 1,000 stations still take under half a day.
_AT_LEAST_EVERY_S = 10


class SensorRounds:
    """Times are those of `time.monotonic`."""

    def __init__(self, db: Database, now: float) -> None:
        self._db, self._worked_at = db, now
        self._waiting: dict[str, None] = {}  # in their order
        self._work: Iterator[None] | None = None
        self._failed: set[str] = set()

    def notice(self, stations: Iterable[Snapshot]) -> None:
        due = (each.name for each in stations if sensor_watch.is_due(each))
        self._waiting |= {name: None for name in due if name not in self._failed}

    def is_overdue(self, now: float) -> bool:
        return bool(self._waiting) and now > self._worked_at + _AT_LEAST_EVERY_S

    def step(self, owns: Callable[[str], bool], now: float) -> str | None:
        """Do one piece. Return the station's name if that was its last."""
        if (name := next(iter(self._waiting), None)) is None:
            return None
        # Only the first station's work is under way, so that memory does not grow with the fleet.
        work = self._work or sensor_watch.pieces(self._db, name)
        self._work, self._worked_at = None, now
        try:
            if owns(name) and next(work, _DONE) is not _DONE:
                self._work = work
                return None
        except StoreError:
            raise
        except Exception:  # one station's odd rows must not stop the collecting
            self._failed.add(name)
            _log.exception("%s: its pyranometer is not watched until collect is restarted.", name)
        del self._waiting[name]
        return name
