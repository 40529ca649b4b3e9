"""The logger's moving windows, for arrays of minutes."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from pyranode.irradiance.arrays import Bools, Ints
from pyranode_core.windows import HISTORY_MINUTES

_NOTHING = -(1 << 30)


class Timeline:
    """Places rows, in their order of measurement, on a grid of intervals that keeps their gaps.

    `slots` is each row's index on the grid, and `size` is the grid's length. `step` is in minutes.
    A gap of more than `history` intervals shrinks to just that. A step back in time becomes such a
    gap too, as after one the logger starts with empty windows.
    """

    def __init__(self, minutes: Ints, step: int = 1, history: int = HISTORY_MINUTES) -> None:
        apart = np.diff(minutes, prepend=minutes[:1])
        steps = apart if step == 1 else np.maximum((apart + step // 2) // step, 1)
        steps[(apart <= 0) | (steps > history)] = history + 1
        self.slots: Ints = np.cumsum(steps)
        self.size = int(self.slots[-1]) + 1 if len(minutes) else 0


class Window:
    """Moving statistics of the `present` values, over the `length` slots that end at each row."""

    def __init__(self, timeline: Timeline, values: Ints, present: Bools) -> None:
        self._slots = timeline.slots
        self._values = np.zeros(timeline.size, dtype=np.int64)
        self._values[timeline.slots] = np.where(present, values, 0)
        self._present = np.zeros(timeline.size, dtype=np.bool_)
        self._present[timeline.slots] = present

    def _total(self, grid: Ints | Bools, length: int) -> Ints:
        running = np.cumsum(grid, dtype=np.int64)
        return running[self._slots] - running[self._slots - length]

    def _greatest(self, grid: Ints, length: int) -> Ints:
        grid = np.where(self._present, grid, _NOTHING)
        greatest: Ints = maximum_filter1d(grid, length, origin=(length - 1) // 2)
        return greatest[self._slots]

    def mean(self, length: int) -> Ints:
        """Return the rounded mean, or 0 where nothing is present."""
        count = self._total(self._present, length)
        return (self._total(self._values, length) + (count >> 1)) // np.maximum(count, 1)

    def range(self, length: int) -> Ints:
        """Return the greatest less the least, or 0 where nothing is present."""
        spread = self._greatest(self._values, length) + self._greatest(-self._values, length)
        return np.maximum(spread, 0)


def moving_function_e4(timeline: Timeline, kt_e4: Ints, present: Bools, window: int) -> Ints:
    """Return each row's moving function, as `pyranode_core.windows.MovingFunction` does."""
    difference_e4 = kt_e4 - Window(timeline, kt_e4, present).mean(window + 1)
    return Window(timeline, difference_e4, present).range(window + 1)
