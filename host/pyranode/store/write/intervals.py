"""Storing the rows of files and sources, which may be from 1 to 60 minutes long.

Such rows have no journal. Their length stands in for its id, as in "15min", and their start for the
sequence number, so a row that is imported twice is stored once. A stored row that is changed in
any way is first copied to the table `replaced`. A file's rows are also kept as they came, and
entered in the log of changes, so that they can be taken back.
"""

import dataclasses
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.separation.coefficients import shipped, to_bytes
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.station.messages import parse_description
from pyranode.station.roles import ROLES
from pyranode.station.site import Plant
from pyranode.store.db import readings, schema
from pyranode.store.db.database import Database
from pyranode.store.db.engines import insert_columns, insert_many
from pyranode.store.db.readings import Row
from pyranode.store.periods import log
from pyranode.store.periods.period import read_periods
from pyranode.store.write import blocks, dating, deliveries, imports, overlaps, placing
from pyranode_core.coefficients import Coefficients

_PIECE_ROWS = 20_000  # which is also fewer than the parameters that a statement may have
# The columns of `minutes` that only a logger has a use for.
NOT_OF_A_LOGGER = {"superseded": 0, "confirmed": True, "boot": 0, "uptime_s": 0, "clock_step_ms": 0}


def interval_row(
    station: str, minute: int | None, step: int, by_role: Mapping[str, Sequence[Any]], received: int
) -> Row:
    """Return the columns of `minutes` that a row has whatever its source.

    `minute` is its start since 1970, `step` its length in minutes, and `received` in seconds since
    1970. `by_role` has each role's mean, minimum, maximum and standard deviation in the role's
    unit, its count of samples and its flags.
    """
    mean, least, most, deviation, samples, raised = by_role["ghi"]
    row: Row = {
        "station": station,
        "superseded": 0,
        "minute": minute,
        "step": step,
        "clock_suspect": (minute or 0) > received // 60 + dating.AHEAD_MINUTES,
        "confirmed": True,
        "received": received,
        schema.GHI: None if mean is None else round(10 * mean),
        schema.GHI_MIN: None if least is None else round(10 * least),
        schema.GHI_MAX: None if most is None else round(10 * most),
        schema.GHI_SD: None if deviation is None else round(10 * deviation),
        schema.GHI_SAMPLES: samples,
        schema.GHI_FLAGS: raised,
    }
    if len(by_role) > 1:
        row |= readings.packed({role: each for role, each in by_role.items() if role != "ghi"})
    return row


@dataclass
class Outcome:
    """What `save` did with the rows. Any that it does not count here were already stored."""

    new: int
    disagreeing: list[int]  # their starts, in minutes since 1970
    completed: int = 0  # stored rows that got a value which they lacked
    overlapping: int = 0  # new rows within a logger's minutes, or within rows of another length
    other_period: int = 0  # rows of a time that is read under another site or other planes
    ahead: int = 0  # new rows that lie in the future
    outranked: int = 0  # new rows that overlap rows of their length, which keep counting
    preferred: int = 0  # rows that overlap rows of their length, and now count in their place
    displacing: int = 0  # new rows that took the place of one with a suspect clock
    removed: int = 0  # stored rows that were taken out
    # The starts of the last few new rows that do not lie in the future.
    newest: list[int] = field(default_factory=list, compare=False)
    number: int | None = None  # of the import in the log of changes
    is_repeat: bool = False  # of that import, so that no entry was made


def journal_of(step: int) -> str:
    """Return the value of the column `journal` for a file's or source's rows of `step` minutes."""
    return f"{step}min"


def _insert(
    connection: sa.Connection,
    common: Row,
    starts: Ints,
    block: blocks.Block,
    suspect: Bools,
    precedence: Floats,
) -> None:
    listed = starts.tolist()
    columns = common | blocks.as_columns(block) | {"seq": listed, "minute": listed}
    columns["clock_suspect"] = suspect.tolist() if suspect.any() else False
    insert_columns(
        connection, schema.minutes, columns | {"precedence": blocks.as_column(precedence)}
    )


def keep_copies(
    connection: sa.Connection, station: str, chosen: sa.ColumnElement[bool], by: Row | None = None
) -> None:
    """Copy some rows of one length from `minutes` to `replaced`, under a new revision.

    `by` has the columns `received` and `delivery` of the rows that take their place.
    """
    column, kept = schema.minutes.c, schema.replaced.c
    latest = sa.select(sa.func.max(kept.revision)).where(kept.station == station)
    marks = {
        "revision": (connection.scalar(latest) or 0) + 1,
        "replaced": by["received"] if by else int(time.time()),
        "replaced_by": by["delivery"] if by else None,
    }
    values = [sa.cast(marks[c.name], c.type) if c.name in marks else column[c.name] for c in kept]
    connection.execute(
        sa.insert(schema.replaced).from_select(list(kept), sa.select(*values).where(chosen))
    )


