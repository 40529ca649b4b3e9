"""Which records of a logger's journal the store lacks.

A journal numbers its records in sequence. A gap is a range of numbers that have no confirmed row,
and that the logger has not reported as lost. Each journal's `Mark` says up to which number it has
no gap, so that a search need not start from the beginning.

If the logger's flash falls back, it uses numbers again, and a stored number no longer proves that
its record is stored. The journal is then doubted: its rows from some number on count as gaps until
they have arrived again (see `repeats`). They stay readable meanwhile.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from pyranode.store.db.database import Database
from pyranode.store.db.engines import insert
from pyranode.store.db.schema import clock_settings, journals, losses, minutes

Range = tuple[int, int]  # first and last sequence number

_SCAN_ROWS = 2000


class Mark(NamedTuple):
    """A row of the table `journals`: how far a journal is complete.

    Every record up to `complete_seq` is stored or lost. `doubts` counts how often the journal had
    been doubted when that was found, and `doubted_seq` is where the latest doubt began.
    """

    station: str
    journal: str
    complete_seq: int = 0
    doubts: int = 0
    doubted_seq: int = 0


def of_journal(table: sa.Table, station: str, journal: str) -> sa.ColumnElement[bool]:
    """Return the SQL condition that selects one journal's rows in a table."""
    return (table.c.station == station) & (table.c.journal == journal)


def mark_of(connection: sa.Connection, station: str, journal: str) -> Mark:
    """Return a journal's saved mark, or a mark at 0 if it has none."""
    row = connection.execute(sa.select(journals).where(of_journal(journals, station, journal)))
    return next((Mark(**each) for each in row.mappings().all()), Mark(station, journal))


def mark_complete(db: Database, marks: Sequence[Mark]) -> set[str]:
    """Save how far journals are complete, so that the next search starts there.

    Return the stations whose mark was refused, because their journal has been doubted since.
    """
    column = journals.c
    with db.writing() as connection:
        new = insert(connection, journals)
        statement = new.on_conflict_do_update(
            index_elements=["station", "journal"],
            set_={"complete_seq": new.excluded.complete_seq},
            where=(new.excluded.complete_seq > column.complete_seq)
            & (new.excluded.doubts == column.doubts),
        )
        connection.execute(statement, [mark._asdict() for mark in sorted(marks)])
        query = sa.select(column.station, column.journal, column.doubts)
        found = connection.execute(query.where(column.station.in_([m.station for m in marks])))
        doubts = {(station, journal): count for station, journal, count in found}
    return {mark.station for mark in marks if doubts[mark.station, mark.journal] != mark.doubts}


def doubt(connection: sa.Connection, station: str, journal: str, seq: int) -> None:
    """Mark a journal's rows as unconfirmed from about `seq` on, so that they are fetched again.

    The doubt begins at a stored record in the journal's complete part, and never later than `seq`.
    If that record comes back the same, so are all before it. The losses and clock settings from
    there on are forgotten.
    """
    mark, stored = mark_of(connection, station, journal), of_journal(minutes, station, journal)
    if connection.scalar(sa.select(minutes.c.seq).where(stored).limit(1)) is None:
        return
    earlier = stored & (minutes.c.seq <= min(seq, mark.complete_seq))
    first = connection.scalar(sa.select(sa.func.max(minutes.c.seq)).where(earlier)) or 0
    changes = {"complete_seq": max(first - 1, 0), "doubted_seq": first}
    connection.execute(
        insert(connection, journals)
        .values(station=station, journal=journal, doubts=1, **changes)
        .on_conflict_do_update(
            index_elements=["station", "journal"], set_=changes | {"doubts": journals.c.doubts + 1}
        )
    )
    doubted = stored & (minutes.c.seq >= first) & minutes.c.confirmed
    connection.execute(sa.update(minutes).where(doubted).values(confirmed=False))
    for table, last in ((losses, losses.c.last_seq), (clock_settings, clock_settings.c.seq)):
        connection.execute(
            sa.delete(table).where(of_journal(table, station, journal), last >= first)
        )


def count_stored(db: Database, station: str, journal: str, numbers: Range) -> int:
    """Return how many sequence numbers of a range have a record in the store, doubted or not."""
    query = sa.select(sa.func.count(minutes.c.seq.distinct()))
    within = of_journal(minutes, station, journal) & minutes.c.seq.between(*numbers)
    with db.reading() as connection:
        return connection.scalar(query.where(within)) or 0


def first_gaps(db: Database, station: str, journal: str, after: int, last: int) -> list[Range]:
    """Return the earliest gaps among the sequence numbers above `after`, up to `last`.

    The search stops at the first piece of the journal that has any, so more may follow.
    """
    gaps: list[Range] = []
    with db.reading() as connection:
        while after < last and not gaps:
            stored = connection.scalars(
                sa.select(minutes.c.seq)
                .where(
                    of_journal(minutes, station, journal), minutes.c.seq.between(after + 1, last)
                )
                .where(minutes.c.confirmed)
                .order_by(minutes.c.seq)
                .limit(_SCAN_ROWS)
            ).all()
            end = stored[-1] if len(stored) == _SCAN_ROWS else last
            lost = connection.execute(
                sa.select(losses.c.first_seq, losses.c.last_seq).where(
                    of_journal(losses, station, journal),
                    losses.c.last_seq > after,
                    losses.c.first_seq <= end,
                )
            )
            settled = [(seq, seq) for seq in stored] + [(row[0], row[1]) for row in lost]
            for first, final in [*sorted(settled), (end + 1, end)]:
                if first > after + 1:
                    gaps.append((after + 1, first - 1))
                after = max(after, final)
    return gaps
