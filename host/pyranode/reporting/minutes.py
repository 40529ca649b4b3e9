"""Every minute of a month, stored or not, with the period that it is read under."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.series.stamps import minutes_of, stamps
from pyranode.irradiance.sun import sun_path
from pyranode.pipeline.fill.tie import EARLIER_MINUTES
from pyranode.pipeline.rows import sound
from pyranode.pipeline.sums import as_minutes, quarter_sums, within
from pyranode.store.periods.stretches import Stretch
from pyranode.store.read.history import History

_DELIVERY_MINUTES = 5  # for a finished interval to reach the store


@dataclass(frozen=True)
class MonthMinutes:
    """Arrays with one item a minute. `results` has NaN where nothing is stored."""

    minutes: Ints  # since 1970
    results: pd.DataFrame
    rows: pd.DataFrame  # the same results, before they were made into minutes
    quarters: pd.DataFrame  # their `quarter_sums`
    stretches: list[Stretch]  # of the stored minutes
    stretch_of: Ints  # a gap belongs to the stretch before it
    daylight: Bools  # the sun is above the horizontal
    due: Bools  # the minute is stored, or should have arrived
    earlier: Callable[[], pd.DataFrame]  # reads the results of the months before
    steps: list[int]  # the lengths of the stored rows, in minutes

    @cached_property
    def _row_of(self) -> Ints:
        return np.maximum(minutes_of(self.rows.index).searchsorted(self.minutes, "right") - 1, 0)

    @property
    def row_starts(self) -> Ints:
        """For each stored minute, the start of its row."""
        return minutes_of(self.rows.index)[self._row_of]

    @property
    def row_lengths(self) -> Ints:
        return np.broadcast_to(self.rows.get("minutes", 1), len(self.rows))[self._row_of]

    def light(self, name: str) -> Floats:
        """Return a column that is made from GHI, with NaN where that is missing or not sound."""
        return np.asarray(self.results.get(name, np.nan) + 0 * self.sound("ghi"))

    def sound(self, role: str) -> Floats:
        """Return a measured channel, with NaN where it is missing or not sound."""
        return sound(self.results, role)

    def spells(self, marked: Bools, passing: Bools | bool = False) -> list[tuple[int, int]]:
        """Return the start and end of each run of `marked` minutes.

        A night does not end one, nor do the minutes that are `passing`.
        """
        telling = marked | self.daylight & ~np.asarray(passing)
        minutes, edges = self.minutes[telling], np.diff(np.r_[0, marked[telling], 0])
        return list(
            zip(
                minutes[edges[:-1] > 0].tolist(), (minutes[edges[1:] < 0] + 1).tolist(), strict=True
            )
        )


def read_minutes(month: History, now: int) -> MonthMinutes:
    """Return the minutes of a history's range, at the minute `now` since 1970.

    A longer row is repeated for each of its minutes.
    """
    start, end, periods = month.start, month.end, month.periods
    history = History(
        month.db, periods, start - COARSEST_MINUTES, end, month.recompute, month.screen
    )
    minutes = np.arange(start, end)
    rows = pd.concat(history.results(internal=True))
    rows = rows[minutes_of(rows.index) + np.asarray(rows.get("minutes", 1)) > start]
    results = within(as_minutes(rows), start, end)
    stored = minutes_of(results.index)
    firsts = [each.first for each in history.stretches]
    number_of = np.maximum(np.searchsorted(firsts, stored, "right") - 1, 0)
    stretches = [
        Stretch(history.stretches[number].period, int(own[0]), int(own[-1]), len(own))
        for number in np.unique(number_of)
        for own in [stored[number_of == number]]
    ]
    stretch_of = np.searchsorted([stretch.first for stretch in stretches[1:]], minutes, "right")
    daylight = np.zeros(len(minutes), np.bool_)
    plants = [stretch.period.plant for stretch in stretches] or [periods.present().plant]
    for number, plant in enumerate(plants):
        own = stretch_of == number
        daylight[own] = sun_path(minutes[own], plant).cos_zenith_q15 > 0

    def earlier() -> pd.DataFrame:
        before = History(
            month.db, periods, start - EARLIER_MINUTES, start, month.recompute, month.screen
        )
        return pd.concat(before.results(internal=True))

    steps = sorted(history.steps)
    arrived = now - max(steps, default=1) - _DELIVERY_MINUTES if now < end else end
    due = (minutes < arrived) | np.isin(minutes, stored)
    quarters = quarter_sums(results)
    results = results.reindex(stamps(minutes))
    return MonthMinutes(
        minutes, results, rows, quarters, stretches, stretch_of, daylight, due, earlier, steps
    )
