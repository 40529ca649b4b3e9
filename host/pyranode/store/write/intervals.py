"""Storing the rows of files and sources, which may be from 1 to 60 minutes long.

Such rows have no journal. Their length stands in for its id, as in "15min", and their start for the
sequence number, so a row that is imported twice is stored once. A stored row that is changed in
any way is first copied to the table `replaced`.
"""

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
from pyranode.station.roles import ROLES
from pyranode.station.site import Plant
from pyranode.store.db import readings, schema
from pyranode.store.db.database import Database
from pyranode.store.db.engines import insert_columns, insert_many, upsert
from pyranode.store.db.readings import Row
from pyranode.store.periods.period import read_periods
from pyranode.store.write import blocks, dating, overlaps, placing
from pyranode_core.coefficients import Coefficients

_PIECE_ROWS = 20_000  # which is also fewer than the parameters that a statement may have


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
    # The starts of the last few new rows that do not lie in the future.
    newest: list[int] = field(default_factory=list, compare=False)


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


def _keep_copies(connection: sa.Connection, common: Row, starts: Ints) -> sa.ColumnElement[bool]:
    """Copy rows from `minutes` to `replaced`. Return the condition that selects the originals."""
    column, kept = schema.minutes.c, schema.replaced.c
    chosen = (column.station == common["station"]) & (column.journal == common["journal"])
    chosen &= column.seq.in_(starts.tolist())
    latest = sa.select(sa.func.max(kept.revision)).where(kept.station == common["station"])
    marks = {"revision": (connection.scalar(latest) or 0) + 1, "replaced": common["received"]}
    values = [sa.literal(marks[c.name]) if c.name in marks else column[c.name] for c in kept]
    connection.execute(
        sa.insert(schema.replaced).from_select(list(kept), sa.select(*values).where(chosen))
    )
    return chosen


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
        originals = _keep_copies(connection, common, starts[going])
        connection.execute(sa.delete(schema.minutes).where(originals))
    for level in np.unique(precedence[raised & ~merging]):
        at_level = raised & ~merging & (precedence == level)
        originals = _keep_copies(connection, common, starts[at_level])
        connection.execute(sa.update(schema.minutes).where(originals).values(precedence=int(level)))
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


def save(
    db: Database,
    station: str,
    plant: Plant,
    table: pd.DataFrame,
    step: int,
    *,
    replace: bool = False,
    labels: Mapping[str, Any] | None = None,
    coefficients: Coefficients | None = None,
    report: Callable[[int], None] = lambda _: None,
) -> Outcome:
    """Store means of `step` minutes, all or none.

    `table` has zone-aware stamps that start the intervals, and a column for each role. A role may
    also have `ROLE_min`, `_max`, `_sd`, `_samples` and `_flags`. A stored row gets the values that
    it lacks. One that disagrees stays as it is, unless `replace` or its clock was ahead. Where
    rows of this length overlap, the stored ones keep counting, again unless `replace`.

    The rows are read under `plant`, the sensors' `labels` and `coefficients`, except where their
    time has a period already. `report` is told how many rows are done.
    """
    if not 1 <= step <= COARSEST_MINUTES:
        raise PyranodeError(f"Intervals of {step} minutes cannot be stored. Give 1 to 60.")
    if unknown := [name for name in table.columns if name not in blocks.COLUMNS]:
        raise PyranodeError(f"{unknown[0]!r:.40} is no role. Use {', '.join(ROLES)}.")
    starts, firsts = np.unique(minutes_of(table.index), return_index=True)
    if len(starts) and starts[0] < 0:
        raise PyranodeError("The store begins in 1970. Leave out the rows before that.")
    received, outcome, fitted = int(time.time()), Outcome(0, []), coefficients or shipped()
    described = placing.describe(station, plant, labels)
    common: Row = {"station": station, "journal": journal_of(step), "step": step, "superseded": 0}
    common |= {"confirmed": True, "received": received, "boot": 0, "uptime_s": 0}
    common |= {"clock_step_ms": 0}
    with db.writing() as connection:
        upsert(connection, schema.stations, [{"station": station}])  # and so lock it
        if not len(starts):
            placing.announce(connection, described, received)
            return outcome
        if fitted.id != shipped().id:
            row = {"station": station, "coefficients": fitted.id, "data": to_bytes(fitted)}
            insert_many(connection, schema.coefficient_files, [row])
        found, chosen = placing.place(connection, described, fitted.id, starts, received)
        periods, plain = read_periods(connection, [station])[station], described.plant
        wanted = overlaps.precedences(connection, station, common["journal"], starts, step, replace)
        # A piece lies within one period, amendments included.
        parts = chosen + len(found) * np.searchsorted(periods.edges, starts, "right")
        cuts = {*np.flatnonzero(np.diff(parts)) + 1, *range(_PIECE_ROWS, len(starts), _PIECE_ROWS)}
        for rows in np.split(np.arange(len(starts)), sorted(cuts)):
            ids = found[chosen[rows[0]]]
            if periods.of_row(ids._asdict() | {"minute": int(starts[rows[0]])}).plant != plain:
                outcome.other_period += len(rows)
            piece = table.iloc[firsts[rows]]
            _save_piece(connection, common | ids._asdict(), piece, wanted[rows], replace, outcome)
            report(int(rows[-1]) + 1)
    return outcome


def rows_at(db: Database, station: str, step: int, starts: Sequence[int]) -> list[Row]:
    """Return the rows that `save` stored at a few `starts`, in the order of time."""
    column = schema.minutes.c
    query = sa.select(schema.minutes).where(
        column.station == station, column.journal == journal_of(step), column.seq.in_(starts)
    )
    with db.reading() as connection:
        return list(map(dict, connection.execute(query.order_by(column.seq)).mappings()))
