"""The one place where it is noticed that an alert has been raised or cleared."""

from collections.abc import Sequence

from pyranode.service.alerts import raised, silent_after_s
from pyranode.store.db.database import Database
from pyranode.store.state import alert_log
from pyranode.store.state.alert_log import Listener
from pyranode.store.state.snapshot import Snapshot

_LONGEST_INTERVAL = 60  # minutes


class Watch:
    """Keeps the history of alerts, and tells each listener of a change, with its station.

    The store says what was raised before, so neither a restart nor a second collector repeats one.
    """

    def __init__(self, db: Database, listeners: Sequence[Listener] = ()) -> None:
        self._db, self._listeners = db, listeners
        self.silent: set[str] = set()
        self._awaited_since: dict[str, float] = {}  # the sources that have never given a row

    def _has_begun(self, station: Snapshot, now: float) -> bool:
        """Whether a station has been heard, or its source has had the time for a first row.

        A new station is described before all else arrives, and that is no silence.
        """
        if station.heard or not (source := station.source):
            return bool(station.heard)
        waited_s = now - self._awaited_since.setdefault(station.name, now)
        step = 1 if source.problem else _LONGEST_INTERVAL
        return waited_s > silent_after_s(step, source.silent_after)

    def review(self, stations: Sequence[Snapshot], now: float) -> None:
        """Record which alerts of some stations hold at `now`, in seconds since 1970."""
        found = {station.name: list(raised(station, now)) for station in stations}
        self.silent -= found.keys()
        self.silent |= {name for name in found if any(a.kind == "silent" for a in found[name])}
        begun = {each.name: found[each.name] for each in stations if self._has_begun(each, now)}
        alert_log.record(self._db, begun, int(now) // 60, self._listeners)