def _set_aside(connection: sa.Connection, common: Row, starts: Ints) -> sa.ColumnElement[bool]:
    """Copy the rows at `starts` to `replaced`. Return the condition that selects the originals."""
    column = schema.minutes.c
    chosen = (column.station == common["station"]) & (column.journal == common["journal"])
    chosen &= column.seq.in_(starts.tolist())
    keep_copies(connection, common["station"], chosen, common)
    return chosen


def _remove_piece(
    connection: sa.Connection, common: Row, piece: pd.DataFrame, outcome: Outcome
) -> None:
    """Take out the stored rows that have all of a piece's values, and count them in `outcome`."""
    starts = minutes_of(piece.index)
    held, _, _, old = blocks.stored(connection, common["station"], common["journal"], starts)
    _, _, differs = blocks.merged(old, blocks.rows_of(blocks.of_table(piece), held))
    if len(going := starts[held][~differs]):
        connection.execute(sa.delete(schema.minutes).where(_set_aside(connection, common, going)))
    outcome.removed += len(going)
    outcome.disagreeing += starts[held][differs].tolist()


def _save_piece(
    connection: sa.Connection,
    common: Row,
    piece: pd.DataFrame,
    wanted: Floats,
    replace: bool,
    outcome: Outcome,
) -> None:
    """Store rows that lie in one period, and count them in `outcome`.

    `common` has the columns that are the same in all of them, and `wanted` is each one's precedence
    from `overlaps.precedences`.
    """
    starts, block = minutes_of(piece.index), blocks.of_table(piece)
    journal = common["station"], common["journal"]
    ahead = starts > common["received"] // 60 + dating.AHEAD_MINUTES
    held, suspect, precedence, old = blocks.stored(connection, *journal, starts)
    again = blocks.rows_of(block, held)
    disagree, changed, same = np.zeros((3, len(starts)), bool)
    both, disagree[held], changed[held] = blocks.merged(old, again)
    same[held] = blocks.share_a_mean(old, again) & ~disagree[held]

    # A row that was stored ahead of its time gives way whole. But if it merely comes again, now
    # that its time has passed, it is no truer than it was, unless the user says so.
    displacing = suspect & ~ahead & (replace | ~same)
    new, stays = ~held | displacing, held & ~displacing
    merging = stays & changed & (replace | ~disagree)
    raised = stays & replace & (wanted > np.nan_to_num(precedence))
    precedence = np.where(new | raised, wanted, precedence)

    if (going := merging | displacing).any():
        originals = _set_aside(connection, common, starts[going])
        connection.execute(sa.delete(schema.minutes).where(originals))
    for level in np.unique(precedence[raised & ~merging]):
        at_level = raised & ~merging & (precedence == level)
        originals = _set_aside(connection, common, starts[at_level])
        update = sa.update(schema.minutes).where(originals)
        connection.execute(update.values(precedence=int(level), delivery=common["delivery"]))
    if merging.any():
        merged = blocks.rows_of(both, merging[held])
        _insert(connection, common, starts[merging], merged, suspect[merging], precedence[merging])
    if new.any():
        rows = blocks.rows_of(block, new)
        _insert(connection, common, starts[new], rows, ahead[new], precedence[new])
        outcome.overlapping += overlaps.with_other_journals(
            connection, *journal, starts[new], common["step"]
        )

    ranked = int((raised | (new & ~np.isnan(wanted))).sum())
    outcome.preferred += ranked * replace
    outcome.outranked += ranked * (not replace)
    outcome.new += int(new.sum())
    outcome.disagreeing += starts[stays & disagree].tolist()
    outcome.completed += int((merging & ~disagree).sum())
    outcome.displacing += int(displacing.sum())
    outcome.ahead += int((new & ahead).sum())
    outcome.newest = (outcome.newest + starts[new & ~ahead][-5:].tolist())[-5:]


