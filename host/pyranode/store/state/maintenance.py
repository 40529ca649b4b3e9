"""The operator's notes of what was done to a station's pyranometer."""

from dataclasses import dataclass

import sqlalchemy as sa

from pyranode.store.db.database import Database
from pyranode.store.db.engines import upsert
from pyranode.store.db.schema import maintenance


@dataclass(frozen=True)
class Note:
    """The pyranometer was `cleaned`, `levelled` or `replaced` at a minute since 1970."""

    minute: int
    kind: str
    text: str = ""


def add(db: Database, station: str, note: Note) -> None:
    """Store a note, in place of any of the same kind and minute."""
    with db.writing() as connection:
        upsert(connection, maintenance, [vars(note) | {"station": station}])


def remove(db: Database, station: str, note: Note) -> None:
    key = (
        maintenance.c.station == station,
        maintenance.c.minute == note.minute,
        maintenance.c.kind == note.kind,
    )
    with db.writing() as connection:
        connection.execute(sa.delete(maintenance).where(*key))


def notes(db: Database, station: str) -> list[Note]:
    """Return a station's notes, the earliest first."""
    query = sa.select(maintenance.c.minute, maintenance.c.kind, maintenance.c.text).where(
        maintenance.c.station == station
    )
    with db.reading() as connection:
        return [
            Note(*row)
            for row in connection.execute(query.order_by(maintenance.c.minute, maintenance.c.kind))
        ]
