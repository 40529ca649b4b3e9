"""Writing a logger's messages. Storing one twice changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter

import sqlalchemy as sa

from pyranode.station.messages import Description, Health, Message, Minute, Resent
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.db.engines import insert_many, upsert
from pyranode.store.db.readings import Row
from pyranode.store.write import dating, repeats
from pyranode.store.write.announcements import Announcements
from pyranode.store.write.intervals import interval_row
from pyranode_core import models, sky

_ESTIMATED = {model: schema.estimated_column(model) for model in models.NAMES}


@dataclass
class Saved:
    """What `save` tells the collector about a batch.

    `live` has the rows of the minutes that came live and not by back-fill. `doubted` has the
    stations whose journals came into doubt (see `gaps`).
    """

    live: list[Row] = field(default_factory=list)
    doubted: set[str] = field(default_factory=set)


def _minute_row(message: Minute, received: int) -> Row:
    """Return a minute message as a row of `minutes`, without the columns that it does not fill."""
    minute = int(message.time.timestamp()) // 60 if message.time else None
    by_role = {r: (s.mean, s.min, s.max, s.sd, s.n, s.flags) for r, s in message.measured.items()}
    row = interval_row(message.station, minute, 1, by_role, received) | {
        "journal": message.journal,
        "seq": message.seq,
        "flags": message.flags,
        "boot": message.boot,
        "uptime_s": message.uptime,
        "clock_step_ms": message.clock_step_ms,
        "calibration": message.calibration,
        "coefficients": message.coefficients,
    }
    if estimated := message.estimated:
        row["kt_e4"], row["mf_e4"] = round(1e4 * estimated.kt), round(1e4 * estimated.mf)
        row["sky"] = sky.NAMES.index(estimated.sky)
        for model in estimated.dhi.keys() & _ESTIMATED.keys():
            row[_ESTIMATED[model]] = round(10 * estimated.dhi[model])
    return row


class _Batch:
    """Gathers messages so as to write many at once, and keeps their order where it matters."""

    def __init__(self, connection: sa.Connection, names: set[str], received: int) -> None:
        self._connection, self._received = connection, received
        self._announcements = Announcements(connection, names, received)
        self._minutes: list[Row] = []
        self._losses: list[Row] = []
        self._healths: dict[str, Row] = {}
        self.saved = Saved()

    def add(self, message: Message) -> None:
        station, announcements = message.station, self._announcements
        if announcements.is_open(station) and (
            isinstance(message, Health) or (isinstance(message, Minute) and message.live)
        ):
            self.write()
            announcements.settle(message)
        match message:
            case Minute():
                row = _minute_row(message, self._received)
                row["description"] = announcements.number_for(row)
                self._minutes.append(row)
                if message.live:
                    self.saved.live.append(row)
            case Description() if announcements.is_news(message):
                if not announcements.is_first(station):
                    self.write()
                announcements.add(message)
            case Health():
                self._healths[station] = {
                    "station": station,
                    "health": message.model_dump_json(),
                    "journal": message.journal,
                    "health_received": self._received,
                }
            case Resent():
                journal = {"station": station, "journal": message.journal}
                self._losses += [journal | {"first_seq": a, "last_seq": b} for a, b in message.gone]

    def write(self) -> None:
        """Write what has been gathered."""
        connection = self._connection
        rows = sorted(self._minutes, key=itemgetter("station", "journal", "seq"))
        upsert(connection, schema.stations, list(self._healths.values()))
        if insert_many(connection, schema.minutes, rows) < len(rows):
            self.saved.doubted |= repeats.resolve(connection, rows, self._announcements)
        insert_many(connection, schema.losses, self._losses)
        insert_many(connection, schema.clock_settings, dating.settings_in(rows))
        if rows:
            dating.settle(connection, rows)
        self._minutes, self._losses, self._healths = [], [], {}


def save(db: Database, messages: Sequence[Message], received: int) -> Saved:
    """Store a batch in one transaction. `received` is in seconds since 1970."""
    reporting = {each.station for each in messages if isinstance(each, Description | Health)}
    with db.writing() as connection:
        # This also locks them, so that two collectors do not number the same change twice.
        upsert(connection, schema.stations, [{"station": name} for name in reporting])
        batch = _Batch(connection, {message.station for message in messages}, received)
        for message in messages:
            batch.add(message)
        batch.write()
    return batch.saved
