"""The geometry of a chart with one bar a day, which the page draws as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

_LEFT, _RIGHT, _TOP, _BOTTOM = 22, 3, 6, 14  # room for the labels


@dataclass(frozen=True)
class Day:
    """A day's value, or None. `lacking` says that some of its daylight is not in it."""

    date: str
    value: float | None
    lacking: bool
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Bars:
    """Days on an axis from zero to `most`, in a picture of `width` by `height` pixels."""

    title: str
    unit: str
    days: Sequence[Day]
    most: float
    width: int
    height: int = 84
    left: int = _LEFT

    @property
    def ticks(self) -> list[float]:
        """Two to four round values from zero, the last at or above `most`."""
        most = max(self.most, 0.01)
        unit = 10.0 ** math.floor(math.log10(most / 3))
        step = next(unit * each for each in (1, 2, 3, 4, 5, 10) if 3 * unit * each >= most)
        return [round(step * number, 6) for number in range(math.ceil(most / step) + 1)]

    @property
    def pitch(self) -> float:
        return (self.width - self.left - _RIGHT) / len(self.days)

    @property
    def half(self) -> float:
        """Half of a bar's width."""
        return round(0.38 * self.pitch, 1)

    def x(self, number: int) -> float:
        """Return the middle of a day's bar."""
        return round(self.left + (number + 0.5) * self.pitch, 1)

    def y(self, value: float) -> float:
        share = min(max(value / self.ticks[-1], 0), 1)
        return round(_TOP + (1 - share) * (self.height - _TOP - _BOTTOM), 1)


def highest(days: Sequence[Day]) -> float:
    """Return the greatest value or upper bound."""
    return max((max(day.value or 0, day.high or 0) for day in days), default=0)
