"""Blocks: many rows of one interval length, held as an array for each channel.

`intervals` uses them to compare a file's rows with the stored ones, and to insert them in bulk.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.station.roles import STATISTICS
from pyranode.store.db import readings, schema
from pyranode.store.db.engines import as_hex, select_columns
from pyranode.store.db.readings import FLAGS, MEAN, WIDTH
from pyranode_core import flags

# By channel, six numbers a row as in `readings`, rounded as they are stored. A row that lacks the
# channel has NaN throughout. Every block has `ghi`: without one, it has no value and no flag.
Block = dict[str, Floats]

_LARGEST = 1e8  # W/m²: far out of range, and in tenths still within the column's type
_GHI_SCALES = np.array([10, 10, 10, 10, 1, 1])
_SUFFIXES = ("", *STATISTICS)


def channel_of(column: str) -> str:
    """Return the channel that a table's column is of: `poa` for `poa` and for `poa_max`."""
    return column.rpartition("_")[0] if column.endswith(STATISTICS) else column


def _scales(channel: str) -> Ints:
    return _GHI_SCALES if channel == "ghi" else np.array(readings.SCALES)


def scale_of(column: str) -> int:
    """Return what a table's column is multiplied by to be stored as a whole number."""
    channel = channel_of(column)
    return int(_scales(channel)[_SUFFIXES.index(column.removeprefix(channel))])


def whole(values: Floats, scales: Ints | int) -> Floats:
    """Return values as the whole numbers that are stored, with NaN for none."""
    return np.rint(values.clip(-_LARGEST, _LARGEST) * scales)


def of_table(table: pd.DataFrame) -> Block:
    """Return the block for a table of channels' means and `STATISTICS`."""
    block = {"ghi": np.tile([np.nan] * 4 + [0, 0], (len(table), 1))}
    for name in (name for name in table.columns if name == channel_of(name)):
        values = table.reindex(columns=[name + each for each in _SUFFIXES]).to_numpy(np.float64)
        values = whole(values, _scales(name)) / _scales(name)
        values[:, -2:] = np.nan_to_num(values[:, -2:])
        missing = flags.MISSING * np.isnan(values[:, MEAN])
        values[:, FLAGS] = values[:, FLAGS].astype(np.int64) | missing
        block[name] = values
    return block


def rows_of(block: Block, chosen: Any) -> Block:
    return {role: values[chosen] for role, values in block.items()}


def as_column(values: Floats) -> Any:
    """Return whole numbers as `engines.insert_columns` takes them, with None for NaN.

    That is a list, or a single value if all rows have the same.
    """
    missing, numbers = np.isnan(values), np.nan_to_num(values).astype(np.int64)
    if not missing.any():
        return int(numbers[0]) if (numbers == numbers[0]).all() else numbers.tolist()
    cells = numbers.astype(object)
    cells[missing] = None
    return None if missing.all() else cells.tolist()


def as_columns(block: Block) -> dict[str, Any]:
    """Return the columns of `minutes` that hold a block, each as `as_column` gives it."""
    columns: dict[str, Any] = {}
    numbers = whole(block["ghi"], _GHI_SCALES).T
    for name, values in zip(schema.GHI_COLUMNS, numbers, strict=True):
        columns[name] = as_column(values)
    columns["flags"] = columns[schema.GHI_FLAGS]
    others = {role: values for role, values in block.items() if role != "ghi"}
    return columns | (readings.packed_columns(others) if others else {})


class Stored(NamedTuple):
    """What a journal has at some starts. Each array has a place for every start."""

    held: Bools
    suspect: Bools  # marked `clock_suspect`
    precedence: Floats  # NaN for null
    block: Block  # of the held rows alone


def stored(connection: sa.Connection, station: str, journal: str, starts: Ints) -> Stored:
    """Return a journal's rows at `starts`, which are minutes since 1970 in rising order."""
    column = schema.minutes.c
    numbers: dict[str, Any] = {name: column[name] for name in ("seq", *schema.GHI_COLUMNS)}
    numbers |= {"suspect": column.clock_suspect.cast(sa.Integer), "precedence": column.precedence}
    texts = {
        "roles": (sa.func.coalesce(column.roles, ""), ";"),
        "readings": (as_hex(connection.dialect.name == "sqlite", column.readings), ""),
    }
    within = column.seq.between(int(starts[0]), int(starts[-1]))
    own = (column.station == station, column.journal == journal)
    found, text = select_columns(connection, numbers, texts, *own, within)
    seqs, suspect, precedence = map(found.pop, ("seq", "suspect", "precedence"))
    block = {"ghi": np.column_stack(list(found.values())) / _GHI_SCALES}
    if text["readings"]:
        kinds, roles = pd.factorize(np.array(text["roles"].split(";"), object))
        block |= readings.unpacked_columns(kinds, list(roles), bytes.fromhex(text["readings"]))
    places = pd.Index(seqs.astype(np.int64)).get_indexer(pd.Index(starts))
    held = places >= 0  # the others have -1, and so take what is appended
    marks = np.append(suspect, 0)[places] > 0, np.append(precedence, np.nan)[places]
    return Stored(held, *marks, rows_of(block, places[held]))


def share_a_mean(old: Block, new: Block) -> Bools:
    """Return a mask of the rows in which some role has the same mean in both blocks."""
    same = [old[role][:, MEAN] == new[role][:, MEAN] for role in old.keys() & new.keys()]
    return np.asarray(np.any(same, axis=0))


def merged(old: Mapping[str, Floats], new: Mapping[str, Floats]) -> tuple[Block, Bools, Bools]:
    """Lay new rows over the stored rows of the same times.

    Return the merged block, a mask of the rows in which the two disagree, and a mask of those that
    differ from the stored ones. Only two means can disagree, and then the new one is taken. What
    one side lacks, the other fills in.
    """
    nothing = np.full((len(old["ghi"]), WIDTH), np.nan)
    block, disagree, changed = {}, np.zeros(len(nothing), bool), np.zeros(len(nothing), bool)
    for role in old.keys() | new.keys():
        was, now = old.get(role, nothing), new.get(role, nothing)
        differs = (was[:, MEAN] != now[:, MEAN]) & ~np.isnan(now[:, MEAN])
        disagree |= differs & ~np.isnan(was[:, MEAN])
        block[role] = np.where(differs[:, None] | np.isnan(was), now, was)
        changed |= differs | (np.isnan(was) & ~np.isnan(now)).any(axis=1)
    return block, disagree, changed
