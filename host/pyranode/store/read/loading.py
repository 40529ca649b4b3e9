"""A stretch of a station's rows as arrays, in the order of time."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.station.roles import ROLES
from pyranode.station.site import Site
from pyranode.store.db import readings
from pyranode.store.db.database import Database
from pyranode.store.db.engines import as_hex, select_columns, with_nulls
from pyranode.store.db.schema import GHI, GHI_MAX, GHI_MIN, GHI_SAMPLES, GHI_SD, minutes
from pyranode.store.periods.period import Period, Periods
from pyranode_core.flags import CLOCK_SUSPECT, DERIVED, MISSING
from pyranode_core.record import decimals

_RANKS = ("seq", "received", "precedence")  # which only rows that overlap need
# Each column takes its time to read, so the small ones come as the digits of one number, below
# 2**53. These are their bases.
_SMALL: dict[str, tuple[sa.ColumnElement[Any], int]] = {
    "description": (minutes.c.description, 1 << 16),
    GHI_SAMPLES: (sa.func.coalesce(minutes.c[GHI_SAMPLES], 0), 1 << 15),
    "flags": (minutes.c.flags, 1 << 13),  # those that a logger or a source can raise
    "step": (minutes.c.step, 64),
    "clock_suspect": (minutes.c.clock_suspect, 2),
    "of_file": (minutes.c.seq == minutes.c.minute, 2),  # or of a source, and not of a logger
}


@dataclass(frozen=True)
class Loaded:
    """A stretch of stored rows, by column. They may overlap.

    `columns` are those of the table `minutes`, in its units and with NaN for null. Row `i` belongs
    to the period `periods[period_of[i]]`.
    """

    columns: dict[str, Floats]
    measured: dict[str, Floats]  # the roles beside GHI, as `readings.unpacked_columns` has them
    period_of: Ints
    periods: list[Period]

    def layers(self) -> list[Ints]:
        """Return the rows' indices in sets, within which all are of one length and none overlap.

        Where sets overlap, the earlier should count: shorter rows come first, then those whose
        clock is not suspect, that have more samples, a higher precedence, and that arrived later.
        An overlap of a tenth of a row is the wobble of stamps, and stays within a set.
        """
        column, found = self.columns, []
        starts, steps = column["minute"].astype(np.int64), column["step"].astype(np.int64)
        for step in np.unique(steps).tolist():
            left, core = np.flatnonzero(steps == step), step - max(step // 10, 1) * (step > 2)
            if (np.diff(starts[left]) >= core).all():
                found.append(left)
                continue
            later = (
                -np.nan_to_num(column[name]) for name in ("received", "precedence", GHI_SAMPLES)
            )
            order = np.lexsort((-column["seq"], starts % step, *later, column["clock_suspect"]))
            left = order[steps[order] == step]
            while len(left):
                covered = (starts[left, None] + np.arange(core)).ravel()
                firsts = np.unique(covered, return_index=True)[1]
                whole = np.bincount(firsts // core, minlength=len(left)) == core
                found.append(np.sort(left[whole]))
                left = left[~whole]
        return found

    def observed(self, rows: Ints, site: Site) -> Observed:
        """Return the measurements of some rows of one length."""
        minutes, step = self.columns["minute"][rows], self.columns["step"][rows[:1]].max(initial=1)
        return measurements(
            Observed(site, minutes.astype(np.int64), {}, int(step)),
            self.columns,
            self.measured,
            rows,
        )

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


def measurements(
    times: Observed, columns: Mapping[str, Floats], measured: Mapping[str, Floats], rows: Ints
) -> Observed:
    """Return `times` with the values and flags of some `rows`, given as `Loaded` has them."""
    values = {"ghi": columns[GHI][rows] / 10}
    raised = {"ghi": columns["flags"][rows] + columns["clock_suspect"][rows] * CLOCK_SUSPECT}
    # A row that has neither GHI nor the flag for a missing one is of a station without that sensor.
    raised["ghi"] += DERIVED * (np.isnan(values["ghi"]) & (raised["ghi"] % 2 != MISSING))
    for role in sorted(measured, key=lambda name: [*ROLES, name].index(name)):
        means, own = measured[role][:, readings.MEAN][rows], measured[role][:, readings.FLAGS][rows]
        if not np.isnan(own).all():
            values[role], raised[role] = means, np.nan_to_num(own)
    return replace(times, columns=values, flags={r: f.astype(np.int64) for r, f in raised.items()})


def load(db: Database, periods: Periods, names: Collection[str], start: int, end: int) -> Loaded:
    """Return the columns `names` of the rows that begin from minute `start` and before `end`."""
    column = minutes.c
    packed: sa.ColumnElement[int] = sa.cast(sa.literal_column("0"), sa.BigInteger)
    for each, size in _SMALL.values():
        packed = packed * size + sa.cast(each, sa.Integer) % size
    numbers = {name: column[name] for name in (*names, "minute")} | {"packed": packed}
    numbers[GHI] = with_nulls(column[GHI])
    label = column.calibration + column.coefficients + sa.func.coalesce(column.roles, "")
    texts = {"label": (label, ";"), "readings": (as_hex(db.is_file, column.readings), "")}
    within = (column.station == periods.station, column.minute >= start, column.minute < end)
    with db.reading() as connection:
        columns, text = select_columns(connection, numbers, texts, *within)
    rest = columns.pop("packed").astype(np.int64)
    for name, (_, size) in reversed(_SMALL.items()):
        rest, digit = np.divmod(rest, size)
        columns[name] = digit / 1
    kept = np.argsort(columns["minute"], kind="stable")
    overlap = (np.diff(columns["minute"][kept]) < columns["step"][kept][:-1]).any()
    if overlap and not set(_RANKS) <= set(names):
        return load(db, periods, [*names, *_RANKS], start, end)
    kinds, found = pd.factorize(np.array(text["label"].split(";") if text["label"] else [], object))
    labels = [(each[:8], each[8:16], each[16:]) for each in found]
    data = bytes.fromhex(text["readings"])
    measured = readings.unpacked_columns(kinds, [roles for *_, roles in labels], data)

    columns, kinds = {name: values[kept] for name, values in columns.items()}, kinds[kept]
    # Rows are of one period if they share their ids, their description and their amendments.
    between_edges = np.searchsorted(periods.edges, columns["minute"], "right")
    keys = (columns["description"] * (len(periods.edges) + 1) + between_edges) * len(labels) + kinds
    _, firsts, period_of = np.unique(keys, return_index=True, return_inverse=True)
    own = [
        periods.at(int(columns["description"][i]), ids[0], ids[1], int(columns["minute"][i]))
        for i, ids in ((first, labels[kinds[first]]) for first in firsts)
    ]
    return Loaded(columns, {role: each[kept] for role, each in measured.items()}, period_of, own)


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
