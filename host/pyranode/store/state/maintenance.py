"""The operator's notes of what was done to a station's pyranometer, in the log of changes."""

from dataclasses import dataclass

import sqlalchemy as sa

from pyranode.store.db.database import Database
from pyranode.store.periods import log


@dataclass(frozen=True, order=True)
class Note:
    """The pyranometer was `cleaned`, `levelled` or `replaced` at a minute since 1970."""

    minute: int
    kind: str
    text: str = ""


def _undo_alike(connection: sa.Connection, station: str, note: Note) -> None:
    for each in log.entries(connection, [station], "note"):
        if (each.start_minute, each.details["done"]) == (note.minute, note.kind):
            log.undo(connection, each)


def add(db: Database, station: str, note: Note) -> None:
    """Store a note, in place of any of the same kind and minute."""
    with db.writing() as connection:
        log.lock(connection, station)
        _undo_alike(connection, station, note)
        minutes = note.minute, note.minute + 1
        log.add(connection, station, "note", note.text, minutes, {"done": note.kind})


def remove(db: Database, station: str, note: Note) -> None:
    with db.writing() as connection:
        _undo_alike(connection, station, note)


def notes(db: Database, station: str) -> list[Note]:
    """Return a station's notes, the earliest first."""
    with db.reading() as connection:
        found = log.entries(connection, [station], "note")
    return sorted(Note(x.start_minute or 0, x.details["done"], x.reason) for x in found)
