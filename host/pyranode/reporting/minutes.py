"""Every minute of a month, stored or not, with the period that it is read under."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.series.stamps import minutes_of, stamps
from pyranode.irradiance.sun import sun_path
from pyranode.pipeline.sums import as_minutes
from pyranode.station.roles import ROLES
from pyranode.store.db.database import Database
from pyranode.store.periods.period import Period, Periods
from pyranode.store.read.history import History
from pyranode_core import flags

_UNTIMELY = flags.NO_CLOCK | flags.CLOCK_SUSPECT
_UNSOUND = flags.MISSING | flags.INCOMPLETE | flags.OUT_OF_RANGE | flags.CLIPPED | flags.STUCK
_DELIVERY_MINUTES = 5  # for a finished interval to reach the store
# A plant that is down reads zero for hours, and so does a calm. Neither sensor is stuck.
_RESTS_AT_ZERO = ("power", "wind_speed")


@dataclass(frozen=True)
class Run:
    """A period, from the first of its stored minutes up to the end of its last."""

    period: Period
    start: int
    end: int


@dataclass(frozen=True)
class MonthMinutes:
    """Arrays with one item a minute. `results` has NaN where nothing is stored."""

    minutes: Ints  # since 1970
    results: pd.DataFrame
    runs: list[Run]
    run_of: Ints  # a gap belongs to the run before it
    daylight: Bools  # the sun is above the horizontal
    due: Bools  # the minute is stored, or should have arrived
    steps: list[int]  # the lengths of the stored rows, in minutes

    def column(self, name: str) -> Floats:
        """Return a column of the results, or NaN if no minute has it."""
        if name not in self.results:
            return np.full(len(self.minutes), np.nan)
        return self.results[name].to_numpy(np.float64)

    def _flags(self, name: str) -> Ints:
        return np.nan_to_num(self.column(name), nan=flags.MISSING).astype(np.int64)

    @property
    def sound_light(self) -> Bools:
        """A mask of the minutes that have in-plane values, and no doubt about their GHI or time."""
        doubted = self._flags("flags") & (_UNSOUND | _UNTIMELY) > 0
        return ~np.isnan(self.column("poa_global")) & ~doubted

    def sound(self, role: str) -> Floats:
        """Return a measured channel, with NaN where it is missing or doubted."""
        name = ROLES[role].column
        values, raised = self.column(name), self._flags(f"{name}_flags")
        if role in _RESTS_AT_ZERO:
            raised = np.where(values <= 0, raised & ~flags.STUCK, raised)
        return np.where(raised & _UNSOUND, np.nan, values)


def read_minutes(db: Database, periods: Periods, start: int, end: int, now: int) -> MonthMinutes:
    """Return the minutes from `start` to before `end`. These and `now` are minutes since 1970.

    A longer row is repeated for each of its minutes.
    """
    history = History(db, periods, start - COARSEST_MINUTES + 1, end)
    minutes = np.arange(start, end)
    results = as_minutes(pd.concat(history.results())).drop(columns="sky")
    stored = minutes_of(results.index)
    stored = stored[(stored >= start) & (stored < end)]
    span_of = np.searchsorted([stretch.first for stretch in history.stretches], stored, "right") - 1
    runs = [
        Run(history.stretches[number].period, int(own[0]), int(own[-1]) + 1)
        for number in np.unique(span_of)
        for own in [stored[span_of == number]]
    ]
    run_of = np.searchsorted([run.start for run in runs[1:]], minutes, "right")
    daylight = np.zeros(len(minutes), np.bool_)
    plants = [run.period.plant for run in runs] or [periods.present().plant]
    for number, plant in enumerate(plants):
        own = run_of == number
        daylight[own] = sun_path(minutes[own], plant).cos_zenith_q15 > 0
    steps = sorted(history.steps)
    arrived = now - max(steps, default=1) - _DELIVERY_MINUTES if now < end else end
    due = (minutes < arrived) | np.isin(minutes, stored)
    results = results.reindex(stamps(minutes))
    return MonthMinutes(minutes, results, runs, run_of, daylight, due, steps)
