"""Catch-up: fetching the minutes that the store lacks from each logger's journal.

Minutes and health messages show a journal's head, its newest sequence number. While the store is
not complete up to the head, the collector asks for the earliest gaps with `resend`. The logger
sends those records, and then says which of them it no longer has. A request that brings nothing is
repeated after ever longer waits. Once the store is complete up to a number, `ack` tells the logger.

A journal can fall back when its logger restarts, so its last records are then doubted and fetched
again. `store.gaps` explains doubts.
"""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyranode.service.collector.commands import command
from pyranode.service.collector.link import Link
from pyranode.station.messages import Description, Health, Message, Minute, Resent, Result
from pyranode.store.db.database import Database
from pyranode.store.write import gaps
from pyranode.store.write.gaps import Range
from pyranode_core import wire

_log = logging.getLogger(__name__)

_ASK_FOR = 360  # records at a time
# An ESP32's console holds 259 bytes. So many fit beside an `ack` and a `status` for 19 years.
_RANGES_BY_CABLE = 5
_ACK_EVERY = 10  # records
_LAST_RETRY_S = 120
_MOST_ASKED = 30  # stations at a time, whose answers then fit in the inbox
_SETTLE_S = 0.7
_SAME_BOOT_WITHIN_S = 120
_ANY_SEQ = 1 << 30
_DESCRIPTION_LASTS_S = 540  # less than the time between two health messages


def _trimmed(ranges: list[Range], by_cable: bool) -> list[Range]:
    """Return as much of the earliest ranges as one request may ask for."""
    trimmed, room = [], _ASK_FOR
    for first, last in ranges[: _RANGES_BY_CABLE if by_cable else wire.MAX_RESEND_RANGES]:
        if room > 0:
            trimmed.append((first, min(last, first + room - 1)))
            room -= last - first + 1
    return trimmed


@dataclass
class _Journal:
    """The state of catch-up for the journal that a logger is writing now."""

    id: str
    complete: int  # all up to here is stored or lost
    doubts: int  # as the store counted them when `complete` was read
    doubted_seq: int  # nothing is acknowledged until this record has come again
    head: int = 0  # the newest record that is known to exist
    acknowledged: int = 0
    asked: list[Range] = field(default_factory=list)
    answered: bool = True
    retry_at: float = 0
    retry_s: float = 0
    settled_at: float = 0

    def is_waiting(self, now: float) -> bool:
        return not self.answered and now < self.retry_at


class _Run(NamedTuple):
    """One run of a logger, from a boot on, as a message shows it."""

    journal: str
    boot: int | None = None
    began_s: float = 0  # since 1970, by the logger's clock if it has one

    def goes_on_from(self, earlier: "_Run | None") -> bool:
        """Whether it is the same run. A restored logger may use a boot's number a second time."""
        if earlier is None or earlier.journal != self.journal:
            return False
        return self.boot is None or (
            self.boot == earlier.boot and self.began_s < earlier.began_s + _SAME_BOOT_WITHIN_S
        )


def _run_and_head(message: Health | Minute) -> tuple[_Run, int]:
    """Return the run that a message is of, and the newest number that the logger can have."""
    if isinstance(message, Health):
        now_s = time.time() if message.time_ms is None else message.time_ms / 1000
        return _Run(
            message.journal, message.boot, now_s - message.uptime_ms / 1000
        ), message.last_seq
    if not message.live:
        return _Run(message.journal), _ANY_SEQ
    start_s = message.time.timestamp() if message.time else time.time() - 60
    return _Run(message.journal, message.boot, start_s - message.uptime), message.seq


@dataclass
class _Peer:
    link: Link
    probe_at: float = 0
    calibration: str | None = None  # of the latest description, until a live minute has another
    describe_at: float = 0
    journal: _Journal | None = None


