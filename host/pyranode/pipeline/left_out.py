"""Saying what was left out of sums: for how long, on which days and why."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.quality.finding import Finding, duration
from pyranode.quality.screen import TESTS
from pyranode.station.roles import ROLES, spoken
from pyranode_core.dates import MINUTES_PER_DAY


def failures(results: pd.DataFrame) -> Iterator[tuple[str, int, Bools]]:
    """Yield each channel and number of a test that any row fails, with a mask of those rows."""
    for role in (role for role in ROLES if f"_verdict {role}" in results):
        verdicts = results[f"_verdict {role}"].to_numpy()
        for number in np.unique(verdicts[verdicts >= 0]).tolist():
            yield role, int(number), verdicts == number


def counts(results: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return how many of each row's minutes are left out, in columns named `out CHANNEL TEST`."""
    minutes = np.asarray(results.get("minutes", 1))
    return {f"out {role} {number}": rows * minutes for role, number, rows in failures(results)}


class Tally:
    """Notes what the tables that pass through it leave out."""

    def __init__(self) -> None:
        self._counts: list[pd.DataFrame] = []

    def of_results(self, pieces: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """Pass on the pieces of a table of results."""
        for piece in pieces:
            if found := counts(piece):
                self.of_sums(pd.DataFrame(found, piece.index))
            yield piece

    def of_sums(self, quarters: pd.DataFrame) -> pd.DataFrame:
        """Pass on a table of `sums.quarter_sums`."""
        found = quarters.filter(regex="^out ")
        self._counts.append(found[found.any(axis=1)])
        return quarters

    def warnings(self, longitude: float) -> list[str]:
        """Return a warning for each channel and test. Days are those of the sun at `longitude`."""
        table, found = pd.concat(self._counts or [pd.DataFrame()]).fillna(0), []
        order = {
            (role, number): f"out {role} {number}" for role in ROLES for number in range(len(TESTS))
        }
        for (role, number), name in order.items():
            if name in table and len(rows := table[name][table[name] > 0]):
                days = np.unique((minutes_of(rows.index) + round(4 * longitude)) // MINUTES_PER_DAY)
                test, length = TESTS[number], duration(round(rows.astype(float).sum()))
                words = (
                    f"{spoken(role)} {test.words} for {length}, which sums leave out. {test.remedy}"
                )
                found.append(Finding(test.finding, words, days).as_warning())
        return found
