"""The log of changes: each import, amendment, correction, note and issued report of a station.

An entry is never deleted. One that is undone stays, with the time of its undoing. Numbers count by
station and kind.
"""

import json
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.store.db.engines import upsert
from pyranode.store.db.schema import changes, stations

Kind = Literal["import", "amendment", "correction", "note", "report"]
MOST_CHARACTERS = 200  # of a reason


@dataclass(frozen=True)
class Entry:
    """A row of the table `changes`, without its `data`.

    `made` and `undone` are in seconds since 1970. It concerns the rows from `start_minute` to
    before `end_minute`, where None is no limit.
    """

    station: str
    kind: Kind
    number: int
    made: int
    undone: int | None
    reason: str
    start_minute: int | None
    end_minute: int | None
    details: Mapping[str, Any]

    def concerns(self, start: int, end: int) -> bool:
        """Whether it reaches into a range of minutes since 1970."""
        return (self.start_minute or 0) < end and (self.end_minute or end) > start


def check_reason(text: str, option: str = "--reason") -> None:
    """Refuse a user's text that would not stay one short line wherever it is shown."""
    if len(text) > MOST_CHARACTERS or not text.isprintable():
        raise PyranodeError(f"{option} must be one line of at most {MOST_CHARACTERS} characters.")


def _select(connection: sa.Connection, *where: sa.ColumnElement[bool]) -> list[Entry]:
    column = changes.c
    query = sa.select(*(column[name] for name in Entry.__annotations__)).where(*where)
    rows = connection.execute(query.order_by(column.station, column.position)).mappings()
    return [Entry(**dict(row) | {"details": json.loads(row["details"])}) for row in rows]


def entries(
    connection: sa.Connection, names: Collection[str] | None, *kinds: Kind, undone: bool = False
) -> list[Entry]:
    """Return the entries of some stations and kinds, or of all, in the order of their making.

    Those that were undone are among them only with `undone`.
    """
    column = changes.c
    return _select(
        connection,
        sa.true() if names is None else column.station.in_(names),
        column.kind.in_(kinds) if kinds else sa.true(),
        sa.true() if undone else column.undone.is_(None),
    )


def entry_of(connection: sa.Connection, station: str, kind: Kind, number: int) -> Entry | None:
    """Return one entry, whether or not it is undone."""
    key = changes.c.station == station, changes.c.kind == kind, changes.c.number == number
    return next(iter(_select(connection, *key)), None)


def lock(connection: sa.Connection, station: str) -> None:
    """Keep others from changing a station's record until the caller's transaction ends."""
    upsert(connection, stations, [{"station": station}])


def add(
    connection: sa.Connection,
    station: str,
    kind: Kind,
    reason: str,
    minutes: tuple[int | None, int | None],
    details: Mapping[str, Any],
    data: bytes | None = None,
) -> Entry:
    """Make an entry under the next number of its kind, as part of the caller's transaction."""
    lock(connection, station)
    column, own = changes.c, changes.c.station == station
    position = connection.scalar(sa.select(sa.func.max(column.position)).where(own)) or 0
    last = connection.scalar(sa.select(sa.func.max(column.number)).where(own, column.kind == kind))
    entry = Entry(station, kind, (last or 0) + 1, int(time.time()), None, reason, *minutes, details)
    more = {"position": position + 1, "details": json.dumps(details), "data": data}
    connection.execute(changes.insert(), vars(entry) | more)
    return entry


def _key(entry: Entry) -> list[sa.ColumnElement[bool]]:
    return [column == getattr(entry, column.name) for column in changes.primary_key]


def data_of(connection: sa.Connection, entry: Entry) -> bytes:
    return connection.scalar(sa.select(changes.c.data).where(*_key(entry))) or b""


def revise(connection: sa.Connection, entry: Entry) -> None:
    """Store an entry's new range and details, as part of the caller's transaction."""
    minutes = {"start_minute": entry.start_minute, "end_minute": entry.end_minute}
    update = sa.update(changes).where(*_key(entry))
    connection.execute(update.values(details=json.dumps(entry.details), **minutes))


def undo(connection: sa.Connection, entry: Entry) -> None:
    """Mark an entry as undone, as part of the caller's transaction."""
    update = sa.update(changes).where(*_key(entry), changes.c.undone.is_(None))
    if not connection.execute(update.values(undone=int(time.time()))).rowcount:
        raise PyranodeError(f"Another command has just undone {entry.kind} {entry.number}.")


def to_undo(in_force: Sequence[Entry], station: str, kind: Kind, number: int | None) -> Entry:
    """Return the entry with a number, or with None the latest, among those of one kind."""
    if chosen := [each for each in in_force if number in (None, each.number)]:
        return chosen[-1]
    listed = ", ".join(str(each.number) for each in in_force[-10:])
    among = "such as" if in_force[10:] else "of"
    raise PyranodeError(
        f"{station} has no {kind} {number} in force. Give one {among} {listed}; "
        "pyranode changes lists them."
        if listed
        else f"{station} has no {kind} in force, so there is nothing to undo."
    )
