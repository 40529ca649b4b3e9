"""Keeping rows on one grid of whole minutes, although their stamps wobble.

Stamps near the half minute would be rounded now up and now down, so that the rows overlap and
leave holes. A row therefore stays on the grid of the rows before it while its stamp is near that.
Only earlier rows are consulted, so a series that grows is placed as the whole one is.
"""

import numpy as np

from pyranode.irradiance.arrays import Bools, Ints

NEIGHBOURS = 12  # the earlier rows that have a say in a row's place
_MINUTE_MS = 60_000
_FIRST_ROWS = 60
_AWAY_MS = 45_000  # stamps that are steadily further from their grid belong to another
_NEAR_MS = 52_000  # a stamp so near to its grid may stay on it, whatever the interval


def _slack_ms(step: int) -> int:
    """Return how far a stamp may lie from its place, among rows of `step` minutes."""
    return max(step * _MINUTE_MS // 10, 85_000)


def _first_minute(starts_ms: Ints, nearest: int, step: int) -> int:
    """Return the first row's minute: its nearest, unless the next rows show it to be an outlier."""
    half_ms = step * _MINUTE_MS // 2
    offsets = (starts_ms[:_FIRST_ROWS] - nearest * _MINUTE_MS + half_ms) % (2 * half_ms) - half_ms
    usual = float(np.median(offsets))
    shift = round(usual / _MINUTE_MS) if abs(usual) > _AWAY_MS else 0
    at_once = shift * np.median(offsets[:5]) > _MINUTE_MS / 4  # and not by a later change of clock
    near = abs(offsets[0] - shift * _MINUTE_MS) <= _slack_ms(step)
    return nearest + shift if at_once and near else nearest


def _may_stay(starts_ms: list[int], minute: int, step: int, last: int) -> bool:
    """Whether the last of some rows may start at `minute`, which is not close to its stamp.

    The row before it starts at `last`.
    """
    half_ms = step * _MINUTE_MS // 2
    *before, own = (
        (start - minute * _MINUTE_MS + half_ms) % (2 * half_ms) - half_ms for start in starts_ms
    )
    if minute > last + step:  # after a gap a new grid begins, unless the stamps always wobbled so
        return abs(own) <= max(_NEAR_MS, 2 * max(map(abs, before)))
    return len(before) < NEIGHBOURS or min(x if own > 0 else -x for x in before) < _AWAY_MS


def _place(starts_ms: list[int], minutes: list[int], held: list[bool], at: int, step: int) -> int:
    """Return the minute of row `at`: on the grid of a row just before, or else its nearest."""
    start_ms, last, since = starts_ms[at], minutes[at - 1], max(at - NEIGHBOURS, 0)
    usual_ms = 0.0
    if step <= 2:  # a stamp may be nearer to the next place, so the usual second must choose
        usual_ms = sum(starts_ms[since:at]) - sum(minutes[since:at]) * _MINUTE_MS
        usual_ms /= at - since + 0.5
    for anchor in (minutes[max(at - 2, 0)], last):  # the last row may be a stray one
        minute = anchor + step * round(((start_ms - usual_ms) / _MINUTE_MS - anchor) / step)
        off_ms = start_ms - minute * _MINUTE_MS
        if minute < last + (step == 1 or held[at - 1]):
            continue
        if abs(off_ms) <= _AWAY_MS:
            return minute
        if step <= 2:
            stays = abs(usual_ms) <= _NEAR_MS and abs(off_ms - usual_ms) <= _MINUTE_MS / 2
        else:  # an empty row on another whole minute is padding, and no wobble
            stays = bool(held[at] or start_ms % _MINUTE_MS) and abs(off_ms) <= _slack_ms(step)
            stays = stays and _may_stay(starts_ms[since : at + 1], minute, step, last)
        if stays:
            return minute
    return max(minutes[at], last)


def steadied(starts_ms: Ints, nearest: Ints, held: Bools, step: int, placed: Ints) -> Ints:
    """Return the minute since 1970 at which each row of `step` minutes starts.

    `starts_ms` are the starts by the stamps, in order, and `nearest` their nearest minutes. `held`
    marks the rows that have a value. `placed` are the minutes already given to the first rows.
    """
    waits, length_ms = np.diff(starts_ms), step * _MINUTE_MS
    odd = np.flatnonzero(waits != length_ms)
    odd = odd[waits[odd] % length_ms != 0]
    breaks = odd[(nearest[odd + 1] - nearest[odd] != step) | (waits[odd] > 1.5 * length_ms)] + 1
    if not len(placed):
        if not len(breaks):
            return nearest
        placed = np.array([_first_minute(starts_ms, int(nearest[0]), step)])
        counted = placed + step * np.rint((starts_ms - starts_ms[0]) / length_ms).astype(np.int64)
        off_ms = starts_ms - counted * _MINUTE_MS
        if np.ptp(off_ms) < 15_000 and abs(off_ms).max() <= _AWAY_MS and np.diff(counted).all():
            return counted  # the usual case, in which the loop below would find the same
    at, rounded, starts, valued = len(placed), nearest.tolist(), starts_ms.tolist(), held.tolist()
    minutes = placed.tolist() + rounded[at:]
    # Up to the next break, the rows after one that is at its nearest minute are at theirs.
    for first in [at] * (minutes[at - 1] != rounded[at - 1]) + breaks.tolist():
        if first < at:
            continue
        for at in range(first + 1, len(minutes) + 1):
            minutes[at - 1] = _place(starts, minutes, valued, at - 1, step)
            if minutes[at - 1] == rounded[at - 1]:
                break
    return np.array(minutes, np.int64)
