"""One thing that is wrong with measurements, in plain words, and on which days."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyranode.irradiance.arrays import Ints
from pyranode_core.dates import iso_stamp


@dataclass(frozen=True)
class Finding:
    """`days` are since 1970, in the site's solar time. Without `problem` it is only a remark."""

    test: str
    message: str
    days: Ints
    count: int = 0
    problem: bool = True
    figures: dict[str, Any] = field(default_factory=dict)  # of the message, by name

    @property
    def offer(self) -> str:
        """A sentence to append, with any command that would make up for the fault."""
        command = self.figures.get("command")
        return f" If the sensor was at fault, this corrects it: {command}" if command else ""

    def as_warning(self) -> str:
        return f"Warning, {day_ranges(self.days)}: {self.message}"

    def as_json(self) -> dict[str, Any]:
        days = self.days.astype("datetime64[D]").astype(str).tolist()
        own = {key: value for key, value in vars(self).items() if key != "figures"}
        return own | {"days": days} | self.figures


def day_ranges(days: Ints, most: int = 6) -> str:
    """Return rising days as text, such as "2017-01-03 to 2017-01-09, 2017-02-01"."""
    runs = np.split(days.astype("datetime64[D]"), np.flatnonzero(np.diff(days) > 1) + 1)
    shown = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most]]
    rest = sum(map(len, runs[most:]))
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def duration(minutes: int) -> str:
    """Return a length of time as text, such as "45 min" or "29.0 h"."""
    return f"{minutes} min" if minutes < 120 else f"{minutes / 60:,.1f} h"


def correct_command(
    station: str | None, start: int, end: int, factor: float, reason: str, channel: str = "ghi"
) -> str:
    """Return the command that multiplies a stored channel between two minutes since 1970."""
    named = f" --station {station}" if station else ""
    return (
        f"pyranode correct{named} --channel {channel} --start {iso_stamp(start)} "
        f'--end {iso_stamp(end)} --factor {factor:.4f} --reason "{reason}"'
    )