def store(
    connection: sa.Connection,
    delivery: deliveries.Delivery,
    table: pd.DataFrame,
    report: Callable[[int], None],
) -> Outcome:
    """Store a delivery's rows, given in the order of time, within the caller's transaction."""
    station, step, received = delivery.station, delivery.step, delivery.received
    starts, serial, outcome = minutes_of(table.index), delivery.serial or None, Outcome(0, [])
    described, replace = parse_description(delivery.description), delivery.mode == "replace"
    common: Row = {"station": station, "journal": journal_of(step), "step": step}
    common |= NOT_OF_A_LOGGER | {"received": received, "delivery": serial}
    if delivery.mode == "remove":
        for at in range(0, len(starts), _PIECE_ROWS):
            _remove_piece(connection, common, table.iloc[at : at + _PIECE_ROWS], outcome)
            report(min(at + _PIECE_ROWS, len(starts)))
        return outcome
    if not len(starts):
        placing.announce(connection, described, received, serial)
        return outcome
    found, chosen = placing.place(
        connection, described, delivery.coefficients, starts, received, serial
    )
    periods, plain = read_periods(connection, [station])[station], described.plant
    wanted = overlaps.precedences(connection, station, common["journal"], starts, step, replace)
    # A piece lies within one period, amendments included.
    parts = chosen + len(found) * np.searchsorted(periods.edges, starts, "right")
    cuts = {*np.flatnonzero(np.diff(parts)) + 1, *range(_PIECE_ROWS, len(starts), _PIECE_ROWS)}
    for rows in np.split(np.arange(len(starts)), sorted(cuts)):
        ids = found[chosen[rows[0]]]
        if periods.of_row(ids._asdict() | {"minute": int(starts[rows[0]])}).plant != plain:
            outcome.other_period += len(rows)
        piece = table.iloc[rows]
        _save_piece(connection, common | ids._asdict(), piece, wanted[rows], replace, outcome)
        report(int(rows[-1]) + 1)
    return outcome


def save(
    db: Database,
    station: str,
    plant: Plant,
    table: pd.DataFrame,
    step: int,
    *,
    replace: bool = False,
    remove: bool = False,
    origin: imports.Origin | None = None,
    labels: Mapping[str, Any] | None = None,
    coefficients: Coefficients | None = None,
    report: Callable[[int], None] = lambda _: None,
) -> Outcome:
    """Store means of `step` minutes, all or none.

    `table` has zone-aware stamps that start the intervals, and a column for each of the plant's
    channels that it holds. A channel may also have `NAME_min`, `_max`, `_sd`, `_samples` and
    `_flags`. Without a column `ghi`, GHI is null but not flagged as missing.

    A stored row gets the values that it lacks. One that disagrees stays as it is, unless `replace`
    or its clock was ahead. Where rows of this length overlap, the stored ones keep counting, again
    unless `replace`. With `remove`, nothing is added, and the stored rows that have the table's
    values are taken out.

    With an `origin`, this is an import, which can be undone.

    The rows are read under `plant`, the sensors' `labels` and `coefficients`, except where their
    time has a period already. `report` is told how many rows are done.
    """
    if not 1 <= step <= COARSEST_MINUTES:
        raise PyranodeError(f"Intervals of {step} minutes cannot be stored. Give 1 to 60.")
    if unknown := [name for name in table.columns if not plant.sensor_of(blocks.channel_of(name))]:
        known = ", ".join({**(plant.sensors or {}), **ROLES})
        raise PyranodeError(f"{unknown[0]!r:.40} is no role or channel. Use {known}.")
    starts, firsts = np.unique(minutes_of(table.index), return_index=True)
    if len(starts) and starts[0] < 0:
        raise PyranodeError("The store begins in 1970. Leave out the rows before that.")
    table, fitted = table.iloc[firsts], coefficients or shipped()
    described = placing.describe(station, plant, labels).model_dump_json()
    mode: deliveries.Mode = "remove" if remove else "replace" if replace else "add"
    delivery = deliveries.Delivery(
        station, step, ",".join(table.columns), described, fitted.id, mode, int(time.time()),
        number=origin.number if origin else None,
    )  # fmt: skip
    with db.writing() as connection:
        log.lock(connection, station)
        if len(starts) and fitted.id != shipped().id:
            row = {"station": station, "coefficients": fitted.id, "data": to_bytes(fitted)}
            insert_many(connection, schema.coefficient_files, [row])
        # Any other rows need keeping only if undoing an import could change what becomes of them.
        if not (origin or deliveries.any_near(connection, station, starts)):
            return store(connection, delivery, table, report)
        delivery, rows = deliveries.numbered(
            connection, delivery, deliveries.Rows.of_table(starts, table)
        )
        outcome = store(connection, delivery, table, report)
        if delivery.number:
            imports.extend(connection, delivery.number, delivery, rows)
            outcome.number = delivery.number
        elif origin:
            changed = outcome.new + outcome.completed + outcome.preferred + outcome.removed
            changed += replace * len(outcome.disagreeing)
            entered = imports.enter(connection, origin, delivery, rows, bool(changed))
            outcome.number, outcome.is_repeat = entered
        if not outcome.is_repeat:
            deliveries.keep(connection, dataclasses.replace(delivery, number=outcome.number), rows)
    return outcome


def rows_at(db: Database, station: str, step: int, starts: Sequence[int]) -> list[Row]:
    """Return the rows that `save` stored at a few `starts`, in the order of time."""
    column = schema.minutes.c
    query = sa.select(schema.minutes).where(
        column.station == station, column.journal == journal_of(step), column.seq.in_(starts)
    )
    with db.reading() as connection:
        return list(map(dict, connection.execute(query.order_by(column.seq)).mappings()))
