"""Choosing among rows that overlap, so that each minute with a sound value counts exactly once.

Time is cut wherever any row begins or ends. In each cut, each channel takes the first row with a
sound value, failing that with any value, and failing that an empty one. The results' rows are those
that GHI takes, shortened to the time in which they count. Another channel's value is its mean over
that time, so a row is also cut where that channel's verdict changes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyranode.irradiance.arrays import Ints
from pyranode.pipeline.rows import Channel, Rows
from pyranode.quality.screen import MISSING, SOUND

_WOBBLE_MINUTES = 720  # for so long around an overlap of a minute, a hole of a minute is its twin
_SHORTEST_WOBBLING = 3  # minutes


@dataclass(frozen=True)
class Chosen:
    """The rows of the results, in minutes since 1970, and the channels' values in them.

    The GHI of row `i` is that of the row `taken[i]` of the offered rows number `origins[i]`.
    """

    starts: Ints
    lengths: Ints
    origins: Ints
    taken: Ints
    channels: Mapping[str, Channel]

    def by_origin(self) -> Iterator[tuple[int, Ints, Ints]]:
        """Yield each origin, at least one, with the rows taken from it and their places here."""
        for number in np.unique(self.origins).tolist() or [0]:
            places = np.flatnonzero(self.origins == number)
            yield number, self.taken[places], places


def _ends(rows: Rows) -> Ints:
    """Return where each row ends. That is a minute later if stamps that wobble have left a hole."""
    starts, step = rows.observed.minutes, rows.observed.step
    spare = np.diff(starts, append=starts[-1:]) - step
    overlaps = starts[spare == -1]
    if step < _SHORTEST_WOBBLING or not len(overlaps):
        return starts + step
    first, last = (overlaps.searchsorted(starts + side * _WOBBLE_MINUTES) for side in (-1, 1))
    return starts + step + ((spare == 1) & (first < last))


def _channel(rows: Rows, verdicts: Mapping[str, Ints], name: str, taken: Ints) -> Channel:
    if name not in verdicts:
        return Channel(np.full(len(taken), np.nan), taken * 0, taken * 0 + MISSING)
    raised = rows.observed.flags.get(name)
    values = rows.observed[name][taken]
    return Channel(values, taken * 0 if raised is None else raised[taken], verdicts[name][taken])


def choose(offered: Sequence[Rows], verdicts: Sequence[Mapping[str, Ints]]) -> Chosen:
    """Return what counts of the wanted rows, given each one's verdicts by channel."""
    keys = [
        {rows.key_in_results(key): key for key in own}
        for rows, own in zip(offered, verdicts, strict=True)
    ]
    names = list(dict.fromkeys(name for each in keys for name in each))
    wanted = [np.flatnonzero(rows.wanted) for rows in offered]
    starts = [rows.observed.minutes[own] for rows, own in zip(offered, wanted, strict=True)]
    ends = [_ends(rows)[own] for rows, own in zip(offered, wanted, strict=True)]
    if len(offered) == 1 and (starts[0][1:] >= ends[0][:-1]).all():  # nothing overlaps
        own = {name: _channel(offered[0], verdicts[0], keys[0][name], wanted[0]) for name in names}
        return Chosen(starts[0], ends[0] - starts[0], 0 * wanted[0], wanted[0], own)

    edges = np.unique(np.concatenate([*starts, *ends]))
    # A set offers the last of its rows to have begun, and the one before for as long as that lasts.
    offers = [
        (n, at, np.append(ends[n], 0)[np.maximum(at, -1)] > edges[:-1])
        for n in range(len(offered))
        for at in starts[n].searchsorted(edges[:-1], "right") - np.array([[1], [2]])
    ]
    offers = [(n, at, covers) for n, at, covers in offers if covers.any()]
    held = np.any([covers for *_, covers in offers], axis=0)
    begins, minutes = edges[:-1][held], np.diff(edges)[held]
    covers = np.array([covers[held] for *_, covers in offers])
    sets = np.array([n for n, *_ in offers])
    taken = np.array([wanted[n][np.maximum(at[held], 0)] for n, at, _ in offers])
    cuts, best, first_of = np.arange(len(begins)), {}, {}
    for name in names:
        found = [
            _channel(offered[n], verdicts[n], keys[n].get(name, ""), at)
            for n, at in zip(sets, taken, strict=True)
        ]
        values, raised, judged = map(np.array, zip(*found, strict=True))
        first_of[name] = at = (covers * (1 + (judged != MISSING) + (judged == SOUND))).argmax(
            axis=0
        )
        best[name] = Channel(values[at, cuts], raised[at, cuts], judged[at, cuts])

    leading, row = sets[first_of["ghi"]], taken[first_of["ghi"], cuts]
    alike = np.array([leading, row, *(each.verdicts for each in best.values())])
    firsts = np.flatnonzero(np.r_[True, np.diff(alike).any(axis=0)])
    lengths = np.add.reduceat(minutes, firsts)

    def over_rows(each: Channel) -> Channel:
        # By way of the first value, so that a value which stays the same keeps its bits.
        first = each.values[firsts]
        apart = np.nan_to_num(each.values - np.repeat(first, np.diff(firsts, append=len(cuts))))
        means = first + np.add.reduceat(apart * minutes, firsts) / lengths
        return Channel(means, np.bitwise_or.reduceat(each.flags, firsts), each.verdicts[firsts])

    channels = {name: over_rows(each) for name, each in best.items()}
    return Chosen(begins[firsts], lengths, leading[firsts], row[firsts], channels)
