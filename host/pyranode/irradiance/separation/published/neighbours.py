"""A row's neighbours, found by their times, so that a row beyond a gap never counts as one."""

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.published.sky import Sky


def steps(sky: Sky, values: Floats) -> tuple[Floats, Floats]:
    """Return the change from the interval before and to the one after, NaN across a gap."""
    change = np.full(len(values) + 1, np.nan)
    adjacent = np.diff(sky.seconds) == 60 * sky.step_minutes
    change[1:-1] = np.where(adjacent, np.diff(values), np.nan)
    return change[:-1], change[1:]


class Periods:
    """The lit rows, grouped into hours or days by the number that `period` gives each row.

    `of_lit_row` is each lit row's index into the result of `mean`.
    """

    def __init__(self, sky: Sky, period: Ints) -> None:
        self._lit = sky.lit
        _, self.of_lit_row = np.unique(period[sky.lit], return_inverse=True)

    def mean(self, values: Floats | Ints) -> Floats:
        """Return each period's mean of its lit rows, given values for all rows."""
        return np.bincount(self.of_lit_row, values[self._lit]) / np.bincount(self.of_lit_row)


class Window:
    """For each row, the rows from `before` minutes earlier to `after` minutes later, inclusive."""

    def __init__(self, sky: Sky, before: int, after: int) -> None:
        self._start = np.searchsorted(sky.seconds, sky.seconds - 60 * before, side="left")
        self._stop = np.searchsorted(sky.seconds, sky.seconds + 60 * after, side="right")

    def count(self, values: Floats) -> Floats:
        """Return how many values are not NaN."""
        return self._total(1.0 * ~np.isnan(values))

    def mean(self, values: Floats) -> Floats:
        """Return the mean of the values that are not NaN, or NaN if there are none."""
        count = self.count(values)
        return self._total(np.nan_to_num(values)) / np.where(count > 0, count, np.nan)

    def _total(self, values: Floats) -> Floats:
        running = np.concatenate([[0.0], np.cumsum(values)])
        return running[self._stop] - running[self._start]
