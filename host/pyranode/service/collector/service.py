"""The collector's loop: parse, commit, and only then acknowledge and show."""

import gc
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Self

from pyranode.service import threads
from pyranode.service.collector.catch_up import CatchUp
from pyranode.service.collector.commands import command
from pyranode.service.collector.feed import Feed
from pyranode.service.collector.link import Arrival, Inbox, Link
from pyranode.service.collector.live import Live
from pyranode.service.collector.stopping import write_last
from pyranode.service.collector.team import Team
from pyranode.service.collector.timekeeper import Timekeeper
from pyranode.service.collector.upkeep import Upkeep
from pyranode.service.sources.base import Source
from pyranode.station import messages
from pyranode.store.db.database import BusyError, Database, StoreError
from pyranode.store.write import ingest

_log = logging.getLogger(__name__)

_BATCH = 2000
# A transaction costs as much as a hundred records. So while old minutes pour in, the next batch is
# given time to grow.
_POURING_FROM, _GATHER_S = 20, 0.05
_CHORES_EVERY_S = 1.0
_COMPLAIN_EVERY_S = 60
_RECOVERED_AFTER_S = 5  # without a failure of the store
# For a busy store, in work that is tried again later. On a server, the other stations then go on.
PATIENCE_S = 0.5


def relax_garbage_collection() -> None:
    """Set up a process whose main work is collecting.

    A batch is some ten thousand objects that are soon freed. By default Python searches them for
    cycles over and over, and with them every module that is loaded.
    """
    gc.freeze()
    gc.set_threshold(50_000)


