"""Choosing the period for rows from a file or a source, which carry no calibration id.

A row whose time lies within a stored period joins that period. Any other row gets the one that the
station file describes.
"""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from pyranode.irradiance.arrays import Ints
from pyranode.station.messages import Description, parse_description
from pyranode.station.site import Plant
from pyranode.store.db.engines import insert_many
from pyranode.store.db.schema import descriptions, minutes, replaced
from pyranode.store.periods import log
from pyranode.store.write.announcements import Announcements


class Ids(NamedTuple):
    """The columns of `minutes` that name a row's period."""

    description: int
    calibration: str
    coefficients: str


def describe(station: str, plant: Plant, labels: Mapping[str, Any] | None = None) -> Description:
    """Return the description that a logger with this plant would announce.

    `labels` has the fields of each sensor's label, by role. The calibration id is a checksum of
    both.
    """
    plain = Plant(**{name: getattr(plant, name) for name in Plant.model_fields})
    text = plain.model_dump_json(exclude_defaults=True)
    text += "".join(
        f"{role}{sorted(each.items())}" for role, each in sorted((labels or {}).items())
    )
    fields = {"v": 1, "type": "station", "station": station, "layout": plain}
    calibration = f"{zlib.crc32(text.encode()):08x}"
    return Description.model_validate(
        fields | {"calibration": calibration, "channels": labels or {}}
    )


def _known(connection: sa.Connection, station: str) -> list[Description]:
    query = sa.select(descriptions.c.description).where(descriptions.c.station == station)
    return list(map(parse_description, connection.scalars(query.order_by(descriptions.c.number))))


def announce(
    connection: sa.Connection, described: Description, received: int, delivery: int | None = None
) -> None:
    """Make a description the station's present one."""
    announcements = Announcements(connection, [described.station], received)
    if announcements.is_news(described):
        announcements.add(described, from_logger=False, delivery=delivery)


def _set_last_description(connection: sa.Connection, amendment: log.Entry, number: int) -> None:
    details = {**amendment.details, "last_description": number}
    log.revise(connection, replace(amendment, details=details))


def _renumber(connection: sa.Connection, station: str, first: int, by: int) -> None:
    """Move the descriptions from number `first` on, and all that refers to them, up or down."""
    for table in (minutes, replaced):
        column = table.c.description
        update = sa.update(table).where(table.c.station == station, column >= first)
        # A row from before the first description is read under that.
        connection.execute(update.values(description=sa.case((column > 0, column), else_=1) + by))
    for each in log.entries(connection, [station], "amendment"):
        if (last := each.details["last_description"]) >= first:
            _set_last_description(connection, each, max(last, 1) + by)
    number, own = descriptions.c.number, sa.update(descriptions).filter_by(station=station)
    # By way of the negative, so that no two keys meet.
    connection.execute(own.where(number >= first).values(number=-number - by))
    connection.execute(own.where(number < 0).values(number=-number))


def _put_first(
    connection: sa.Connection, described: Description, received: int, delivery: int | None
) -> None:
    """Insert a description of the past as number 1, and move all others up by one.

    It cannot be added at the end, because the last description is the station's present one.
    """
    _renumber(connection, described.station, 0, 1)
    row = {"station": described.station, "number": 1, "calibration": described.calibration}
    row |= {"received": received, "description": described.model_dump_json(), "settled": True}
    insert_many(connection, descriptions, [row | {"delivery": delivery}])


def drop_if_unused(connection: sa.Connection, station: str, number: int) -> None:
    """Delete a description unless a row names it. Amendments fall back to the one before."""
    named = sa.select(minutes.c.seq).filter_by(station=station, description=number)
    if connection.scalar(named.limit(1)) is None:
        connection.execute(sa.delete(descriptions).filter_by(station=station, number=number))
        _renumber(connection, station, number, -1)


