"""`covered`: days that are far too dark for any cloud."""

from collections.abc import Sequence

import numpy as np

from pyranode.irradiance.arrays import Bools
from pyranode.quality.sensor.days import SLOT_MINUTES, Days, medians, running
from pyranode.quality.sensor.verdict import Maintenance, Told, Verdict, counted, held, stretches

_SUN_UP = 0.15  # the zenith's cosine
_FEWEST_SLOTS = 120 // SLOT_MINUTES
# Shares of a clear sky that no cloud stays below: for three hours, a day, and three days on end.
_HOURS, _DAY, _DAYS = 0.015, 0.06, 0.13
_OF_PARTNER = 0.3  # of GHI's usual ratio to a second sensor
_RUNNING = 0.05  # of a partner's brightest day so far; a plant that gives less may be off
_PAST = 30  # days


def _below_partner(days: Days, up: Bools) -> Bools:
    """Mark the dull days on which a second sensor had several times the light that GHI implies."""
    found, dull = np.zeros(len(days), np.bool_), medians(days.share, up) < 0.35
    for share in days.partners.values():
        ratios = medians(days.share.clip(0) / np.where(share > 0, share, np.nan), up, _FEWEST_SLOTS)
        level = medians(share, up)
        least = _RUNNING * np.fmax.accumulate(level)
        for row in np.flatnonzero(dull & np.isfinite(ratios) & (level > least)).tolist():
            past = np.where(level > least[row], ratios, np.nan)[max(row - _PAST, 0) : row]
            if len(past := past[np.isfinite(past)]) >= 5:
                found[row] |= ratios[row] < _OF_PARTNER * np.percentile(past, 40)
    return found


def covered(days: Days, maintenance: Sequence[Maintenance]) -> Verdict:
    up = (days.sun[2] > _SUN_UP) & np.isfinite(days.share)
    # A day's last hours alone may be those of a storm.
    judged = up.sum(axis=1) >= np.maximum(_FEWEST_SLOTS, 0.5 * (days.sun[2] > _SUN_UP).sum(axis=1))
    share = np.where(up, days.share, np.nan)
    brightest = np.where(judged, np.fmax.reduce(share, axis=1), np.nan)
    darkest = np.fmin.reduce(running(share, 18, 17, np.maximum), axis=1)
    partner = judged & _below_partner(days, up)
    raised = (brightest < _DAY) | (darkest < _HOURS) | partner
    seen, dull = raised.copy(), brightest < _DAYS
    for row in np.flatnonzero(dull[2:] & dull[1:-1] & dull[:-2]) + 2:
        if days.numbers[row] - days.numbers[row - 2] == 2:
            raised[row] = seen[row - 2 : row + 1] = True

    def tell(rows: Bools) -> Told:
        percent = max(100 * float(np.median(np.fmin(darkest, brightest)[rows])), 0)
        sure = "No cloud is so dark for so long"
        if partner[rows].mean() > 0.5:
            sure = "The second sensor had several times as much"
        words = (
            f"On {counted(int(rows.sum()))}, GHI stayed for hours below {int(percent) + 1} % "
            f"of a clear sky's. {sure}. Look for snow, frost or a cap on the dome; if it is free, "
            "check the wiring and the unit."
        )
        return words, {}

    stretch = stretches(days.numbers, maintenance, "cleaned", "replaced")
    return Verdict("covered", seen, held(judged | raised, raised, stretch), tell)
