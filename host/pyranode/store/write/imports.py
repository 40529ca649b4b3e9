"""Imports as entries of the log of changes.

An imported file is one entry. So are all the rows of a followed file, for as long as they are read
under the same settings.
"""

from dataclasses import dataclass, replace

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.store.periods import log
from pyranode.store.write.deliveries import Delivery, Rows


class TakenBackError(PyranodeError):
    """More rows came for an import that has been undone."""


@dataclass(frozen=True)
class Origin:
    """The file that rows are from, and the user's reason for importing it.

    A followed file has the `settings` that it is read under, and the `number` of its import once
    there is one.
    """

    file: str
    reason: str = ""
    settings: str | None = None
    number: int | None = None


def last_followed(connection: sa.Connection, station: str) -> log.Entry | None:
    """Return a station's latest import of a followed file, whether or not it is undone."""
    found = log.entries(connection, [station], "import", undone=True)
    return next((each for each in reversed(found) if "settings" in each.details), None)


def _minutes(rows: Rows, step: int) -> tuple[int, int]:
    return (int(rows.starts[0]), int(rows.starts[-1]) + step) if len(rows.starts) else (0, 1)


def extend(connection: sa.Connection, number: int, delivery: Delivery, rows: Rows) -> None:
    """Widen a followed file's entry to the time of further rows."""
    entry = log.entry_of(connection, delivery.station, "import", number)
    if not entry or entry.undone:
        raise TakenBackError(
            f"import {number} was undone, so no more of its file is stored. Correct the station "
            "file and restart collect, which then reads the file again from its start."
        )
    if len(rows.starts):
        start, end = _minutes(rows, delivery.step)
        start, end = min(start, entry.start_minute or 0), max(end, entry.end_minute or 0)
        log.revise(connection, replace(entry, start_minute=start, end_minute=end))


def enter(
    connection: sa.Connection, origin: Origin, delivery: Delivery, rows: Rows, changed: bool
) -> tuple[int, bool]:
    """Make an import's entry. Return its number, and whether it only repeats that import.

    A file gets no entry if it comes again just as it was, with no reason, and `changed` nothing.
    """
    station, details = delivery.station, dict[str, object](file=origin.file, step=delivery.step)
    if origin.settings is not None:
        details["settings"] = origin.settings
    else:
        digest = rows.digest(origin.file, delivery.terms)
        details |= {"mode": delivery.mode, "rows": len(rows.starts), "digest": digest}
        earlier = [] if changed or origin.reason else log.entries(connection, [station], "import")
        if same := [each for each in earlier if each.details.get("digest") == digest]:
            return same[-1].number, True
    minutes = _minutes(rows, delivery.step)
    return log.add(connection, station, "import", origin.reason, minutes, details).number, False
