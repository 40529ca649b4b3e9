"""A station's stored rows in the order of time, each read under its own period."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.plane.albedo import REACH_MINUTES, Albedo, measured_albedo
from pyranode.irradiance.plane.albedo import ROLES as ALBEDO_ROLES
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.separation.coefficients import first_released, shipped
from pyranode.irradiance.separation.correction import for_sensor
from pyranode.irradiance.separation.own_models import reach_minutes
from pyranode.irradiance.series.stamps import minutes_of, stamps
from pyranode.pipeline.sums import as_minutes, quarter_sums
from pyranode.station.roles import MEASURED, ROLES
from pyranode.station.site import Plane, Plant
from pyranode.store.db import readings
from pyranode.store.db.database import Database
from pyranode.store.db.schema import GHI, GHI_SAMPLES, minutes
from pyranode.store.periods.calibrations import Recompute, known_coefficients
from pyranode.store.periods.period import Period, Periods
from pyranode.store.periods.stretches import Stretch, clipped_range, stretches
from pyranode.store.read.derive import SPREAD, derive, estimate_anew, fullness_of, needed_columns
from pyranode.store.read.loading import Rows, load, steps_of
from pyranode_core import flags, models
from pyranode_core.coefficients import Coefficients

_CHUNK_MINUTES = 14 * 1440
_UNTIMELY = flags.NO_CLOCK | flags.CLOCK_SUSPECT
_DOUBTFUL = flags.INCOMPLETE | flags.CLIPPED | flags.STUCK | flags.OUT_OF_RANGE | _UNTIMELY


def _channel_columns(name: str, values: Floats) -> dict[str, Any]:
    """Return a measured channel's mean and flags, given its six numbers for each row."""
    means, role = values[:, readings.MEAN], MEASURED[name]
    raised = np.nan_to_num(values[:, readings.FLAGS], nan=flags.MISSING).astype(np.int64)
    impossible = (means < role.least) | (means > role.most)
    return {name: means, f"{name}_flags": raised | impossible * flags.OUT_OF_RANGE}


def _albedo(rows: Rows) -> Albedo:
    """Return the albedo that the rows measured, without clipped or stuck readings."""
    columns = {"ghi": rows.columns[GHI] / 10}
    for role in rows.measured.keys() & ALBEDO_ROLES:
        means, raised = rows.measured[role][:, [readings.MEAN, readings.FLAGS]].T
        doubted = np.nan_to_num(raised).astype(np.int64) & (flags.CLIPPED | flags.STUCK)
        columns[role] = np.where(doubted, np.nan, means)
    return measured_albedo(rows.columns["minute"].astype(np.int64), columns)


def _is_bifacial(plane: Plane) -> bool:
    return bool(plane.bifacial)


def _no_rows(plant: Plant) -> pd.DataFrame:
    """Return an empty table with a plant's result columns."""
    return pd.DataFrame(derive(dict.fromkeys(needed_columns(plant), np.zeros(0)), plant, shipped()))