def redate_amendments(connection: sa.Connection, station: str, delivery: int, earlier: int) -> None:
    """Put amendments after the description that a delivery has announced on being stored again.

    The first `earlier` amendments were made before that delivery, and stay as they are.
    """
    newest = sa.select(descriptions).filter_by(station=station).order_by(sa.desc("number"))
    if (row := connection.execute(newest.limit(1)).first()) and row.delivery == delivery:
        for each in log.entries(connection, [station], "amendment"):
            if each.number > earlier and each.details["last_description"] == row.number - 1:
                _set_last_description(connection, each, row.number)


def _runs(
    connection: sa.Connection, station: str, first: int, last: int
) -> list[tuple[int, int, Ids]]:
    """Return the first and last start of each stored period that reaches into a range."""
    column, own = minutes.c, minutes.c.station == station
    before = sa.select(sa.func.max(column.minute)).where(own, column.minute <= first)
    after = sa.select(sa.func.min(column.minute)).where(own, column.minute >= last)
    start, end = connection.scalar(before) or first, connection.scalar(after) or last
    key, found = [column[name] for name in Ids._fields], []
    earliest = sa.select(*key, column.minute).where(own, column.minute <= end)
    earliest = earliest.order_by(column.minute).limit(1)
    row = connection.execute(earliest.where(column.minute >= start)).first()
    while row:
        other = sa.or_(*(each != value for each, value in zip(key, row[:3], strict=True)))
        change = connection.execute(earliest.where(column.minute > row.minute, other)).first()
        stop = column.minute < (change.minute if change else end + 1)
        latest = connection.scalar(sa.select(sa.func.max(column.minute)).where(own, stop))
        found.append((row.minute, latest or 0, Ids(*row[:3])))
        row = change
    return found


def newest_row(connection: sa.Connection, station: str) -> tuple[int, int] | None:
    """Return the start and length, in minutes, of the newest row whose clock is not suspect."""
    column = minutes.c
    query = sa.select(column.minute, column.step).order_by(column.minute.desc()).limit(1)
    sound = column.station == station, column.minute >= 0, ~column.clock_suspect
    row = connection.execute(query.where(*sound)).first()
    return (row.minute, row.step) if row else None


def place(
    connection: sa.Connection,
    own: Description,
    coefficients: str,
    starts: Ints,
    received: int,
    delivery: int | None,
) -> tuple[list[Ids], Ints]:
    """Return the periods that new rows fall in, and for each row the index of its own among them.

    `starts` are the rows' minutes since 1970, in rising order. `own` is the station file's
    description, and `coefficients` the id of its coefficient file. Descriptions are stored as
    needed, but only rows later than all stored ones change the station's present one. They
    are marked with the serial number `delivery`.
    """
    station, newest = own.station, newest_row(connection, own.station)
    if not newest or starts[-1] > newest[0] or not _known(connection, station):
        announce(connection, own, received, delivery)
    while True:
        known, chosen = _known(connection, station), np.zeros(len(starts), np.int64)
        wanted = [(own, 0, coefficients)]
        for first, last, ids in _runs(connection, station, int(starts[0]), int(starts[-1])):
            there = known[max(ids.description, 1) - 1]
            if there.channels and there.calibration != own.calibration:
                there = describe(station, there.plant)  # these rows are not of those sensors
            chosen[(starts >= first) & (starts <= last)] = len(wanted)
            wanted.append((there, ids.description, ids.coefficients))
        used, chosen = np.unique(chosen, return_inverse=True)
        wanted, listed = [wanted[at] for at in used], [each.calibration for each in known]
        if lacking := [each for each, _, _ in wanted if each.calibration not in listed]:
            _put_first(connection, lacking[0], received, delivery)
            continue
        found = []
        for each, number, fitted in wanted:
            if listed[number - 1 : number] != [each.calibration]:
                number = len(listed) - listed[::-1].index(each.calibration)
            found.append(Ids(number, each.calibration, fitted))
        return found, chosen
