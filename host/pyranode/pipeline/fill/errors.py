"""How far off the sum of a filled gap may be: as far as the same guess is on the other days."""

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.pipeline.fill.sources import Month
from pyranode_core.dates import MINUTES_PER_DAY

_DAYS_AWAY = MINUTES_PER_DAY * np.r_[-30:0, 1:31]
_LEAST_SEEN = 0.6  # of a gap's light, for the same hours of another day to count
_FEWEST_DAYS = 3
_UNKNOWN = 0.4  # the error of a gap's sum, as a share of it, if too few days can tell
_WIDER = 1.1  # as the other days are those that the guess was learnt from
_DRIFT = 0.03  # of a guess that reaches far beyond the days that it was learnt from
_PERSISTENCE = 0.3  # the correlation of the errors of two gaps that follow within a day


def variances(month: Month, filled: Bools, true: Floats, guess: Floats, across: bool) -> Floats:
    """Return what each minute of the `filled` rows adds to the variance of a sum of W/m².

    `true` is the light where it is sound, and `guess` what a source gives for every row. With
    `across`, the guess was made from the two sides of each gap.
    """
    found, filled = np.zeros(len(filled)), filled & (month.clear > 0)
    # No gap is longer than a day, even under the midnight sun.
    filled &= np.diff(month.time_of_day, prepend=0) >= 0
    first, last = month.runs(filled)
    if not len(first):
        return found
    start, end = month.starts[first], month.starts[last] + month.lengths[last]
    then, until, seen = (
        start[:, None] + _DAYS_AWAY,
        end[:, None] + _DAYS_AWAY,
        ~np.isnan(true + guess),
    )
    clear, own = month.adder(month.clear * seen)(then, until), month.adder(month.clear)(start, end)
    if across:
        error = (
            month.adder(true)(then, until)
            - np.mean(month.index_beside(true, then, until), 0) * clear
        )
    else:
        error = month.adder(true - guess)(then, until)
    counted = (clear > _LEAST_SEEN * own[:, None]) & ~np.isnan(error)
    squares = np.where(counted, (error / np.maximum(clear, 1e-9)) ** 2, 0).sum(axis=1)
    days = counted.sum(axis=1)
    deviation = _WIDER * own * np.sqrt(squares / np.maximum(days - 2, 1))
    deviation = np.where(days < _FEWEST_DAYS, _UNKNOWN * month.adder(guess)(start, end), deviation)

    shared = (
        _PERSISTENCE * deviation[1:] * deviation[:-1] * (start[1:] - end[:-1] < MINUTES_PER_DAY)
    )
    variance = deviation**2 + np.r_[0, shared] + np.r_[shared, 0]
    if not across:  # what the other days taught is itself uncertain, and alike for every gap
        taught = max((month.clear * month.lengths)[seen].sum(), 1e-9)
        variance *= 1 + own.sum() / taught
        drift = _DRIFT * month.adder(guess)(start, end).sum() * own.sum() / (own.sum() + taught)
        variance += drift**2 * own / own.sum()
    rows = np.flatnonzero(filled)
    found[rows] = (variance / own)[first.searchsorted(rows, "right") - 1] * month.clear[rows]
    return found
