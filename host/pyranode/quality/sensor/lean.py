"""`leaning`: clear days that are lopsided, though twilight is not.

A lean to the east adds to the morning what it takes from the afternoon. So does a clock that is
behind, but that also moves dawn and dusk, whose light is diffuse. A lean to the north or south
changes both halves of a day alike, as haze does, and is not seen.
"""

from collections.abc import Sequence
from statistics import median

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.quality.sensor.days import Days, medians
from pyranode.quality.sensor.verdict import Maintenance, Told, Verdict, counted, held, stretches

_BEAM = 0.8  # of a clear sky's light, which is what a lean changes
_STEEPNESS = 1.13  # clear-sky GHI grows as this power of the zenith's cosine
_FEWEST, _MOST, _WITHIN_DAYS = 5, 9, 90  # clear days that are taken together
_LEAST_DEGREES = 1.3
_LEAST_WITHOUT_TWILIGHT = 1.5
_TWILIGHT_DAYS = 5


def _daily_leans(days: Days) -> Floats:
    """Return degrees towards the east, from calm moments that lie evenly about noon."""
    east, _, up = days.sun
    slant = east / np.maximum(up, 0.1)
    clear = days.calm() & (up > 0.2) & (days.share > 0.6)
    paired = clear & clear[:, ::-1] & (slant > 0.6)
    logs = np.log(np.where(clear, days.share, 1))
    leans = (logs - logs[:, ::-1]) / (2 * _BEAM * np.maximum(slant, 0.1))
    return np.degrees(np.arctan(medians(leans, paired, np.maximum(3, days.widths))))


def leaning(days: Days, maintenance: Sequence[Maintenance]) -> Verdict:
    leans, numbers, lags = _daily_leans(days), days.numbers, days.records["lag"].astype(np.float64)
    judged, stretch = np.isfinite(leans), stretches(numbers, maintenance, "levelled", "replaced")
    # The minutes of a clock's error that look like a degree of lean.
    minutes = 4 * _BEAM / _STEEPNESS / max(np.cos(np.radians(days.site.latitude)), 0.05)
    seen, raised, timed = np.zeros((3, len(days)), np.bool_)
    rows = np.flatnonzero(judged)
    for at, row in enumerate(rows.tolist()):
        recent = rows[max(at + 1 - _MOST, 0) : at + 1]
        recent = recent[
            (numbers[recent] > numbers[row] - _WITHIN_DAYS) & (stretch[recent] == stretch[row])
        ]
        if len(recent) < _FEWEST:
            continue
        lean = median(leans[recent].tolist())
        ease = 0.85 if raised[rows[at - 1]] else 1  # so that an alert does not come and go
        if abs(lean) < ease * _LEAST_DEGREES:
            continue
        side, twilights = np.sign(lean), lags[recent[0] : row + 1]
        twilights = twilights[np.isfinite(twilights)]
        if has_twilight := len(twilights) >= _TWILIGHT_DAYS:
            # Each twilight is the surer under a clear sky, but all together are surer still.
            beyond_clock = side * (lean + median(twilights.tolist()) / minutes)
            lopsided = beyond_clock > ease * max(0.55 * abs(lean), 1)
        else:
            lopsided = abs(lean) > ease * _LEAST_WITHOUT_TWILIGHT
        agree = side * leans[recent] > _LEAST_DEGREES / 2
        if lopsided and agree.mean() > 0.75 * ease and agree[-2:].any():
            raised[row], seen[recent[agree]], timed[recent] = True, True, has_twilight

    def tell(chosen: Bools) -> Told:
        latest = np.flatnonzero(chosen)
        latest = latest[np.sign(leans[latest]) == np.sign(leans[latest[-1]])]
        lean = float(np.median(leans[latest]))
        towards, brighter = ("east", "mornings") if lean > 0 else ("west", "afternoons")
        sure = "Dawn and dusk are on time, so it is not the clock. Level the sensor."
        if timed[latest].mean() < 0.5:
            sure = (
                f"Stamps that are {abs(lean) * minutes:.0f} minutes "
                f"{'early' if lean > 0 else 'late'} look the same, and these rows do not show "
                "twilight well enough to tell. Check the clock, then level the sensor."
            )
        words = (
            f"On {counted(int(chosen.sum()), 'clear')} the {brighter} were too bright: the sensor "
            f"seems to lean by {abs(lean):.1f}° (± 0.5°) to the {towards}. {sure}"
        )
        return words, {"tilt": round(abs(lean), 1), "azimuth": 90 if lean > 0 else 270}

    return Verdict("leaning", seen, held(judged, raised, stretch), tell)
