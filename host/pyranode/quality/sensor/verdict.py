"""What each test of the pyranometer is given, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyranode.irradiance.arrays import Bools, Ints

Told = tuple[str, dict[str, Any]]  # a message, and its figures by name


@dataclass(frozen=True)
class Maintenance:
    """The operator's word that the pyranometer was `cleaned`, `levelled` or `replaced`.

    `day` counts from 1970 in solar time, and is the first on which all light came afterwards.
    """

    kind: str
    day: int


@dataclass(frozen=True)
class Verdict:
    """The masks have an entry for each day's record.

    `seen` marks the days that show the fault. `raised` marks those at whose end it was known,
    from that day and earlier ones alone, and had not been seen to stop. `tell` describes some of
    the `seen` days. Without `problem` the cause is probably not the sensor.
    """

    test: str
    seen: Bools
    raised: Bools
    tell: Callable[[Bools], Told]
    problem: bool = True


def stretches(numbers: Ints, maintenance: Sequence[Maintenance], *kinds: str) -> Ints:
    """Return for each day how many of some kinds of care came before it."""
    return np.searchsorted(sorted(c.day for c in maintenance if c.kind in kinds), numbers, "right")


def held(judged: Bools, states: Bools, stretch: Ints) -> Bools:
    """Carry the state of each judged day on to the days that follow it in the same stretch."""
    last = np.maximum.accumulate(np.where(judged, np.arange(len(judged)), -1))
    return (last >= 0) & states[last] & (stretch[last] == stretch)


def counted(days: int, kind: str = "") -> str:
    """Return such as "3 clear days"."""
    return " ".join(filter(None, (f"{days:,}", kind, "day" if days == 1 else "days")))
