"""A stretch of a station's rows as arrays, in the order of time and with no two overlapping."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.store.db import readings
from pyranode.store.db.database import Database
from pyranode.store.db.engines import as_hex, select_columns
from pyranode.store.db.schema import GHI, GHI_MAX, GHI_MIN, GHI_SAMPLES, GHI_SD, minutes
from pyranode.store.periods.period import Period, Periods
from pyranode_core.record import decimals


@dataclass(frozen=True)
class Rows:
    """A stretch of stored rows, by column.

    `columns` are those of the table `minutes`, in its units and with NaN for null. Row `i` belongs
    to the period `periods[period_of[i]]`.
    """

    columns: dict[str, Floats]
    measured: dict[str, Floats]  # the roles beside GHI, as `readings.unpacked_columns` has them
    period_of: Ints
    periods: list[Period]

    def rescale(
        self, factors: Mapping[str, Mapping[str, float]], offsets: Mapping[str, float]
    ) -> Floats:
        """Apply the factors and offsets of a `Recompute`. Return each row's factor on GHI."""

        def shift(period: Period, role: str) -> float:
            factor, label = factors.get(period.calibration, {}).get(role), period.channels.get(role)
            if factor is None or label is None:
                return 0
            return offsets.get(role, label.offset) - factor * label.offset

        def by_row(role: str) -> Floats:
            each = [factors.get(period.calibration, {}).get(role, 1.0) for period in self.periods]
            return np.array(each, np.float64)[self.period_of]

        def to_nearest(values: Floats) -> Floats:
            return np.trunc(values + np.copysign(0.5, values))

        for name in self.columns.keys() & {GHI, GHI_MIN, GHI_MAX, GHI_SD}:
            self.columns[name] = to_nearest(self.columns[name] * by_row("ghi"))
        for role, values in self.measured.items():
            factor, means = by_row(role), values[:, readings.MEAN]
            added = np.array([shift(each, role) for each in self.periods], float)[self.period_of]
            steps = 10 ** decimals(role)
            redone = to_nearest(steps * means * factor + steps * added) / steps
            means[:] = np.where((factor == 1) & (added == 0), means, redone)
        return by_row("ghi")


def _kept(columns: Mapping[str, Floats]) -> Ints:
    """Return the indices of the rows to use, in the order of time and with no two overlapping.

    A minute is stored twice if the clock stepped back. The row whose clock is not suspect wins,
    then the one with more samples, then the later. Where intervals of different lengths overlap,
    the shorter win.
    """
    starts, steps = columns["minute"], columns["step"]
    if (starts[1:] >= (starts + steps)[:-1]).all():
        return np.arange(len(starts))
    ranks = (columns["seq"], columns["received"], columns[GHI_SAMPLES], -columns["clock_suspect"])
    order = np.lexsort((*ranks, starts))
    kept = np.zeros(0, np.int64)
    for step in np.unique(steps):
        alike = order[steps[order] == step]
        alike = alike[np.diff(starts[alike], append=np.inf) >= step]
        # Of the shorter rows, the first that ends after each one's start must not begin within it.
        following = np.searchsorted((starts + steps)[kept], starts[alike], "right")
        free = np.append(starts[kept], np.inf)[following] >= starts[alike] + step
        kept = np.concatenate([kept, alike[free]])
        kept = kept[np.argsort(starts[kept])]
    return kept


def load(db: Database, periods: Periods, names: Iterable[str], start: int, end: int) -> Rows:
    """Return the columns `names` of the rows that begin from minute `start` and before `end`."""
    column = minutes.c
    always = ("minute", "step", "seq", "received", "description", GHI_SAMPLES)
    numbers: dict[str, sa.ColumnElement[int]] = {name: column[name] for name in (*names, *always)}
    numbers["clock_suspect"] = sa.cast(column.clock_suspect, sa.Integer)
    label = (
        column.calibration + " " + column.coefficients + " " + sa.func.coalesce(column.roles, "")
    )
    texts = {"label": (label, ";"), "readings": (as_hex(db.is_file, column.readings), "")}
    within = (column.station == periods.station, column.minute >= start, column.minute < end)
    with db.reading() as connection:
        columns, text = select_columns(connection, numbers, texts, *within)

    kinds, found = pd.factorize(np.array(text["label"].split(";") if text["label"] else [], object))
    labels = [each.split(" ") for each in found]
    data = bytes.fromhex(text["readings"])
    measured = readings.unpacked_columns(kinds, [roles for *_, roles in labels], data)

    kept = _kept(columns)
    columns, kinds = {name: values[kept] for name, values in columns.items()}, kinds[kept]
    # Rows are of one period if they share their ids, their description and their amendments.
    between_edges = np.searchsorted(periods.edges, columns["minute"], "right")
    keys = (columns["description"] * (len(periods.edges) + 1) + between_edges) * len(labels) + kinds
    _, firsts, period_of = np.unique(keys, return_index=True, return_inverse=True)
    own = [
        periods.at(int(columns["description"][i]), ids[0], ids[1], int(columns["minute"][i]))
        for i, ids in ((first, labels[kinds[first]]) for first in firsts)
    ]
    return Rows(columns, {role: each[kept] for role, each in measured.items()}, period_of, own)


def steps_of(db: Database, station: str) -> set[int]:
    """Return 1, and the length in minutes of any longer intervals that a station has."""
    column, steps, journal = minutes.c, {1}, ""
    # A journal has one length, and hopping from one to the next reads only the index.
    query = sa.select(column.journal, column.step).where(column.station == station)
    query = query.order_by(column.journal).limit(1)
    with db.reading() as connection:
        while row := connection.execute(query.where(column.journal > journal)).first():
            journal = row.journal
            steps.add(row.step)
    return steps
