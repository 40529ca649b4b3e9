"""Putting rows that arrive in pieces on the grid that they would have if they were read at once."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyranode.formats.reading.grid import intervals_of
from pyranode.formats.reading.parts import MINUTE_MS
from pyranode.irradiance.arrays import Ints
from pyranode.irradiance.series.intervals import Spacing, Values, has_value, start_minutes
from pyranode.irradiance.series.stamps import stamps
from pyranode.irradiance.series.wobble import NEIGHBOURS

_MOST_ROWS = 6000  # that wait for their minute's end


@dataclass
class Tail:
    """The last rows of a table that grows: those on which the next intervals depend.

    Rows of whole minutes are given out at once. Shorter rows, and rows that drift, wait here until
    their interval is over. Times are since 1970 UTC.
    """

    spacing: Spacing
    stamp: str
    times_ms: list[int] = field(default_factory=list)
    values: dict[str, list[float]] = field(default_factory=dict)
    placed: list[int] = field(default_factory=list)  # the minutes of rows that were given out
    last_ms: int | None = None  # of the row that came last
    done: int = -1  # the start of the last interval that rows have waited for

    @property
    def _length_ms(self) -> int:
        return self.spacing.length_ms or MINUTE_MS

    @property
    def _waits(self) -> bool:
        return self.spacing.drifts or self._length_ms < MINUTE_MS

    def fits(self, spacing: Spacing, stamp: str) -> bool:
        """Whether rows of another table can go on from these."""
        other = Tail(spacing, stamp)
        own = (self.spacing.minutes, self._waits, self.stamp)
        return own == (spacing.minutes, other._waits, stamp)

    def extend(self, times_ms: Ints, values: Values) -> tuple[pd.DataFrame | None, int]:
        """Add rows in the order they were written, and return the intervals that are complete.

        Also return the count of rows that found no room. Where the clock goes back, the rows go
        on from there: an interval may so be given out again, and within one call the later wins.
        """
        steps = np.diff(times_ms)
        if (steps < 0).sum() > max((steps > 0).sum(), NEIGHBOURS):  # the newest row is on top
            return self.extend(times_ms[::-1], {key: v[::-1] for key, v in values.items()})
        tables, crowded = [], 0
        for run in np.split(np.arange(len(times_ms)), np.flatnonzero(steps <= 0) + 1):
            if len(run):
                own = {key: column[run] for key, column in values.items()}
                table, lost = (self._gather if self._waits else self._place)(times_ms[run], own)
                self.last_ms, crowded = int(times_ms[run[-1]]), crowded + lost
                tables += [table] if len(table) else []
        if not tables:
            return None, crowded
        table = pd.concat(tables)
        again = table.index.duplicated(keep="last")
        if again.any():
            crowded += int(again.sum() - table.reset_index().duplicated().sum())
        return table[~again].sort_index(), crowded

    def rest(self) -> pd.DataFrame | None:
        """Return the intervals that still wait, for no row of this spacing will follow."""
        if not (self._waits and self.times_ms):
            return None
        nothing = dict.fromkeys(self.values, np.empty(0))
        table = self._intervals(*self._joined(np.empty(0, np.int64), nothing))
        return _stamped(table[table.index > self.done])

    def _joined(self, times_ms: Ints, values: Values) -> tuple[Ints, Values]:
        absent = [np.nan] * len(self.times_ms)
        return np.r_[np.array(self.times_ms, np.int64), times_ms], {
            key: np.r_[self.values.get(key, absent), column] for key, column in values.items()
        }

    def _keep(self, times_ms: Ints, values: Values, rows: Ints) -> None:
        self.times_ms = times_ms[rows].tolist()
        self.values = {key: column[rows].tolist() for key, column in values.items()}

    def _starts(self, times_ms: Ints) -> Ints:
        return start_minutes(times_ms, np.ones(len(times_ms), np.bool_), self.spacing, self.stamp)

    def _intervals(
        self, times_ms: Ints, values: Values, starts: Ints | None = None
    ) -> pd.DataFrame:
        """Return the intervals of some rows, by their start in minutes."""
        if self.spacing.drifts and not has_value(values, len(times_ms)).any():
            return pd.DataFrame(values)[:0]
        starts = self._starts(times_ms) if starts is None else starts
        minutes, means = intervals_of(times_ms, values, self.spacing, self.stamp, [], starts)
        return pd.DataFrame(means, minutes)

    def _place(self, times_ms: Ints, values: Values) -> tuple[pd.DataFrame, int]:
        """Give out rows of whole minutes, each in its interval."""
        step, old = self.spacing.minutes, len(self.times_ms)
        if old and times_ms[0] <= self.times_ms[-1]:  # go back by whole intervals, to keep the grid
            back = (self.times_ms[-1] - int(times_ms[0])) // self._length_ms + 3
            self.times_ms = [each - back * self._length_ms for each in self.times_ms]
            self.placed = [each - back * step for each in self.placed]
        times_ms, values = self._joined(times_ms, values)
        held = has_value(values, len(times_ms))
        starts = start_minutes(times_ms, held, self.spacing, self.stamp, self.placed)
        table = self._intervals(times_ms, values, starts)
        # An empty row that was given out may still get its value; any other row stays as it is.
        free = np.isin(table.index, starts[old:]) & ~np.isin(table.index, starts[:old][held[:old]])
        table = table[free & (table.index >= (self.placed or [-1])[-1])]
        used = np.r_[np.ones(old, np.bool_), np.isin(starts[old:], table.index)]
        rows = np.flatnonzero(used)[-NEIGHBOURS:]
        self._keep(times_ms, values, rows)
        self.placed = starts[rows].tolist()
        return _stamped(table), int((held & ~used).sum())

    def _gather(self, new_ms: Ints, values: Values) -> tuple[pd.DataFrame, int]:
        """Give out the intervals that short or drifting rows have filled."""
        drifts, half_ms, old = self.spacing.drifts, self._length_ms // 2, len(self.times_ms)
        if self.last_ms is not None and new_ms[0] <= self.last_ms:
            # An interval in whose middle the rows begin again is not given out a second time.
            before_ms = new_ms[:1] - (0 if drifts else self._length_ms)
            self.done = min(self.done, int(self._starts(before_ms)[0]))
        times_ms, values = self._joined(new_ms, values)
        # Rows that wait are kept when the clock goes back, until others come in their place.
        passed = (times_ms > new_ms[0] - half_ms) & (times_ms < new_ms[-1] + half_ms)
        passed &= (times_ms >= new_ms[0]) | (times_ms > (self.last_ms or 0))
        passed[old:] = False
        order = np.flatnonzero(~passed)[np.argsort(times_ms[~passed])]
        rows, later = order[times_ms[order] <= new_ms[-1]], order[times_ms[order] > new_ms[-1]]
        table = self._intervals(times_ms[rows], {key: v[rows] for key, v in values.items()})
        if drifts:  # a row's value holds until the next that has one
            rows = rows[has_value(values, len(times_ms))[rows]][-NEIGHBOURS:]
            over = (table.index + self.spacing.minutes) * MINUTE_MS <= times_ms[rows].max(initial=0)
        else:
            starts = self._starts(times_ms[rows])
            rows, over = rows[starts == starts[-1]], table.index < starts[-1]
        table = table[over & (table.index > self.done)]
        self.done = int(max(table.index, default=self.done))
        self._keep(times_ms, values, np.r_[rows, later][:_MOST_ROWS])
        return _stamped(table), 0


def _stamped(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(stamps(table.index.to_numpy(np.int64), "us"))