class Collector:
    """Open it with `with`, then call `step` for as long as it should run.

    `retry_s` is how long a request may go unanswered, and `silence_s` how long a logger may be
    quiet, before it is asked again. With `trust_clock` the user vouches for the host's time.

    On leaving, it stores what still waits. `lost` then says whether any rows could not be stored.
    """

    def __init__(
        self,
        db: Database,
        links: Sequence[Link],
        live: Live | None = None,
        *,
        keys: Mapping[str, bytes] | None = None,
        upkeep: Upkeep | None = None,
        team: Team | None = None,
        sources: Sequence[Source] = (),
        trust_clock: bool = False,
        retry_s: float = 10,
        silence_s: float = 90,
    ) -> None:
        self._db = db
        self._links = links
        self._live = live
        self._upkeep = upkeep
        self._team = team
        self._owns = team.owns if team else lambda _: True
        self._inbox = Inbox()
        self._batch: list[tuple[messages.Message, Link]] = []  # taken, and not yet stored
        self._feeds = [
            Feed(db.with_patience(PATIENCE_S), source, live, upkeep) for source in sources
        ]
        self._catch_up = CatchUp(db, retry_s, silence_s)
        self._timekeeper = Timekeeper(keys or {}, trust_clock)
        self._invalid = 0
        self._reported_skipped = 0
        self._chores_at = self._complain_at = self._failed_at = self._upkeep_at = 0.0
        self._store_failing = self._pouring = self.lost = False

    def __enter__(self) -> Self:
        try:
            for link in self._links:
                link.open(self._inbox)
            for feed in self._feeds:
                feed.open()
            with suppress(BusyError):  # each then does it with its first step that gets through
                for feed in self._feeds:
                    feed.register()
        except BaseException:
            self._close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            with suppress(KeyboardInterrupt):  # a second Ctrl-C gives up
                self._close()
                of_sources = [feed.store_the_rest for feed in self._feeds]
                write_last(self._db.name, [*of_sources, self._store_last_messages])
        finally:
            for loss in filter(None, (feed.loss() for feed in self._feeds)):
                self.lost = True
                _log.error("Not stored, and lost: %s.", loss)

    def _close(self) -> None:
        self._inbox.closed.set()
        for link in self._links:
            link.close()
        for feed in self._feeds:
            feed.source.closed.set()
        for feed in self._feeds:
            feed.close()

    def _store_last_messages(self) -> None:
        """Store the loggers' messages. None is acknowledged, so a failure loses nothing."""
        while self._batch or not self._inbox.is_empty():
            self._batch = self._batch or self._parse(self._inbox.take(_BATCH, 0))
            received = [message for message, _ in self._batch]
            ingest.save(self._db.with_patience(PATIENCE_S), received, int(time.time()))
            self._batch = []

    @property
    def skipped(self) -> int:
        """The count of lines and payloads that were no valid message, or no usable reading."""
        return self._skipped_of_loggers + sum(feed.source.skipped for feed in self._feeds)

    @property
    def _skipped_of_loggers(self) -> int:
        return self._invalid + sum(link.garbled for link in self._links)

    def step(self, wait_s: float = 0.1) -> list[messages.Message]:
        """Store what has arrived, send what is due, and return the messages that were stored."""
        threads.check()
        if self._pouring:
            time.sleep(min(_GATHER_S, wait_s))
        batch = self._batch = self._parse(self._inbox.take(_BATCH, wait_s))
        old = sum(isinstance(each, messages.Minute) and not each.live for each, _ in batch)
        self._pouring = _POURING_FROM <= old < _BATCH // 2
        now = time.monotonic()
        for feed in self._feeds:
            feed.step()
        try:
            if batch:
                self._store(batch, now)
                self._batch = []
            if now >= self._chores_at:
                self._chores(now)
            self._catch_up.act(now)
            self._keep_up(now)
        except StoreError as error:
            # Nothing was acknowledged, so the loggers still have it all, and will be asked.
            if not self._store_failing:
                _log.error("%s The loggers keep their minutes meanwhile.", error)
            self._store_failing, self._failed_at = True, now
            batch = self._batch = []
        return [message for message, _ in batch]

    def _keep_up(self, now: float) -> None:
        if self._upkeep and self._inbox.is_empty() and now >= self._upkeep_at:
            try:
                self._upkeep.step(self._owns)
            except BusyError:  # it finds its work again
                self._upkeep_at = time.monotonic() + _CHORES_EVERY_S

    def _parse(self, arrivals: list[Arrival]) -> list[tuple[messages.Message, Link]]:
        batch = []
        for link, payload, topic_station, retained in arrivals:
            if payload is None:
                self._catch_up.probe(link)
                continue
            try:
                message = messages.parse(payload)
            except ValueError:
                self._invalid += 1
                continue
            if isinstance(message, messages.Description):
                message.retained = retained
            # A broker can vouch for the topic only, so a payload may not name another station.
            if topic_station in (None, message.station):
                batch.append((message, link))
                if isinstance(message, messages.Health) and self._owns(message.station):
                    self._timekeeper.heard(message, link)  # before the commit, which takes time
                elif isinstance(message, messages.Result):
                    self._timekeeper.answered(message)
            else:
                self._invalid += 1
        return batch

    def _store(self, batch: list[tuple[messages.Message, Link]], now: float) -> None:
        received = [message for message, _ in batch]
        self._catch_up.question(received)
        saved = ingest.save(self._db, received, int(time.time()))
        self._catch_up.start_again(saved.doubted)
        # A batch that writes little gets through a full disk. Were the loggers probed after each,
        # their answers would fail again, and so on without a pause.
        wrote = any(isinstance(each, messages.Minute | messages.Health) for each in received)
        if self._store_failing and wrote and now >= self._failed_at + _RECOVERED_AFTER_S:
            self._store_failing = False
            _log.info("%s: writing again.", self._db.name)
            for link in self._links:
                self._catch_up.probe(link)
        for message, link in batch:
            self._catch_up.stored(message, link, now)
        if self._upkeep:
            self._upkeep.stored(received)
        if self._live:
            links = {message.station: link for message, link in batch}
            for station in self._live.stored(saved.live, set(links)):
                links[station].send(station, command("status"))

    def _chores(self, now: float) -> None:
        self._chores_at = now + _CHORES_EVERY_S
        if self._team and self._team.beat(now):
            self._catch_up.share(self._owns, self._team.size - 1)
        self._catch_up.probe_silent(now)
        skipped = self._skipped_of_loggers
        if skipped > self._reported_skipped and now >= self._complain_at:
            self._reported_skipped, self._complain_at = skipped, now + _COMPLAIN_EVERY_S
            _log.warning(
                "Skipped %d garbled messages so far. Any minutes among them are asked for again.",
                skipped,
            )
