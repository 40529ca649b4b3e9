"""Taking back an import, so that the store is as if it had never been made.

The station's rows and descriptions are wound back to before the import's first delivery, and the
later deliveries that are in force are stored again. See `write.deliveries`.
"""

from dataclasses import dataclass

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.station.progress import Progress, no_progress
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.db.schema import descriptions, minutes, replaced
from pyranode.store.periods import log
from pyranode.store.write import deliveries, intervals, placing
from pyranode_core.dates import MINUTES_PER_DAY

_OLDER_ROWS = (
    "Release 0.2.0 kept no list of its imports. To take out rows that it stored, import their file "
    "with the same options and --remove, or leave their time out with pyranode correct --exclude."
)


@dataclass(frozen=True)
class Undone:
    """An import that was taken back, and the station's count of rows before and after.

    `returned` counts the rows that it had changed or removed, and `later` the imports after it.
    """

    entry: log.Entry
    rows_before: int
    rows_after: int
    returned: int
    later: int


def _count(connection: sa.Connection, table: sa.Table, *where: sa.ColumnElement[bool]) -> int:
    return connection.scalar(sa.select(sa.func.count()).select_from(table).where(*where)) or 0


def _outdate_caches(connection: sa.Connection, station: str, going: sa.ColumnElement[bool]) -> None:
    """Give a new revision in `replaced` to each day with rows that are going.

    The caches go by those revisions, so this also outdates a sum that is being made meanwhile. The
    first and last such row of a UTC day between them touch both of its solar days.
    """
    rows = sa.select(minutes.c.minute).where(going).subquery()
    day = rows.c.minute // sa.literal_column(str(MINUTES_PER_DAY), sa.Integer)
    ends = (sa.select(end(rows.c.minute)).group_by(day) for end in (sa.func.min, sa.func.max))
    chosen = going & minutes.c.minute.in_(sa.union(*ends))
    for step in connection.scalars(sa.select(minutes.c.step).where(chosen).distinct()).all():
        intervals.keep_copies(connection, station, chosen & (minutes.c.step == step))


def _wind_back(connection: sa.Connection, station: str, serial: int) -> None:
    """Put a station's rows and descriptions as they were before a delivery."""
    going = (minutes.c.station == station) & (minutes.c.delivery >= serial)
    _outdate_caches(connection, station, going)
    connection.execute(sa.delete(minutes).where(going))

    kept = replaced.c
    since = (kept.station == station) & (kept.replaced_by >= serial)
    returning = since & (sa.func.coalesce(kept.delivery, 0) < serial)
    columns = {name: sa.literal(value) for name, value in intervals.NOT_OF_A_LOGGER.items()}
    of_key = {"journal": kept.step.cast(sa.Text) + "min", "seq": kept.minute}
    copied = {each.name: each for each in kept if each.name in minutes.c}
    values = {**columns, **of_key, **copied, "flags": kept[schema.GHI_FLAGS]}
    old = sa.select(*values.values()).where(returning)
    connection.execute(sa.insert(minutes).from_select(list(values), old))
    connection.execute(sa.update(replaced).where(since).values(replaced_by=None))

    brought = sa.select(descriptions.c.number).where(
        descriptions.c.station == station, descriptions.c.delivery >= serial
    )
    for number in sorted(connection.scalars(brought), reverse=True):
        placing.drop_if_unused(connection, station, number)


def _forget_if_empty(connection: sa.Connection, station: str) -> None:
    """Drop a station that nothing but its undone imports tells of."""
    for table in (descriptions, minutes, schema.sources):
        if connection.scalar(sa.select(table.c.station).filter_by(station=station).limit(1)):
            return
    if not log.entries(connection, [station]):
        connection.execute(sa.delete(schema.stations).filter_by(station=station, health=None))


def undo(
    db: Database,
    station: str,
    number: int | None,
    *,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Undone:
    """Take back import `number`, or with None the latest, whole or not at all."""
    with db.writing() as connection:
        log.lock(connection, station)
        in_force = log.entries(connection, [station], "import")
        try:
            entry = log.to_undo(in_force, station, "import", number)
        except PyranodeError as error:
            raise error if in_force else PyranodeError(f"{error} {_OLDER_ROWS}") from None
        log.undo(connection, entry)
        since = deliveries.since(connection, station, entry.number)
        staying = {None, *(each.number for each in in_force)} - {entry.number}
        later = [each for each in since if each.number in staying]

        own, column = minutes.c.station == station, schema.deliveries.c
        serials = sa.select(column.serial).filter_by(station=station, number=entry.number)
        changed = replaced.c.station == station, replaced.c.replaced_by.in_(serials)
        before, returned = _count(connection, minutes, own), _count(connection, replaced, *changed)
        with progress(f"Undoing import {entry.number}", 100 * (len(later) + 1)) as report:
            _wind_back(connection, station, since[0].serial)
            for done, (delivery, rows) in enumerate(deliveries.again(connection, later), 1):

                def tell(count: int, done: int = done, total: int = len(rows.starts)) -> None:
                    report(100 * done + 100 * count // total)

                intervals.store(connection, delivery, rows.table(delivery.columns), tell)
                placing.redate_amendments(connection, station, delivery.serial, delivery.amendments)
        alerts = schema.sensor_alerts
        connection.execute(sa.delete(alerts).where(alerts.c.station == station))
        _forget_if_empty(connection, station)
        after, others = _count(connection, minutes, own), {each.number for each in later} - {None}
        if dry_run:
            connection.rollback()
    return Undone(entry, before, after, returned, len(others))
