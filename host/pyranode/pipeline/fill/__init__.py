"""Guessing the light of the rows that are missing or not sound, one calendar month at a time.

`sources` says what a guess can be made from, `month` makes the rows, and `errors` finds how far off
their sums may be. Only the light is filled, never power or weather.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from pyranode.irradiance.series.calendar import Calendar, row_bounds
from pyranode.irradiance.series.stamps import stamps
from pyranode.pipeline.fill.month import fill_month
from pyranode.pipeline.fill.sources import SOURCES
from pyranode.pipeline.fill.tie import EARLIER_MINUTES
from pyranode.pipeline.sums import as_minutes, within
from pyranode.quality.finding import duration
from pyranode.station.site import Plant

_WEEKS = 28 * 1440  # minutes
Range = tuple[int, int]  # in minutes since 1970, without its end


class Filling:
    """Fills the months of a station's results, and notes what it did.

    `read` returns the results of the rows that reach into a range. `plants` has each plant with the
    minute from which it holds, in order. `recorded` is the range of the whole record.
    """

    def __init__(
        self,
        read: Callable[[int, int], pd.DataFrame],
        plants: Sequence[tuple[int, Plant]],
        calendar: Calendar,
        recorded: Range,
    ) -> None:
        self._read, self._plants, self._calendar, self._recorded = read, plants, calendar, recorded
        self._minutes = np.zeros(len(SOURCES), np.int64)  # of daylight, by source
        self._refused: list[str] = []

    @property
    def has_rows(self) -> bool:
        """Whether there are any rows to fill from."""
        return bool(self._plants)

    def months(self, start: int | None, end: int | None, for_sums: bool) -> Iterator[pd.DataFrame]:
        """Yield the filled results of a range, which by default is that of the record.

        A month is filled from all of its rows, however little of it is asked for. Single filled
        rows have no bounds. With `for_sums`, the table has a row a minute, and what `sums` needs.
        """
        at, end = (
            self._recorded[0] if start is None else start,
            self._recorded[1] if end is None else end,
        )
        first, last = min(at, self._recorded[0]), max(end, self._recorded[1])
        while at < end:
            zone = self._calendar.zone_at(at)
            begins, ends = (
                int(each[0]) for each in row_bounds(stamps(np.array([at])), "1mo", zone)
            )
            # Where the record has only a part of this month, its next days make up for the rest.
            whole = max(min(begins, last - _WEEKS), first), min(max(ends, first + _WEEKS), last)
            earlier = partial(self._read, whole[0] - EARLIER_MINUTES, whole[0])
            table, guessed = fill_month(self._read(*whole), self._plants, *whole, for_sums, earlier)
            table = within(as_minutes(table) if for_sums else table, at, min(ends, end))
            if guessed is not None:
                self._refused.append(f"{stamps(np.array([at])).tz_convert(zone)[0]:%Y-%m}")
            if "_source" in table:
                lengths = np.broadcast_to(table.get("minutes", 1), len(table))
                self._minutes += [lengths[table["_source"] == n].sum() for n in range(len(SOURCES))]
            yield table
            at = ends

    def notes(self) -> list[str]:
        """Say how much daylight was filled and from what, and which months could not be."""
        by_words: dict[str, int] = {}
        for source, minutes in zip(SOURCES, self._minutes.tolist(), strict=True):
            by_words[source.words] = by_words.get(source.words, 0) + minutes
        used = ", ".join(f"{duration(count)} {words}" for words, count in by_words.items() if count)
        months = ", ".join(self._refused[:6]) + ", and more" * bool(self._refused[6:])
        refusal = (
            f"Warning, {months}: over a third of the daylight would be guessed with no sensor or "
            "power behind it, so long gaps stay empty."
        )
        return [f"Filled daylight, flagged as such: {used}."] * bool(used) + [refusal] * bool(
            months
        )
