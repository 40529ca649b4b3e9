"""Where hours, days and months begin, for a station whose time zone may have changed."""

import datetime
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyranode.irradiance.arrays import Ints
from pyranode.irradiance.series.stamps import minutes_of, stamps
from pyranode.station.site import Plant

Every = Literal["5min", "15min", "1h", "1d", "1mo"]
_MINUTES = {"5min": 5, "15min": 15, "1h": 60}
_CALENDAR = {"1d": "datetime64[D]", "1mo": "datetime64[M]"}


def slot_minutes(every: Every) -> int:
    """Return the minutes in each partial sum that rows of `every` are built from: 15, or 5."""
    return min(_MINUTES.get(every, 15), 15)


def finer_than_rows(every: str, step: int) -> list[str]:
    """Return a note if `every` is shorter than the data's interval of `step` minutes."""
    words = f"The data has one value every {step} minutes, which each row of {every} repeats."
    return [words] if _MINUTES.get(every, step) < step else []


def utc_notice(plant: Plant, every: str, local_time: bool) -> list[str]:
    """Return a note if days or stamps are in UTC only because the site's zone is not known."""
    if plant.timezone or plant.zone == datetime.UTC:
        return []
    if every in _CALENDAR:
        return [f"Days begin at midnight UTC. For those at the site, give --tz {plant.zone}."]
    return [f"The site's zone is not known. Give it, such as --tz {plant.zone}."] * local_time


def row_bounds(moments: pd.Index, every: Every, zone: datetime.tzinfo) -> tuple[Ints, Ints]:
    """Return the start and end, in minutes since 1970, of the period that holds each moment.

    The periods are `every` long, and follow the wall clock of `zone`.
    """
    minutes = minutes_of(moments)
    wall = pd.DatetimeIndex(moments).tz_convert(zone).tz_localize(None).to_numpy("datetime64[m]")
    if every in _MINUTES:
        starts = minutes - wall.astype(np.int64) % _MINUTES[every]
        return starts, starts + _MINUTES[every]
    dates, index = np.unique(wall.astype(_CALENDAR[every]), return_inverse=True)

    def begin(local: NDArray[np.datetime64]) -> Ints:
        # Some zones change their clocks at midnight, which is then absent or comes twice.
        midnights, first = (
            pd.DatetimeIndex(local.astype("datetime64[s]")),
            np.ones(len(local), bool),
        )
        return minutes_of(midnights.tz_localize(zone, first, "shift_forward"))[index]

    return begin(dates), begin((dates.astype(np.int64) + 1).astype(dates.dtype))


@dataclass(frozen=True)
class Calendar:
    """The time zones that a station has had, in order.

    `changes` has one entry fewer than `zones`: the minutes since 1970 at which each later zone
    takes over.
    """

    zones: Sequence[datetime.tzinfo]
    changes: Sequence[int] = ()

    def zone_at(self, minute: int) -> datetime.tzinfo:
        return self.zones[bisect_right(self.changes, minute)]

    def _cut(self, number: int, every: Every | None) -> int:
        """Return the minute at which to cut a table for the change with this `number`.

        If both zones agree on the period that holds the change, the cut moves to its start, so that
        the period stays in one piece.
        """
        moment = stamps(np.array([self.changes[number]]))
        if every:
            before, after = (row_bounds(moment, every, z) for z in self.zones[number : number + 2])
            if before == after:
                return int(before[0][0])
        return self.changes[number]

    def split(self, table: pd.DataFrame, every: Every | None = None) -> list[pd.DataFrame]:
        """Return a table in one piece for each zone, stamped in that zone. There is at least one.

        `every` is the length of the rows that the pieces will be added up to.
        """
        cuts = sorted(self._cut(number, every) for number in range(len(self.changes)))
        numbers = np.searchsorted(cuts, minutes_of(table.index), "right")
        pieces = [table[numbers == n].tz_convert(zone) for n, zone in enumerate(self.zones)]
        return [piece for piece in pieces if len(piece)] or pieces[-1:]
