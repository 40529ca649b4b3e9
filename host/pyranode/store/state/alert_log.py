"""The history of a station's alerts.

The collector records when it raises and clears each one. A sensor's faults are read from the stored
flags instead, so that they stand at the time when they happened, however late the minutes came.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.store.db import readings
from pyranode.store.db.database import Database
from pyranode.store.db.engines import as_hex, select_columns, upsert
from pyranode.store.db.schema import GHI_FLAGS, alert_log, minutes, stations
from pyranode.store.periods.stretches import clipped_range
from pyranode.store.state.snapshot import snapshots
from pyranode_core import flags

# The kinds of alert that a channel's flags raise, each with its flag and its message.
SENSOR_FAULTS = {
    "sensor": (flags.MISSING, "The {role} sensor gives no reading. Check its wiring."),
    "stuck": (flags.STUCK, "The {role} sensor is stuck at one value. Check it and its wiring."),
    "clipped": (flags.CLIPPED, "The {role} sensor clips. Check its range_mv and any span."),
}
_ANY_FAULT = sum(flag for flag, _ in SENSOR_FAULTS.values())
_CLEARS_AFTER = 10  # sound rows, as many as a snapshot's recent flags cover
_MARGIN_MINUTES = (_CLEARS_AFTER + 1) * COARSEST_MINUTES
_PIECE_MINUTES = 31 * 1440


@dataclass(frozen=True)
class LoggedAlert:
    """An alert in a station's history.

    Both of its minutes count from 1970 and belong to it. `last_minute` is None while it is raised.
    """

    kind: str
    message: str
    first_minute: int
    last_minute: int | None


@dataclass(frozen=True)
class Raised:
    """An alert that holds now. `subject` tells two of one kind apart, and is mostly a role."""

    kind: str
    message: str
    subject: str = ""
    since_minute: int | None = None  # if its cause is known to have begun earlier


# Called with the station and each alert that is raised or cleared, in the same transaction.
Listener = Callable[[sa.Connection, str, LoggedAlert], None]
_Key = tuple[str, str, str]  # station, kind and subject


def _still_raised(connection: sa.Connection, names: Collection[str]) -> dict[_Key, sa.RowMapping]:
    column = alert_log.c
    query = sa.select(alert_log).where(column.station.in_(names), column.last_minute.is_(None))
    return {(r.station, r.kind, r.subject): r for r in connection.execute(query).mappings()}


def record(
    db: Database,
    raised: Mapping[str, Sequence[Raised]],
    minute: int,
    listeners: Sequence[Listener] = (),
) -> None:
    """Bring the history up to date with all that is `raised` at some stations.

    The listeners hear of each alert that this raises or clears, and what they write is committed
    with it. Of several collectors that see the same change, one tells its listeners.
    """
    wanted = {(name, a.kind, a.subject): a for name, found in raised.items() for a in found}
    with db.reading() as connection:
        differing = _still_raised(connection, list(raised)).keys() ^ wanted.keys()
    if not (names := {name for name, _, _ in differing}):
        return
    with db.writing() as connection:
        upsert(connection, stations, [{"station": name} for name in names])  # locks them
        held = _still_raised(connection, names)
        rows: list[readings.Row] = [
            dict(row) | {"last_minute": max(minute, row["first_minute"])}
            for key, row in held.items()
            if key not in wanted
        ]
        rows += [
            dict(zip(("station", "kind", "subject"), key, strict=True))
            | {"first_minute": min(alert.since_minute or minute, minute)}
            | {"last_minute": None, "message": alert.message}
            for key, alert in wanted.items()
            if key[0] in names and key not in held
        ]
        upsert(connection, alert_log, rows)
        for r in rows:
            changed = LoggedAlert(r["kind"], r["message"], r["first_minute"], r["last_minute"])
            for listener in listeners:
                listener(connection, r["station"], changed)


def _faulty_rows(db: Database, station: str, start: int, end: int) -> Iterator[pd.DataFrame]:
    """Yield the `minute` and `step` of rows that have a fault, with its `kind` and `role`."""
    column = minutes.c
    numbers = {name: column[name] for name in ("minute", "step", GHI_FLAGS)}
    texts = {
        "roles": (sa.func.coalesce(column.roles, ""), ";"),
        "readings": (as_hex(db.is_file, column.readings), ""),
    }
    # The other roles' flags are packed, where SQL cannot see them.
    possible = (column[GHI_FLAGS].bitwise_and(_ANY_FAULT) > 0) | column.roles.is_not(None)
    own = (column.station == station) & (column.minute < end)
    following = sa.select(sa.func.min(column.minute)).where(own)
    with db.reading() as connection:
        while (first := connection.scalar(following.where(column.minute >= start))) is not None:
            start = min(first + _PIECE_MINUTES, end)
            piece = (column.station == station, column.minute.between(first, start - 1))
            found, text = select_columns(connection, numbers, texts, *piece, possible)
            by_role = {"ghi": found.pop(GHI_FLAGS)}
            if text["readings"]:
                kinds, roles = pd.factorize(np.array(text["roles"].split(";"), object))
                data = bytes.fromhex(text["readings"])
                others = readings.unpacked_columns(kinds, list(roles), data)
                by_role |= {role: each[:, readings.FLAGS] for role, each in others.items()}
            for role, raised in by_role.items():
                bits = np.nan_to_num(raised).astype(np.int64)
                for kind, (flag, _) in SENSOR_FAULTS.items():
                    if (faulty := bits & flag > 0).any():
                        times = {name: each[faulty] for name, each in found.items()}
                        yield pd.DataFrame(times, dtype=np.int64).assign(kind=kind, role=role)


def _runs(rows: list[pd.DataFrame], newest: int | None) -> Iterator[LoggedAlert]:
    """Join faulty rows into alerts. `newest` is the start of the station's newest row.

    An alert is cleared once `_CLEARS_AFTER` rows' time has passed without its fault.
    """
    for (kind, role), alike in pd.concat(rows).groupby(["kind", "role"]) if rows else []:
        starts, steps = alike.sort_values("minute")[["minute", "step"]].to_numpy().T
        ends = np.maximum.accumulate(starts + steps)
        clears = np.maximum.accumulate(starts + _CLEARS_AFTER * steps)
        breaks = np.flatnonzero(starts[1:] > clears[:-1])
        message = SENSOR_FAULTS[str(kind)][1].format(role=role)
        for first, last in zip([0, *breaks + 1], [*breaks, -1], strict=True):
            lasts = newest is not None and starts[first] <= newest < clears[last]
            last_minute = None if lasts else int(ends[last]) - 1
            yield LoggedAlert(str(kind), message, int(starts[first]), last_minute)


def _sensor_faults(db: Database, station: str, start: int, end: int) -> list[LoggedAlert]:
    """Return the sensor faults that overlap a range of minutes, each with its true start and end.

    A fault may reach beyond the range, so the search widens until it has found both ends.
    """
    latest = next((each.latest for each in snapshots(db, [station])), None)
    newest = latest["minute"] if latest else None
    low, high = clipped_range(start - 2 * _MARGIN_MINUTES, end + 2 * _MARGIN_MINUTES)
    rows = list(_faulty_rows(db, station, low, high))
    if newest is not None and newest < start:  # a fault in the last rows has never been cleared
        low = max(newest - 2 * _MARGIN_MINUTES, 0)
        rows += _faulty_rows(db, station, low, newest + 1)
    reach = _MARGIN_MINUTES
    while True:
        found = [
            alert
            for alert in _runs(rows, newest)
            if alert.first_minute < end
            and (alert.last_minute is None or alert.last_minute >= start)
        ]
        reach *= 2
        earlier, later = clipped_range(low - reach, high + reach)
        if earlier < low and any(a.first_minute < low + _MARGIN_MINUTES for a in found):
            rows += _faulty_rows(db, station, earlier, low)
            low = earlier
        elif later > high and any((a.last_minute or 0) > high - _MARGIN_MINUTES for a in found):
            rows += _faulty_rows(db, station, high, later)
            high = later
        else:
            return found


def between(db: Database, station: str, start_minute: int, end_minute: int) -> list[LoggedAlert]:
    """Return the alerts that overlap a range, whose end is left out, the earliest first."""
    column, (start, end) = alert_log.c, clipped_range(start_minute, end_minute)
    of_flags = [words.format(role="%") for _, words in SENSOR_FAULTS.values()]
    query = sa.select(column.kind, column.message, column.first_minute, column.last_minute).where(
        column.station == station,
        *map(column.message.not_like, of_flags),
        column.first_minute < end,
        column.last_minute.is_(None) | (column.last_minute >= start),
    )
    with db.reading() as connection:
        found = [LoggedAlert(*row) for row in connection.execute(query)]
    found += _sensor_faults(db, station, start, end)
    return sorted(found, key=lambda alert: (alert.first_minute, alert.kind, alert.message))