class CatchUp:
    """Keeps the store level with each logger's journal. Times are monotonic seconds."""

    def __init__(self, db: Database, retry_s: float, silence_s: float) -> None:
        self._db = db
        self._retry_s = retry_s
        self._silence_s = self._own_silence_s = silence_s
        self._settle_s = 0.0
        self._owns: Callable[[str], bool] = lambda _: True
        self._peers: dict[str, _Peer] = {}
        self._behind: dict[str, None] = {}  # in the order in which they fell behind
        self._asking: dict[str, _Journal] = {}
        self._runs: dict[str, _Run] = {}  # of the stations that this collector looks after

    def probe(self, link: Link) -> None:
        """Ask every logger on a link where it stands."""
        link.send(None, command("status"))
        for peer in self._peers.values():
            if peer.link is link:
                peer.probe_at = 0

    def question(self, messages: Sequence[Message]) -> None:
        """Before a batch is stored, doubt the journals of loggers that are new or have restarted.

        A journal can only fall back in a restart. Its last few records are then asked for again.
        """
        runs, heads = dict[str, _Run](), dict[tuple[str, str], int]()
        for message in messages:
            if isinstance(message, Health | Minute) and self._owns(station := message.station):
                (run, head), earlier = (
                    _run_and_head(message),
                    runs.get(station) or self._runs.get(station),
                )
                if not run.goes_on_from(earlier):
                    heads[station, run.journal] = min(head, heads.get((station, run.journal), head))
                    runs[station] = run
                elif run.boot is not None:
                    runs[station] = run
        if heads:
            with self._db.writing() as connection:
                for (station, journal), head in sorted(heads.items()):
                    gaps.doubt(connection, station, journal, head)
            self.start_again(station for station, _ in heads)
        self._runs |= runs

    def start_again(self, stations: Iterable[str]) -> None:
        """Read the state of some stations' journals from the store again, after a new doubt."""
        for station in stations:
            if (peer := self._peers.get(station)) and (old := peer.journal):
                peer.journal = replace(self._journal(station, old.id), head=old.head)
                self._asking.pop(station, None)
                if self._owns(station):
                    self._behind[station] = None

    def _journal(self, station: str, journal: str) -> _Journal:
        with self._db.reading() as connection:
            mark = gaps.mark_of(connection, station, journal)
        return _Journal(journal, mark.complete_seq, mark.doubts, mark.doubted_seq)

    def stored(self, message: Message, link: Link, now: float) -> None:
        """Take note of a message that is in the store."""
        peer = self._peers.get(message.station)
        if peer is None:
            peer = self._peers[message.station] = _Peer(link)  # and so is asked for its status
        if isinstance(message, Description):
            peer.describe_at = now + _DESCRIPTION_LASTS_S
            peer.calibration = message.calibration
        elif isinstance(message, Minute) and message.live:
            if peer.calibration not in (None, message.calibration) and self._owns(message.station):
                peer.calibration = None  # the new description was lost, or an old one came late
                link.send(message.station, command("status"))
        elif isinstance(message, Health) and now >= peer.describe_at:
            # A description has no number, so the loss of one that told of new planes leaves no gap.
            peer.describe_at = now + _DESCRIPTION_LASTS_S
            if self._owns(message.station):
                link.send(message.station, command("status"))
        if isinstance(message, Description | Result):
            return  # says nothing of the journal, and a description may be an old, retained one
        peer.link = link
        if peer.probe_at or isinstance(message, Health):
            peer.probe_at = now + self._silence_s

        journal = peer.journal
        if journal is None or journal.id != message.journal:
            journal = peer.journal = self._journal(message.station, message.journal)
        if isinstance(message, Minute):
            journal.head = max(journal.head, message.seq)
            if message.seq == journal.complete + 1:
                journal.complete = message.seq
            if not message.live:
                journal.retry_at = now + self._retry_s
        elif isinstance(message, Health):
            journal.head = message.last_seq
            journal.retry_at = min(journal.retry_at, now + self._retry_s)
        else:
            journal.answered, journal.settled_at = True, now + self._settle_s
            self._report_losses(message)
        if message.station not in self._behind and self._owns(message.station):
            self._behind[message.station], journal.settled_at = None, now + self._settle_s

    def _report_losses(self, message: Resent) -> None:
        for first, last in message.gone:
            held = gaps.count_stored(self._db, message.station, message.journal, (first, last))
            if held <= last - first:
                _log.warning(
                    "%s: records %d to %d are no longer on the logger.%s",
                    *(
                        message.station,
                        first,
                        last,
                        f" The store has {held:,} of them." * bool(held),
                    ),
                )

    def share(self, owns: Callable[[str], bool], others: int) -> None:
        """Look after only the stations that `owns` accepts, beside a number of `others`.

        Requests then wait a little, so that those other collectors can commit their share of the
        minutes first.
        """
        self._owns, self._settle_s = owns, _SETTLE_S if others else 0
        self._silence_s = self._own_silence_s * (1 + 2 * others)
        self._asking.clear()
        self._runs = {name: run for name, run in self._runs.items() if owns(name)}
        for name, peer in self._peers.items():
            if owns(name) and name not in self._runs:  # its answer will be questioned
                peer.journal, peer.probe_at = None, 0
        self._behind = {
            name: None for name, peer in self._peers.items() if peer.journal and owns(name)
        }

    def act(self, now: float) -> None:
        """Send the requests and acknowledgements that are due."""
        self._asking = {name: job for name, job in self._asking.items() if job.is_waiting(now)}
        due, looked_up = [], 0
        for station in list(self._behind):
            peer = self._peers[station]
            journal = peer.journal
            assert journal is not None
            room = len(self._asking) < _MOST_ASKED and looked_up < _MOST_ASKED
            if journal.complete < journal.head and room and now >= journal.settled_at:
                looked_up += not journal.is_waiting(now)
                self._ask(station, peer.link, journal, now)
            if journal.complete >= journal.head:
                del self._behind[station]
            if journal.complete >= max(journal.acknowledged + _ACK_EVERY, journal.doubted_seq):
                due.append((station, peer.link, journal))
        marks = [gaps.Mark(name, job.id, job.complete, job.doubts) for name, _, job in due]
        refused = gaps.mark_complete(self._db, marks) if due else set()
        self.start_again(refused)
        for station, link, journal in due:
            if station not in refused:
                link.send(station, command("ack", journal=journal.id, seq=journal.complete))
                journal.acknowledged = journal.complete

    def probe_silent(self, now: float) -> None:
        """Ask after loggers that have gone quiet: their last minutes may have been lost."""
        for station, peer in self._peers.items():
            if now >= peer.probe_at and self._owns(station):
                peer.link.send(station, command("status"))
                peer.probe_at = now + self._silence_s

    def _ask(self, station: str, link: Link, journal: _Journal, now: float) -> None:
        if journal.is_waiting(now):
            return
        missing = gaps.first_gaps(self._db, station, journal.id, journal.complete, journal.head)
        journal.complete = missing[0][0] - 1 if missing else journal.head
        ranges = _trimmed(missing, by_cable=link.trusted)
        if not ranges:
            return
        if ranges != journal.asked:
            journal.retry_s = self._retry_s
        elif now < journal.retry_at:  # it was answered, but the same gaps remain
            journal.answered = False
            return
        else:
            journal.retry_s = min(2 * journal.retry_s, _LAST_RETRY_S)
        journal.asked, journal.answered, journal.retry_at = ranges, False, now + journal.retry_s
        self._asking[station] = journal
        link.send(station, command("resend", journal=journal.id, ranges=ranges))
