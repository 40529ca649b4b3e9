"""Storing a source's rows, and passing the new ones on as a logger's live minutes are."""

import logging
import threading
import time
from dataclasses import replace
from itertools import takewhile

import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.service.alerts import silent_after_s
from pyranode.service.collector.live import Live
from pyranode.service.collector.upkeep import Upkeep
from pyranode.service.sources.base import Source
from pyranode.store.db.database import Database
from pyranode.store.state import sources
from pyranode.store.write import imports, intervals, placing
from pyranode_core.dates import iso_stamp

_log = logging.getLogger(__name__)

_JUST_ENDED_S = 90
_NOTE_EVERY_S = 2
_RETRY_S = 1
_CLOSE_WITHIN_S = 2
_BATCHES_AT_ONCE = 200


class Feed:
    """Runs one source's thread. `step` is called in the collector's.

    The source runs even while the store cannot be written, and its rows wait in memory.
    """

    def __init__(
        self, db: Database, source: Source, live: Live | None, upkeep: Upkeep | None
    ) -> None:
        self.source, self._db, self._live, self._upkeep = source, db, live, upkeep
        self._station, settings = source.station, source.settings
        self._labels = {name: each.label() for name, each in self._station.wired.items()}
        self._state = sources.SourceState(self._station.name, settings.kind, settings.silent_after)
        self._thread = threading.Thread(target=source.run, name=self._station.name, daemon=True)
        self._newest = -1  # the start of the newest row, in minutes since 1970
        self._skipped_before = 0
        self._note_at = self._retry_at = 0.0
        self._registered = False
        self._import: int | None = None  # a followed file's number in the log of changes
        self._halted: str | None = None  # why no more is stored

    def open(self) -> None:
        """Start the source where it left off. This writes nothing, and so never waits."""
        name = self._station.name
        if before := sources.last_state(self._db, name):
            self._state = replace(self._state, bookmark=before.bookmark, skipped=before.skipped)
            self._skipped_before = before.skipped
        with self._db.reading() as connection:
            newest = placing.newest_row(connection, name)
            entry = imports.last_followed(connection, name)
        if entry and entry.details["settings"] == self.source.reading:
            if entry.undone:  # so the file is read again, as a new import
                self._state = replace(self._state, bookmark=None)
            else:
                self._import = entry.number
        self._newest = newest[0] if newest else -1
        self.source.resume(self._state.bookmark, newest)
        self._thread.start()

    def register(self) -> None:
        """Tell the store of the source, unless that has been done."""
        if not self._registered:
            described = placing.describe(self._station.name, self._station, self._labels)
            sources.register(self._db, described, int(time.time()))
            sources.note(self._db, self._state)
            self._registered = True

    def close(self) -> None:
        """Stop the source. What is stored from now on is not passed on live."""
        self.source.closed.set()
        self._live = None
        if self._thread.is_alive():
            self._thread.join(_CLOSE_WITHIN_S)
        self.source.hand_over_the_rest()

    def store_the_rest(self) -> None:
        """After `close`, store all that the source could not give again."""
        while self.source.batches and not self.source.can_read_again:
            self._write()

    def loss(self) -> str | None:
        """Describe what would be lost if the collector ended now."""
        if self.source.can_read_again or not (batches := list(self.source.batches)):
            return None
        tables = [each.table for each in batches if each.table is not None]
        if not tables:
            return f"{self._station.name}'s readings of the interval under way"
        first, last = (iso_stamp(int(minutes_of(tables[at].index)[at])) for at in (0, -1))
        return f"{self._station.name}'s rows from {first} to {last} ({sum(map(len, tables)):,})"

    def step(self) -> None:
        """Store some of what waits. While the store fails, the source keeps it."""
        if time.monotonic() < self._retry_at:
            return
        try:
            self._write()
            self._retry_at = 0
        except imports.TakenBackError as error:
            self._halted = str(error)
            _log.error("%s: %s", self._station.name, error)
        except OSError:  # the output is closed, which ends the command
            raise
        except Exception as error:  # no fault with one station's rows may stop the others
            if not self._retry_at:
                cause = error if isinstance(error, PyranodeError) else f"{error!r}."
                _log.error("%s The rows of %s wait meanwhile.", cause, self._station.name)
            self._retry_at = time.monotonic() + _RETRY_S

    def _write(self) -> None:
        self.register()
        source, waiting = self.source, self.source.batches
        skipped = self._skipped_before + source.skipped
        state = replace(self._state, skipped=skipped, problem=self._halted or source.problem)
        if waiting and not self._halted:
            # Readings come one row to a batch, so a backlog of them is stored many at a time.
            most = 1 if source.can_read_again else min(len(waiting), _BATCHES_AT_ONCE)
            step, first_ones = waiting[0].step, (waiting[at] for at in range(most))
            batches = list(takewhile(lambda each: each.step == step, first_ones))
            # Rows first: if the bookmark is then lost, they come again and change nothing.
            if tables := [b.table for b in batches if b.table is not None and len(b.table)]:
                self._store(pd.concat(tables), step)
            self._note(replace(state, bookmark=batches[-1].bookmark))
            for _ in batches:
                waiting.popleft()
        elif state != self._state and time.monotonic() >= self._note_at:
            self._note(state)

    def _note(self, state: sources.SourceState) -> None:
        sources.note(self._db, state)
        self._state, self._note_at = state, time.monotonic() + _NOTE_EVERY_S

    def _store(self, table: pd.DataFrame, step: int) -> None:
        name = self._station.name
        reading = self.source.reading
        origin = imports.Origin(str(self.source), "", reading, self._import) if reading else None
        outcome = intervals.save(
            self._db, name, self._station, table, step, origin=origin,
            labels=self._labels, coefficients=self.source.coefficients,
        )  # fmt: skip
        self._import = outcome.number
        if outcome.disagreeing:
            self.source.skip(
                f"the row of {iso_stamp(outcome.disagreeing[-1])} disagrees with the stored one, "
                "which is kept. pyranode import --replace or --undo would change that.",
                len(outcome.disagreeing),
            )
        if outcome.newest and self._upkeep:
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