class History:
    """One station's results from `start` to before `end`, which are minutes since 1970.

    It reads two weeks at a time, so memory does not grow with the range. Each piece is loaded with
    a margin of rows on both sides, which fill the models' moving windows.
    """

    def __init__(
        self,
        db: Database,
        periods: Periods,
        start: int | None = None,
        end: int | None = None,
        recompute: Recompute | None = None,
    ) -> None:
        self.db, self.periods, self.recompute = db, periods, recompute or Recompute()
        self.start, self.end = clipped_range(start, end)
        self._station = minutes.c.station == periods.station

    def _within(self, start: int) -> sa.ColumnElement[bool]:
        return self._station & (minutes.c.minute >= start) & (minutes.c.minute < self.end)

    def _next_minute(self, start: int) -> int | None:
        with self.db.reading() as connection:
            return connection.scalar(
                sa.select(sa.func.min(minutes.c.minute)).where(self._within(start))
            )

    @cached_property
    def first(self) -> int | None:
        """The start of the earliest row."""
        return self._next_minute(self.start)

    def last(self) -> int | None:
        """Return the last minute of the latest row whose stamp is not suspect."""
        column = minutes.c
        query = sa.select(column.minute + column.step - 1).where(self._within(0))
        query = query.where(~column.clock_suspect).order_by(column.minute.desc()).limit(1)
        with self.db.reading() as connection:
            return connection.scalar(query)

    def undated(self) -> int:
        """Return the number of rows that have no time, and so no place in any table."""
        query = sa.select(sa.func.count()).where(self._station, minutes.c.minute.is_(None))
        with self.db.reading() as connection:
            return connection.scalar(query) or 0

    @cached_property
    def stretches(self) -> list[Stretch]:
        return stretches(self.db, self.periods, self.start, self.end)

    @cached_property
    def _kinds(self) -> list[Any]:
        """Each combination of roles and interval that occurs."""
        query = (
            sa.select(minutes.c.roles, minutes.c.step).where(self._within(self.start)).distinct()
        )
        with self.db.reading() as connection:
            return list(connection.execute(query))

    @cached_property
    def roles(self) -> set[str]:
        """The roles beside GHI that any row has, be they known to this version or not."""
        return {role for kind in self._kinds if kind.roles for role in kind.roles.split(",")}

    @cached_property
    def steps(self) -> set[int]:
        """The lengths of the rows, in minutes."""
        return {kind.step for kind in self._kinds}

    @cached_property
    def coefficients(self) -> dict[str, Coefficients]:
        return known_coefficients(self.db, self.periods.station)

    def _of_period(self, rows: Rows, period: Period, own: Bools, again: Bools) -> pd.DataFrame:
        """Return the results of the rows that `own` marks, which share a period and a length.

        Their neighbours fill the moving windows. `again` marks the rows whose GHI was rescaled, and
        whose stored split therefore no longer holds.
        """
        starts, steps = rows.columns["minute"], rows.columns["step"]
        first, last, step = starts[own][0], starts[own][-1], int(steps[own][0])
        before, after = self._reach_of_split
        near = (steps == step) & (starts >= first - before) & (starts <= last + after)
        columns = {name: values[near] for name, values in rows.columns.items()}
        plant, chosen = period.plant, self.recompute.coefficients
        albedo = _albedo(rows).rows(near) if plant.measures_albedo else None
        redo = again[near] | period.stale_estimates | (chosen is not None)
        # If the store lacks the period's coefficient file, rows that are to be redone get the
        # shipped one. Otherwise they get that of release 0.1, so that their results stay the same.
        stand_in = shipped() if redo[own[near]].any() else first_released()
        fitted = chosen or self.coefficients.get(period.coefficients, stand_in)
        fitted = for_sensor(*self.recompute.pyranometer(period, fitted))
        if step > 1 or self.recompute.model or plant.horizon:
            made = estimate_anew(columns, plant, step, self.recompute.model, fitted, albedo)
        else:
            made = derive(columns, plant, fitted, redo, None, fullness_of(columns), albedo)
        return pd.DataFrame(made, np.flatnonzero(near), copy=False)[own[near]]

    @cached_property
    def reach(self) -> tuple[int, int]:
        """How many minutes before and after a row must be loaded to compute its results."""
        before, after = self._reach_of_split
        if any(plant.measures_albedo for plant in self.periods.plants()):
            before += REACH_MINUTES
        return before, after

    @cached_property
    def _reach_of_split(self) -> tuple[int, int]:
        """The part of `reach` that the split needs, leaving aside a measured albedo."""
        steps, model = steps_of(self.db, self.periods.station), self.recompute.model
        before, after = np.max([reach_minutes(model or models.DEFAULT, step) for step in steps], 0)
        overlap = max(steps) - 1  # of two rows that overlap, only one counts
        return int(before) + overlap, int(after) + overlap

    @cached_property
    def _needed(self) -> set[str]:
        return {name for plant in self.periods.plants() for name in needed_columns(plant)}

    def _piece(self, start: int, end: int) -> pd.DataFrame:
        """Return the results of the rows that begin in a range, with the columns that they have."""
        rows = load(self.db, self.periods, self._needed, start - self.reach[0], end + self.reach[1])
        rescaled = rows.rescale(self.recompute.factors, self.recompute.offsets) != 1
        starts, steps = rows.columns["minute"], rows.columns["step"]
        wanted = (starts >= start) & (starts < end)
        kinds = rows.period_of * (COARSEST_MINUTES + 1) + steps.astype(np.int64)
        parts = [
            self._of_period(
                rows,
                rows.periods[kind // (COARSEST_MINUTES + 1)],
                wanted & (kinds == kind),
                rescaled,
            )
            for kind in np.unique(kinds[wanted])
        ]
        table = pd.concat(parts).sort_index() if parts else _no_rows(self.periods.present().plant)
        extras = {name: rows.columns[column] / 10 for name, column in SPREAD.items()}
        extras["ghi_samples"] = rows.columns[GHI_SAMPLES].astype(np.int64)
        for name, role in MEASURED.items():
            if role.name in rows.measured and np.isfinite(rows.measured[role.name][wanted]).any():
                extras |= _channel_columns(name, rows.measured[role.name])
        if (steps[wanted] > 1).any():
            extras["minutes"] = steps.astype(np.int64)
        table = table.assign(**{name: values[wanted] for name, values in extras.items()})
        return table.set_axis(stamps(starts[wanted].astype(np.int64)))

    def _pieces(self, start: int) -> Iterator[pd.DataFrame]:
        first = self._next_minute(start)
        if first is None:
            yield self._piece(0, 0)
        while first is not None:
            end = min(first + _CHUNK_MINUTES, self.end)
            yield self._piece(first, end)
            first = self._next_minute(end)

    def _all_columns(self) -> dict[str, Any]:
        """Return every column that any row has, with the value of a row that lacks it."""
        periods = [stretch.period for stretch in self.stretches]
        # A plane that was bifacial at any time has the rear's column.
        further = (plane for period in periods for plane in period.plant.planes[1:])
        planes: dict[str, Plane] = {}
        for plane in further:
            planes[plane.name] = max(planes.get(plane.name, plane), plane, key=_is_bifacial)
        plant = self.periods.present().plant
        if periods:
            first = max((each.plant.planes[0] for each in periods), key=_is_bifacial).model_copy()
            plant = plant.model_copy(update={"planes": [first, *planes.values()]})
        columns: dict[str, Any] = dict.fromkeys([*_no_rows(plant), *SPREAD], np.nan)
        columns["ghi_samples"] = 0
        for name, role in MEASURED.items():
            if role.name in self.roles:
                columns |= {name: np.nan, f"{name}_flags": flags.MISSING}
        return columns | ({"minutes": 1} if self.steps - {1} else {})

    def results(self) -> Iterator[pd.DataFrame]:
        """Yield the results in pieces that all have the same columns.

        A range without rows gives one empty piece. If any row is longer than a minute, the column
        `minutes` has each row's length.
        """
        columns = self._all_columns()
        for piece in self._pieces(self.start):
            absent = {name: value for name, value in columns.items() if name not in piece}
            yield piece.assign(**absent)[list(columns)]

    def quarters(
        self, report: Callable[[int], None] = lambda _: None, slot: int = 15
    ) -> pd.DataFrame:
        """Return the range's `quarter_sums`, in slots of `slot` minutes.

        A row that an end of the range cuts through counts in part. `report` is told how many rows
        are done.
        """
        sums, done = [], 0
        for piece in self._pieces(self.start - COARSEST_MINUTES + 1):
            each = as_minutes(piece)
            starts = minutes_of(each.index)
            sums.append(quarter_sums(each[(starts >= self.start) & (starts < self.end)], slot))
            report(done := done + len(piece))
        return pd.concat(sums).groupby(level=0).sum()

    def measured(self) -> pd.DataFrame:
        """Return the measured channels by role.

        A value is NaN where it is flagged as incomplete, clipped or stuck, or its time is in doubt.
        """
        table = pd.concat(self.results())
        untimely = table["flags"] & _UNTIMELY
        return pd.DataFrame(
            {
                role.name: table[role.column].where(
                    (table.get(f"{role.column}_flags", table["flags"]) | untimely) & _DOUBTFUL == 0
                )
                for role in ROLES.values()
                if role.column in table
            }
        )
