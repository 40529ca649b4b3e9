"""Applying the operator's corrections, each to one channel for a stretch of time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pyranode.irradiance.arrays import Bools, Ints
from pyranode.irradiance.observed import Observed
from pyranode.station.roles import SPREAD
from pyranode_core import flags


@dataclass(frozen=True)
class Correction:
    """From `start` to before `end`, in minutes since 1970, a channel's values are to be changed.

    `exclude` leaves them out, `keep` declares them sound, and `factor` multiplies them.
    """

    number: int
    channel: str
    start: int
    end: int
    action: Literal["exclude", "keep", "factor"]
    factor: float | None
    reason: str

    def covers(self, starts: Ints, lengths: Ints | int) -> Bools:
        """Mark the rows whose middle lies in it. An exclusion takes every row that it touches."""
        if self.action == "exclude":
            return (starts + lengths > self.start) & (starts < self.end)
        middles = 2 * starts + lengths
        return (middles >= 2 * self.start) & (middles < 2 * self.end)


def corrected(observed: Observed, corrections: Sequence[Correction]) -> Observed:
    """Return rows as corrected. Factors multiply, and of `exclude` and `keep` the later holds."""
    if not corrections:
        return observed
    raised, factors = dict(observed.flags), dict(observed.factors)
    for each in corrections:
        name, rows = each.channel, each.covers(observed.minutes, observed.step)
        if name not in observed or not (rows := rows & ~np.isnan(observed[name])).any():
            continue
        bits = raised.get(name, 0 * observed.minutes)
        if each.factor:
            factors[name] = factors.get(name, 1) * np.where(rows, each.factor, 1)
            changed = bits & ~flags.OUT_OF_RANGE | flags.CORRECTED
        else:
            ruling = flags.EXCLUDED if each.action == "exclude" else flags.KEPT
            changed = bits & ~(flags.EXCLUDED | flags.KEPT) | ruling
        raised[name] = np.where(rows, changed, bits)
    columns = {
        name: values * factors.get("ghi" if name in SPREAD else name, 1)
        for name, values in observed.columns.items()
    }
    return replace(observed, columns=columns, flags=raised, factors=factors)
