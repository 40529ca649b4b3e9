"""Issued reports in the store: entries of the log of changes, numbered by month.

An entry's `data` is a JSON object, compressed with gzip, that has the report's two texts under
`as_json` and `page`, and a `Basis` under `basis`. Every later release must read that.
"""

import gzip
import json
from dataclasses import asdict, dataclass
from functools import cached_property

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.quality.screen import REACH_MINUTES
from pyranode.reporting.figures import Figures
from pyranode.store.db.database import Database
from pyranode.store.db.schema import deliveries, minutes
from pyranode.store.periods import log


@dataclass(frozen=True)
class Report:
    """A report's figures as JSON text, and its page as HTML."""

    as_json: str
    page: str

    @cached_property
    def figures(self) -> Figures:
        return dict(json.loads(self.as_json))


@dataclass(frozen=True)
class Holdings:
    """What the store held for a range of time."""

    entries: list[str]  # those in force, as `name_of` gives them
    rows: int  # from a logger or a source
    newest: int  # when the last of those was received, in seconds since 1970


@dataclass(frozen=True)
class Basis:
    """What a month's figures were made from."""

    month: Holdings
    near: Holdings  # with the hours on both sides that the screen reads


def name_of(entry: log.Entry) -> str:
    return f"{entry.kind} {entry.number}"


def arrivals(
    connection: sa.Connection, station: str, start: int, end: int, after: int = -1
) -> tuple[int, int]:
    """Return how many of a range's rows were received `after` a second, and when the last was.

    The rows of an imported file are not counted, since its entry tells of them. Those of a followed
    file are, since they keep coming under one entry.
    """
    column, imports = minutes.c, log.entries(connection, [station], "import")
    files = [each.number for each in imports if "settings" not in each.details]
    imported = sa.select(deliveries.c.serial).filter_by(station=station)
    query = sa.select(sa.func.count(), sa.func.max(column.received)).where(
        column.station == station,
        column.minute.between(start, end - 1),
        column.received > after,
        sa.func.coalesce(column.delivery, 0).not_in(imported.where(deliveries.c.number.in_(files))),
    )
    count, newest = connection.execute(query).one()
    return count, newest or 0


def basis_of(connection: sa.Connection, station: str, start: int, end: int) -> Basis:
    """Return what the store now holds for the month between two minutes since 1970."""
    entries = [each for each in log.entries(connection, [station]) if each.kind != "report"]

    def holdings(first: int, stop: int) -> Holdings:
        names = [name_of(each) for each in entries if each.concerns(first, stop)]
        return Holdings(names, *arrivals(connection, station, first, stop))

    return Basis(holdings(start, end), holdings(start - REACH_MINUTES, end + REACH_MINUTES))


def revisions_of(connection: sa.Connection, station: str, month: str) -> list[log.Entry]:
    """Return a month's issued reports, from revision 1 on."""
    reports = log.entries(connection, [station], "report")
    return [each for each in reports if each.details["month"] == month]


def load(connection: sa.Connection, entry: log.Entry) -> tuple[Report, Basis]:
    kept = json.loads(gzip.decompress(log.data_of(connection, entry)))
    basis = Basis(Holdings(**kept["basis"]["month"]), Holdings(**kept["basis"]["near"]))
    return Report(kept["as_json"], kept["page"]), basis


def keep(db: Database, report: Report, basis: Basis, start: int, end: int) -> None:
    """Store a report as its month's next revision, unless the store has changed since `basis`."""
    station, month, issued = (report.figures[key] for key in ("station", "month", "issued"))
    details = {"month": month, "revision": issued["revision"]}
    kept = {"as_json": report.as_json, "page": report.page, "basis": asdict(basis)}
    data = gzip.compress(json.dumps(kept).encode())
    with db.writing() as connection:
        log.lock(connection, station)
        is_next = len(revisions_of(connection, station, month)) + 1 == issued["revision"]
        if not is_next or basis_of(connection, station, start, end) != basis:
            raise PyranodeError(
                f"Another command changed {month} while its report was being made, so nothing was "
                "issued. Look at the report again, and then issue it."
            )
        log.add(connection, station, "report", issued["reason"], (start, end), details, data)
