"""Which of a station's descriptions each arriving minute belongs to.

A description is the message in which a station announces its site, planes and sensors. Each change
is stored under the next number, and a minute names its description by the calibration id.

One id can stand for several descriptions, because version 0.1 made it without the planes. Such a
change is placed in the journal by sequence number, since a clock can be wrong and minutes arrive in
any order. `add` puts it after the newest record that is known, and leaves it open. `settle` fixes
its place when the next health message or live minute shows how far the journal has got.
"""

import logging
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import sqlalchemy as sa

from pyranode.station.messages import Description, Health, Minute, parse_description
from pyranode.store.db.engines import insert_many
from pyranode.store.db.readings import Row
from pyranode.store.db.schema import descriptions, minutes, stations
from pyranode.store.write.gaps import of_journal

_log = logging.getLogger(__name__)

_NEVER = 1 << 30  # above every sequence number
_UNSEEN_RECORDS = 10  # a change that may lie anywhere among more records gets a warning


@dataclass
class _Announcement:
    """A row of the table `descriptions`."""

    station: str
    number: int
    calibration: str
    received: int
    description: str
    journal: str | None = None
    first_seq: int | None = None
    first_boot: int | None = None
    settled: bool = True
    delivery: int | None = None

    def says(self, message: Description) -> bool:
        """Whether `message` has the same content as this description."""
        return parse_description(self.description).model_dump() == message.model_dump()

    def covers(self, row: Mapping[Any, Any]) -> bool:
        """Whether a record was written after this change."""
        if row["journal"] != self.journal or row["seq"] >= (self.first_seq or 0):
            return True
        return self.first_boot is not None and row["boot"] >= self.first_boot


class Announcements:
    """The descriptions of some stations, for use within one transaction.

    `received` is when the messages at hand arrived, in seconds since 1970.
    """

    def __init__(self, connection: sa.Connection, names: Collection[str], received: int) -> None:
        self._connection, self._received = connection, received
        self._known: dict[str, list[_Announcement]] = {name: [] for name in names}
        query = sa.select(descriptions).where(descriptions.c.station.in_(names))
        for row in connection.execute(query.order_by(descriptions.c.number)).mappings():
            self._known[row["station"]].append(_Announcement(**row))

    def number_for(self, row: Mapping[Any, Any]) -> int:
        """Return the number of the description that a record was written under.

        If its calibration id was never announced, return the latest number, or 0 if there is none.
        """
        known = self._known[row["station"]]
        same_id = [each for each in known if each.calibration == row["calibration"]]
        for each in reversed(same_id[1:]):
            if each.covers(row):
                return each.number
        return same_id[0].number if same_id else len(known)

    def is_first(self, station: str) -> bool:
        """Whether the station has no description yet."""
        return not self._known[station]

    def is_news(self, message: Description) -> bool:
        """Whether a description differs from the station's latest, and so must be stored.

        One that the broker retained may be long out of date, so it must differ from all of them.
        """
        known = self._known[message.station]
        return not any(each.says(message) for each in (known if message.retained else known[-1:]))

    def is_open(self, station: str) -> bool:
        """Whether the place of the station's latest change in its journal is not yet settled."""
        known = self._known[station]
        return bool(known) and not known[-1].settled

    def _last_health(self, station: str) -> Health | None:
        query = sa.select(stations.c.health).where(stations.c.station == station)
        text = self._connection.scalar(query)
        return Health.model_validate_json(text) if text else None

    def _last_seen(self, station: str) -> tuple[str | None, int]:
        """Return the journal that a station was last known to write, and its newest number."""
        health, column = self._last_health(station), minutes.c
        newest = sa.select(column.journal).where(column.station == station, column.minute >= 0)
        newest = newest.order_by(column.minute.desc()).limit(1)
        journal = health.journal if health else self._connection.scalar(newest)
        stored = sa.select(sa.func.max(column.seq)).where(column.confirmed)
        seq = self._connection.scalar(stored.where(of_journal(minutes, station, journal or "")))
        return journal, max(seq or 0, health.last_seq if health else 0)

    def add(
        self, message: Description, from_logger: bool = True, delivery: int | None = None
    ) -> None:
        """Store a description under the station's next number.

        If a logger has used its id before, the change is left open. Until it is settled, it begins
        after the newest record that is known.
        """
        known, text = self._known[message.station], message.model_dump_json()
        new = _Announcement(
            message.station, len(known) + 1, message.calibration, self._received, text
        )
        if from_logger and any(each.calibration == new.calibration for each in known):
            new.journal, last_seq = self._last_seen(message.station)
            new.first_seq, new.settled = last_seq + 1, False
        new.delivery = delivery
        known.append(new)
        insert_many(self._connection, descriptions, [asdict(new)])

    def _update(self, changed: _Announcement) -> None:
        key = descriptions.c.station == changed.station, descriptions.c.number == changed.number
        self._connection.execute(sa.update(descriptions).where(*key).values(asdict(changed)))

    def settle(self, message: Health | Minute) -> None:
        """Place the latest change, given the health message or live minute that followed it.

        It fell after the last record that was seen under the old description. If the logger has
        restarted since, as it does in a deploy, it is put at that boot, and otherwise at the moment
        when it was announced.
        """
        change, before = self._known[message.station][-1], self._last_health(message.station)
        head = message.last_seq if isinstance(message, Health) else message.seq - 1
        earliest = change.first_seq or 0
        if change.journal not in (None, message.journal):
            change.first_seq = _NEVER  # another board: none of the old one's records is under it
        else:
            minutes_since = (self._received - change.received) // 60
            change.journal = message.journal
            change.first_seq = max(head + 1 - minutes_since, min(earliest, head + 1))
            if before and message.boot > before.boot:
                change.first_boot = message.boot
            self._warn_if_vague(change, change.first_seq - earliest)
        change.settled = True
        self._update(change)
        seen = before.last_seq if before and before.journal == message.journal else 0
        self._renumber(change, message.journal, seen + 1, head + 1)

    def _warn_if_vague(self, change: _Announcement, unseen: int) -> None:
        """Warn of a real change that may have fallen anywhere among many `unseen` records."""
        *earlier, _ = (
            a for a in self._known[change.station] if a.calibration == change.calibration
        )
        if unseen > _UNSEEN_RECORDS and not earlier[-1].says(parse_description(change.description)):
            _log.warning(
                "%s changed its planes while no collector listened, at some time in %s minutes. "
                "See pyranode calibrate history, and correct the moment with pyranode amend.",
                change.station,
                f"{unseen:,}",
            )

    def _renumber(self, change: _Announcement, journal: str, first: int, last: int) -> None:
        """Correct the description of the records from `first` to `last`, after a settling."""
        column = minutes.c
        recent = of_journal(minutes, change.station, journal) & column.seq.between(first, last)
        recent &= column.confirmed & (column.calibration == change.calibration)
        names = ("station", "journal", "seq", "boot", "calibration", "description")
        query = sa.select(*(column[name] for name in names)).where(recent)
        for row in self._connection.execute(query).mappings().all():
            if (number := self.number_for(row)) != row["description"]:
                update = sa.update(minutes).where(recent, column.seq == row["seq"])
                self._connection.execute(update.values(description=number))

    def fell_back(self, row: Row) -> None:
        """Take note of a record that reuses a sequence number, and correct its `description`.

        The logger's flash fell back, so the record was written after every known change, however
        low its number. Changes that were placed later in the journal move back to it.
        """
        for each in self._known[row["station"]]:
            if not each.covers(row):
                each.first_seq = row["seq"]
                self._update(each)
        row["description"] = self.number_for(row)
