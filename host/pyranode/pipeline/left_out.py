"""Saying what was left out of sums: for how long, on which days and why."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.pipeline.rows import IN_PLANE
from pyranode.quality.finding import Finding, duration
from pyranode.quality.screen import SOUND, TESTS
from pyranode.quality.screen.agreement import LEAST_DISPUTED_MINUTES
from pyranode.station.roles import spoken
from pyranode_core.dates import MINUTES_PER_DAY
from pyranode_core.flags import DERIVED, DISPUTED


def failures(results: pd.DataFrame) -> Iterator[tuple[str, int, Bools]]:
    """Yield each channel and number of a test that any row fails, with a mask of those rows."""
    for role in (name[9:] for name in results.columns if name.startswith("_verdict ")):
        verdicts = results[f"_verdict {role}"].to_numpy()
        if role == "ghi":  # a derived GHI has the verdict of its sensor, which is the one to blame
            derived = results["flags"].fillna(0).to_numpy(np.int64) & DERIVED
            verdicts = np.where(derived, SOUND, verdicts)
        for number in np.unique(verdicts[verdicts >= 0]).tolist():
            yield role, int(number), verdicts == number


def counts(results: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return how many of each row's minutes are left out, in columns named `out CHANNEL TEST`.

    Those in which two sensors disagree are in `out COLUMN disputed`, although they count.
    """
    minutes = np.asarray(results.get("minutes", 1))
    found = {f"out {role} {number}": rows * minutes for role, number, rows in failures(results)}
    for name in (name for name in results.columns if name.endswith("flags")):
        if (rows := np.nan_to_num(results[name].to_numpy()).astype(np.int64) & DISPUTED > 0).any():
            column = name.removesuffix("flags").removeprefix("_all ").removeprefix("measured_")
            found[f"out {column[:-1] or 'ghi'} disputed"] = rows * minutes
    return found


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

    def findings(self, longitude: float) -> list[Finding]:
        """Return one for each channel and test. Days are those of the sun at `longitude`."""
        table, found = pd.concat(self._counts or [pd.DataFrame()]).fillna(0), []
        for name in sorted(table.columns, key=lambda name: (name.split()[1] != "ghi", name)):
            _, role, number = name.split()
            if not len(rows := table[name][table[name] > 0]):
                continue
            days = np.unique((minutes_of(rows.index) + round(4 * longitude)) // MINUTES_PER_DAY)
            length = duration(round(rows.astype(float).sum()))
            if number == "disputed":
                if rows.astype(float).sum() < LEAST_DISPUTED_MINUTES:
                    continue
                whose = f"in a plane ({role})" if IN_PLANE in role else f"of {spoken(role)}"
                words = (
                    f"The two sensors {whose} disagree for {length}, and nothing shows "
                    "which is right, so their mean is used. Clean and check both, and exclude the "
                    "wrong one with pyranode correct."
                )
                found.append(Finding("disputed", words, days, len(days)))
            else:
                test = TESTS[int(number)]
                words = (
                    f"{spoken(role)} {test.words} for {length}, which sums leave out. {test.remedy}"
                )
                found.append(Finding(test.finding, words, days))
        return found

    def warnings(self, longitude: float) -> list[str]:
        return [each.as_warning() for each in self.findings(longitude)]
