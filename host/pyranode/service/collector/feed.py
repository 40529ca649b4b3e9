"""Storing a source's rows, and passing the new ones on as a logger's live minutes are."""

import logging
import threading
import time
from dataclasses import replace

from pyranode.errors import PyranodeError
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.service.alerts import silent_after_s
from pyranode.service.collector.live import Live
from pyranode.service.collector.upkeep import Upkeep
from pyranode.service.sources.base import Batch, Source
from pyranode.store.db.database import Database
from pyranode.store.state import sources
from pyranode.store.state.snapshot import snapshots
from pyranode.store.write import intervals, placing
from pyranode_core.dates import iso_stamp

_log = logging.getLogger(__name__)

_JUST_ENDED_S = 90
_NOTE_EVERY_S = 2
_RETRY_S = 1
_CLOSE_WITHIN_S = 2


class Feed:
    """Runs one source's thread. `step` is called in the collector's."""

    def __init__(
        self, db: Database, source: Source, live: Live | None, upkeep: Upkeep | None
    ) -> None:
        self.source, self._db, self._live, self._upkeep = source, db, live, upkeep
        self._station, settings = source.station, source.settings
        self._labels = {role: each.label() for role, each in self._station.channels.items()}
        self._state = sources.SourceState(self._station.name, settings.kind, settings.silent_after)
        self._thread = threading.Thread(target=source.run, name=self._station.name, daemon=True)
        self._newest = -1  # the start of the newest row, in minutes since 1970
        self._skipped_before = 0
        self._note_at = self._retry_at = 0.0

    def open(self) -> None:
        name = self._station.name
        described = placing.describe(name, self._station, self._labels)
        if before := sources.register(self._db, described, int(time.time())):
            self._state = replace(self._state, bookmark=before.bookmark, skipped=before.skipped)
            self._skipped_before = before.skipped
        sources.note(self._db, self._state)
        latest = snapshots(self._db, [name])[0].latest
        newest = None
        if latest and latest["minute"] and not latest["clock_suspect"]:
            newest, self._newest = (latest["minute"], latest["step"]), latest["minute"]
        self.source.resume(self._state.bookmark, newest)
        self._thread.start()

    def close(self) -> None:
        self.source.closed.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_WITHIN_S)

    def step(self) -> None:
        """Store one batch. While the store fails, the source keeps it."""
        source, now = self.source, time.monotonic()
        if now < self._retry_at:
            return
        skipped = self._skipped_before + source.skipped
        state = replace(self._state, skipped=skipped, problem=source.problem)
        try:
            if source.batches:
                # Rows first: if the bookmark is then lost, they come again and change nothing.
                self._store(source.batches[0])
                self._note(replace(state, bookmark=source.batches[0].bookmark))
                source.batches.popleft()
            elif state != self._state and now >= self._note_at:
                self._note(state)
            self._retry_at = 0
        except OSError:  # the output is closed, which ends the command
            raise
        except Exception as error:  # no fault with one station's rows may stop the others
            if not self._retry_at:
                cause = error if isinstance(error, PyranodeError) else f"{error!r}."
                _log.error("%s The rows of %s wait meanwhile.", cause, self._station.name)
            self._retry_at = now + _RETRY_S

    def _note(self, state: sources.SourceState) -> None:
        sources.note(self._db, state)
        self._state, self._note_at = state, time.monotonic() + _NOTE_EVERY_S

    def _store(self, batch: Batch) -> None:
        name, table, step = self._station.name, batch.table, batch.step
        if table is None or table.empty:
            return
        outcome = intervals.save(
            self._db, name, self._station, table, step,
            labels=self._labels, coefficients=self.source.coefficients,
        )  # fmt: skip
        if outcome.disagreeing:
            self.source.skip(
                f"the row of {iso_stamp(outcome.disagreeing[-1])} disagrees with the stored one, "
                "which is kept. pyranode import --replace would replace it.",
                len(outcome.disagreeing),
            )
        if outcome.new and self._upkeep:
            first = int(minutes_of(table.index).min())
            self._upkeep.stored_intervals(name, first, outcome.newest[-1])
        if self._live and (fresh := self._fresh(outcome.newest, step)):
            self._live.stored(intervals.rows_at(self._db, name, step, fresh), {name})

    def _fresh(self, starts: list[int], step: int) -> list[int]:
        """Return the rows that have just ended, and the newest unless it is stale or ahead."""
        ages = {
            start: time.time() - 60 * (start + step) for start in starts if start > self._newest
        }
        ages = {start: age for start, age in ages.items() if age > -silent_after_s(step)}
        self._newest = max(ages, default=self._newest)
        return [
            start
            for start, age in ages.items()
            if age <= (silent_after_s(step) if start == self._newest else _JUST_ENDED_S)
        ]
