"""Telling a record that arrives again from a new record under the same sequence number.

A record that equals the stored one is a repeat, and only confirms it. But a logger whose flash fell
back, or that was restored from a copy, keeps its journal's id and counts on from an earlier number.
Both records are then kept, and the earlier one is marked `superseded`.

Numbers before it may have been reused too. So the journal is doubted from somewhat earlier (see
`gaps`) and fetched again. That is repeated until the first doubted record comes back unchanged.
"""

import logging
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from pyranode.store.db.engines import insert_many
from pyranode.store.db.readings import Row
from pyranode.store.db.schema import GHI_COLUMNS, clock_settings, minutes
from pyranode.store.write import gaps
from pyranode.store.write.announcements import Announcements
from pyranode_core import flags

_log = logging.getLogger(__name__)

_STEP_BACK = 360  # how many records before a reused number the doubt begins
_MOST_PARAMETERS = 10_000


def is_same(one: Mapping[Any, Any], other: Mapping[Any, Any]) -> bool:
    """Whether two rows are the same measurement. A time that the host gave does not count."""
    names = ["flags", "boot", "uptime_s", *GHI_COLUMNS, "roles", "readings"]
    names += [] if one["flags"] & flags.NO_CLOCK else ["minute"]
    return all(one.get(name) == other.get(name) for name in names)


def stored_versions(connection: sa.Connection, rows: Sequence[Row]) -> dict[int, list[Row]]:
    """Return the stored records that have the sequence numbers of `rows`, by number.

    `rows` are of one journal. In each list the current record comes first, then the superseded.
    """
    query = sa.select(minutes).where(
        gaps.of_journal(minutes, rows[0]["station"], rows[0]["journal"])
    )
    query = query.order_by(minutes.c.seq, minutes.c.superseded).with_for_update()
    numbers, found = sorted({row["seq"] for row in rows}), dict[int, list[Row]]()
    for at in range(0, len(numbers), _MOST_PARAMETERS):
        some = minutes.c.seq.in_(numbers[at : at + _MOST_PARAMETERS])
        for stored in connection.execute(query.where(some)).mappings():
            found.setdefault(stored["seq"], []).append(dict(stored))
    return found


def _supersede(connection: sa.Connection, row: Row, versions: list[Row]) -> None:
    """Make `row` the record under its number, and bring `versions` up to date."""

    def renumber(version: Row, superseded: int, confirmed: bool) -> None:
        key = [column == version[column.name] for column in minutes.primary_key]
        version |= {"superseded": superseded, "confirmed": confirmed}
        connection.execute(
            sa.update(minutes).where(*key).values(superseded=superseded, confirmed=confirmed)
        )

    renumber(versions[0], versions[-1]["superseded"] + 1, False)
    if known := next((version for version in versions if is_same(version, row)), None):
        renumber(known, 0, True)
    else:
        insert_many(connection, minutes, [row])
        versions.append(dict(row))
    versions.sort(key=itemgetter("superseded"))
    setting = gaps.of_journal(clock_settings, row["station"], row["journal"])
    connection.execute(sa.delete(clock_settings).where(setting, clock_settings.c.seq == row["seq"]))


def _warn_at_the_first(connection: sa.Connection, station: str, journal: str, seq: int) -> None:
    """Warn that numbers are being reused, unless the number before `seq` was reused too."""
    before = gaps.of_journal(minutes, station, journal) & (minutes.c.seq == seq - 1)
    if not connection.scalar(sa.select(sa.func.max(minutes.c.superseded)).where(before)):
        _log.warning(
            "%s has used record numbers again, from %d or before: its flash fell back, or was "
            "restored. The old minutes and the new are all kept.",
            station,
            seq,
        )


def _resolve(connection: sa.Connection, rows: list[Row], announcements: Announcements) -> bool:
    """Do `resolve` for the rows of one journal. Return whether it has come into doubt."""
    station, journal = rows[0]["station"], rows[0]["journal"]
    versions, mark = stored_versions(connection, rows), gaps.mark_of(connection, station, journal)
    reused, surprises = [], []
    for row in rows:
        held = versions[row["seq"]][0]
        if not is_same(held, row):
            reused.append(row["seq"])
            # A difference within a doubt is expected. One in a confirmed record, or in the doubt's
            # first, shows that the reuse may have begun earlier.
            if held["confirmed"] or row["seq"] <= mark.doubted_seq:
                surprises.append(row["seq"])
            announcements.fell_back(row)
            _supersede(connection, row, versions[row["seq"]])
    if reused:
        _warn_at_the_first(connection, station, journal, min(reused))
    if surprises:
        gaps.doubt(connection, station, journal, min(surprises) - _STEP_BACK)
    arrived = [seq for seq, each in versions.items() if surprises or not each[0]["confirmed"]]
    if arrived:
        current = gaps.of_journal(minutes, station, journal) & (minutes.c.superseded == 0)
        connection.execute(
            sa.update(minutes).where(current, minutes.c.seq.in_(arrived)).values(confirmed=True)
        )
    return bool(surprises)


def resolve(connection: sa.Connection, rows: list[Row], announcements: Announcements) -> set[str]:
    """Compare rows, sorted by their keys, with what is stored under their numbers.

    A repeat confirms its record. Return the stations whose journals have come into doubt.
    """
    return {
        station
        for (station, _), some in groupby(rows, itemgetter("station", "journal"))
        if _resolve(connection, list(some), announcements)
    }
