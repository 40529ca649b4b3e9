"""A station's stored rows in the order of time, each read under its own period."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.plane.sensors import channels_of, with_poa_placed
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.series.calendar import Calendar
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.pipeline.fill import Filling
from pyranode.pipeline.left_out import Tally
from pyranode.pipeline.rows import (
    IN_PLANE,
    Rows,
    column_of,
    counted,
    own_column,
    public,
    reach,
    sound,
)
from pyranode.pipeline.steps import run
from pyranode.pipeline.sums import sums_of, within
from pyranode.station.roles import ROLES
from pyranode.station.site import Plane, Plant
from pyranode.store.db.database import Database
from pyranode.store.db.schema import GHI, minutes
from pyranode.store.periods.calibrations import Recompute, known_coefficients
from pyranode.store.periods.period import Periods
from pyranode.store.periods.stretches import Stretch, clipped_range, stretches
from pyranode.store.read.loading import load, steps_of
from pyranode.store.read.offers import SPREAD, estimate_columns, no_rows, offers
from pyranode_core import flags, models
from pyranode_core.coefficients import Coefficients

_PIECE_MINUTES = _MONTH_MINUTES = 32 * 1440
_HAS_GHI = minutes.c[GHI].is_not(None) | (minutes.c.flags % 2 == flags.MISSING)  # as a channel
_OVERLAP = COARSEST_MINUTES + 1  # minutes by which a row can reach into a range


def _is_bifacial(plane: Plane) -> bool:
    return bool(plane.bifacial)


class History:
    """One station's results from `start` to before `end`, which are minutes since 1970.

    It reads a month at a time, so memory does not grow with the range. Each piece is loaded with
    a margin of rows on both sides, for the screen and the models' moving windows.
    """

    def __init__(
        self,
        db: Database,
        periods: Periods,
        start: int | None = None,
        end: int | None = None,
        recompute: Recompute | None = None,
        screen: bool = True,
    ) -> None:
        self.db, self.periods, self.recompute = db, periods, recompute or Recompute()
        self.start, self.end = clipped_range(start, end)
        self.screen = screen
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
            sa.select(minutes.c.roles, minutes.c.step, _HAS_GHI.label("has_ghi"))
            .where(self._within(self.start))
            .distinct()
        )
        with self.db.reading() as connection:
            return list(connection.execute(query))

    @cached_property
    def roles(self) -> set[str]:
        """The roles beside GHI that any row has, be they known to this version or not."""
        return {role for kind in self._kinds if kind.roles for role in kind.roles.split(",")}

    @cached_property
    def has_ghi(self) -> bool:
        """Whether any row has a channel called `ghi`."""
        return any(kind.has_ghi for kind in self._kinds)

    @cached_property
    def without_ghi(self) -> set[str]:
        """The channels of those rows that have none called `ghi`."""
        kinds = (kind for kind in self._kinds if kind.roles and not kind.has_ghi)
        return {name for kind in kinds for name in kind.roles.split(",")}

    @cached_property
    def steps(self) -> set[int]:
        """The lengths of the rows, in minutes."""
        return {kind.step for kind in self._kinds}

    @cached_property
    def coefficients(self) -> dict[str, Coefficients]:
        return known_coefficients(self.db, self.periods.station)

    @cached_property
    def reach(self) -> tuple[int, int]:
        """How many minutes before and after a range must be loaded to compute its results."""
        model = self.recompute.model or models.DEFAULT
        plants = self.periods.plants()
        steps = steps_of(self.db, self.periods.station)
        before, after = np.max([reach(model, step, plants, self.screen) for step in steps], 0)
        return int(before) + _OVERLAP, int(after) + _OVERLAP

    def offered(self, start: int, end: int) -> list[Rows]:
        """Return what the pipeline needs for the results of a range: at least one set of rows."""
        needed = {name for plant in self.periods.plants() for name in estimate_columns(plant)}
        needed |= set(SPREAD.values())
        loaded = load(self.db, self.periods, needed, start - self.reach[0], end + self.reach[1])
        starts = loaded.columns["minute"]
        wanted = (starts + loaded.columns["step"] >= start - 1) & (
            starts < end + loaded.columns["step"].max(initial=0) - 1
        )
        near = [
            c
            for c in self.periods.corrections
            if c.end > start - self.reach[0] and c.start < end + self.reach[1]
        ]
        found = list(offers(loaded, wanted, self.recompute, self.coefficients, near))
        return found or [no_rows(self.periods.present().plant)]

    def _ranges(self, start: int) -> Iterator[tuple[int, int]]:
        """Yield the ranges of the pieces from `start` on, past any time that has no rows."""
        first = self._next_minute(start - _OVERLAP)
        while first is not None and start < self.end:
            start = max(start, first)
            end = min(start + _PIECE_MINUTES, self.end)
            yield start, end
            start, first = end, self._next_minute(end - _OVERLAP)

    def _pieces(self, start: int) -> Iterator[pd.DataFrame]:
        """Yield the results that begin from `start` on, with the columns that they have."""
        if not (ranges := list(self._ranges(start))):
            yield run([no_rows(self.periods.present().plant)])
            return
        offered = self.offered(*ranges[0])
        with ThreadPoolExecutor(1) as reader:  # which reads the next piece meanwhile
            for own, following in zip(ranges, [*ranges[1:], None], strict=True):
                ahead = following and reader.submit(self.offered, *following)
                yield within(run(offered, self.screen), *own)
                offered = ahead.result() if ahead else []

    def _of_sensors(self, plant: Plant) -> list[str]:
        """Return the columns of the stored channels, and of a plant's planes that have sensors."""
        if not channels_of("ghi", plant, self.without_ghi):
            plant = with_poa_placed(plant, self.without_ghi)
        stored = sorted(self.roles, key=lambda name: [*ROLES, name].index(name))
        names = public(run([no_rows(plant, stored)], screen=False)).columns
        absent = () if self.has_ghi else ("measured_ghi", "measured_ghi_flags")
        return [n for n in names if n.startswith(("measured_", IN_PLANE)) and n not in absent]

    @cached_property
    def _columns(self) -> dict[str, Any]:
        """Every column that any row has, with the value of a row that lacks it."""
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
        columns: dict[str, Any] = dict.fromkeys([*public(run([no_rows(plant)])), *SPREAD], np.nan)
        columns["ghi_samples"] = 0
        level, tilted = (channels_of(role, plant, self.without_ghi) for role in ("ghi", "poa"))
        if tilted and not level:
            columns |= {"ghi_low": np.nan, "ghi_high": np.nan}
        for each in {id(each.plant): each.plant for each in periods}.values() if self.roles else ():
            for name in self._of_sensors(each):
                columns[name] = flags.MISSING if name.endswith("_flags") else np.nan
        return columns | ({"minutes": 1} if self.steps - {1} else {})

    def results(
        self, tally: Tally | None = None, internal: bool = False, like: "History | None" = None
    ) -> Iterator[pd.DataFrame]:
        """Yield the results in pieces that all have the same columns.

        A range without rows gives one empty piece. If any row is longer than a minute, the column
        `minutes` has each row's length. `tally` notes what is not sound. With `internal`, each
        piece also has the pipeline's own columns. The others are those of `like`, if that is given.
        """
        columns = (like or self)._columns
        for piece in (tally or Tally()).of_results(self._pieces(self.start)):
            absent = {name: value for name, value in columns.items() if name not in piece}
            own = [name for name in piece.columns if internal and name.startswith("_")]
            yield piece.assign(**absent)[[*columns, *own]]

    def quarters(
        self, report: Callable[[int], None] = lambda _: None, slot: int = 15
    ) -> pd.DataFrame:
        """Return the range's `quarter_sums`, in slots of `slot` minutes.

        A row that an end of the range cuts through counts in part. `report` is told how many rows
        are done.
        """

        def pieces() -> Iterator[pd.DataFrame]:
            done = 0
            for piece in self._pieces(self.start - _OVERLAP):
                yield piece
                report(done := done + len(piece))

        return sums_of(pieces(), self.start, self.end, slot)

    def filling(self, calendar: Calendar) -> Filling:
        """Return what fills this station's gaps. It reads whole months, also beyond this range."""

        def between(start: int | None, end: int | None) -> History:
            return History(self.db, self.periods, start, end, self.recompute, self.screen)

        def read(start: int, end: int) -> pd.DataFrame:
            pieces = between(start - _OVERLAP, end).results(internal=True, like=around)
            table = pd.concat(pieces)
            return table[minutes_of(table.index) + np.asarray(table.get("minutes", 1)) > start]

        around = between(self.start - _MONTH_MINUTES, self.end + _MONTH_MINUTES)
        plants = [(each.first, each.period.plant) for each in around.stretches]
        whole = between(None, None)
        first = whole.first or 0
        return Filling(read, plants, calendar, (first, max(whole.last() or 0, first) + 1))

    def measured(self, poa: str = "poa") -> pd.DataFrame:
        """Return the sound values by role, or else NaN. Those of `poa` are of that channel."""
        table = pd.concat(self.results(internal=True))
        found = {role: sound(table, role) for role in ROLES if column_of(role) in table}
        if (own := own_column(table, poa)) in table:
            found["poa"] = counted(table, own)
        return pd.DataFrame(found, table.index)
