"""The recent rows of a series that grows one reading at a time, as a `Stream` does."""

from collections.abc import Mapping

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Ints
from pyranode.irradiance.series.intervals import (
    Spacing,
    Values,
    find_spacing,
    iso_time,
    on_grid,
    start_minutes,
)
from pyranode.irradiance.series.wobble import NEIGHBOURS
from pyranode.station.roles import SPREAD

_Reading = tuple[int, Mapping[str, float]]  # milliseconds since 1970, and values by role

_LEARNING = 12  # the first readings, from which the interval is found
_MOST_A_MINUTE = 6000


class Recent:
    """Puts readings on the grid of `intervals`, and keeps the last `keep` minutes of them.

    `minutes` has the start of each interval, and `columns` its means by role. `interval` is the
    length in minutes, or None to find it from the first readings. `stamp` says whether a reading's
    time marks its start, middle or end.
    """

    def __init__(self, keep: int, stamp: str, interval: int | None) -> None:
        self._keep, self._stamp, self._given = keep, stamp, interval is not None
        self._first: list[_Reading] = []
        self._begin(Spacing(60_000 * (interval or 1)))

    def _begin(self, spacing: Spacing) -> None:
        """Forget all rows, and start again with another spacing."""
        self._spacing = spacing
        self._last: list[_Reading] = []
        self._placed: list[int] = []  # the minute that each of those was given
        self.minutes: Ints = np.zeros(0, np.int64)
        self.columns: Values = {}

    @property
    def step(self) -> int:
        """The length of an interval in minutes."""
        return self._spacing.minutes

    def add(self, time_ms: int, values: Mapping[str, float]) -> None:
        """Add a reading, by role, or raise PyranodeError and stay unchanged."""
        if self._last and time_ms <= self._last[-1][0]:
            raise PyranodeError(
                f"{iso_time(time_ms)} is not after the last row, {iso_time(self._last[-1][0])}. "
                "Give the rows in the order of time, each once."
            )
        if len(self._first) < _LEARNING and not (self._given and self.step > 1):
            spacing = self._spacing_with(time_ms)
            if spacing != self._spacing:
                self._begin(spacing)
                for reading in self._first:
                    self._place(*reading, strict=False)
            self._place(time_ms, values, strict=False)
            self._first.append((time_ms, values))
        else:
            self._place(time_ms, values, strict=True)

    def _spacing_with(self, time_ms: int) -> Spacing:
        """Return the spacing that the first readings show, with one more at `time_ms`.

        One long step alone may be a gap, so a coarse interval takes three readings.
        """
        times_ms = np.array([*(each for each, _ in self._first), time_ms])
        length_ms = find_spacing(times_ms, np.ones(len(times_ms), np.bool_), []).length_ms or 60_000
        if length_ms < 54_000:
            return Spacing(length_ms)
        coarse = len(times_ms) > 2 and not self._given
        return Spacing(60_000 * (round(length_ms / 60_000) if coarse else 1))

    def _place(self, time_ms: int, values: Mapping[str, float], strict: bool) -> None:
        """Put a reading in its interval, and drop the intervals that have grown too old.

        Readings of one minute are averaged. A second reading in a longer interval is refused if
        `strict`, and otherwise ignored.
        """
        readings = [*self._last, (time_ms, values)]
        times_ms = np.array([each for each, _ in readings])
        ghi = np.array([each.get("ghi", each.get("poa", np.nan)) for _, each in readings])
        starts = start_minutes(times_ms, ~np.isnan(ghi), self._spacing, self._stamp, self._placed)
        own = int(starts.searchsorted(starts[-1]))
        used = slice(own if self.step == 1 else 0, None)
        roles = {"ghi", *(role for _, each in readings[used] for role in each)}
        if self._spacing.length_ms != 60_000:
            roles -= set(SPREAD)
        raw = {r: np.array([each.get(r, np.nan) for _, each in readings[used]]) for r in roles}
        minutes, means = on_grid(times_ms[used], raw, self._spacing, self._stamp, [], starts[used])
        if self.step > 1 and len(self.minutes) and minutes[-1] <= self.minutes[-1]:
            if not strict:
                return
            raise PyranodeError(
                f"{iso_time(time_ms)} lies within the last interval of {self.step} minutes. For "
                "another interval, begin another Stream."
            )
        kept = slice(*self.minutes.searchsorted([minutes[-1] - self._keep, minutes[-1]]))
        absent = np.full(len(self.minutes), np.nan)
        self.columns = {
            role: np.append(self.columns.get(role, absent)[kept], means.get(role, [np.nan])[-1])
            for role in self.columns.keys() | roles
        }
        self.minutes = np.append(self.minutes[kept], minutes[-1])
        count = min(max(len(readings) - own, NEIGHBOURS), _MOST_A_MINUTE)
        self._last, self._placed = readings[-count:], starts[-count:].tolist()
