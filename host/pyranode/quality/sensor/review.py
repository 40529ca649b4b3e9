"""All tests of the pyranometer on a run of days. Files, alerts and reports go through here."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pyranode.irradiance.arrays import Bools
from pyranode.quality.finding import Finding, correct_command
from pyranode.quality.in_plane import Leading
from pyranode.quality.sensor.cover import covered
from pyranode.quality.sensor.days import Days
from pyranode.quality.sensor.lean import leaning
from pyranode.quality.sensor.level import Levels, reads_low
from pyranode.quality.sensor.shade import Shade
from pyranode.quality.sensor.verdict import Maintenance, Verdict
from pyranode.station.horizon import Horizon

_ALERT_DAYS = 30  # before it was raised, which an alert's message also speaks of


class Review:
    """`horizon` is the one that the days were summarised under, and `station` its stored name.

    `lead` is the channel that they are of, by default GHI.
    """

    def __init__(
        self,
        days: Days,
        maintenance: Sequence[Maintenance] = (),
        horizon: Horizon | None = None,
        station: str | None = None,
        lead: Leading | None = None,
    ) -> None:
        self.days, self.maintenance = days, maintenance
        self._station, self.lead = station, lead or Leading()
        self.shade = Shade(days, horizon)
        self.levels = Levels(days.without(self.shade.dark), self.lead.in_plane)

    @cached_property
    def verdicts(self) -> list[Verdict]:
        days, maintenance = self.days, self.maintenance
        return [
            covered(days, maintenance),
            *reads_low(self.levels, maintenance),
            self.shade.verdict,
            *([] if self.lead.in_plane else [leaning(self.levels.days, maintenance)]),
        ]

    def _finding(self, verdict: Verdict, rows: Bools) -> list[Finding]:
        if not rows.any():
            return []
        (message, figures), days = verdict.tell(rows), self.days.numbers[rows]
        # The last is against a second sensor if there is one, which leaves out the haze.
        losses = [
            each for key, each in figures.items() if key.startswith("loss_") and 0 < each < 99
        ]
        if verdict.test == "reads_low" and verdict.problem and losses:
            start, end = (days[[0, -1]] + [0, 1]) * 1440 - round(4 * self.days.site.longitude)
            factor = 100 / (100 - losses[-1])
            figures["command"] = correct_command(
                self._station, int(start), int(end), factor, "sensor read low", self.lead.name
            )
        found = Finding(verdict.test, message, days, len(days), verdict.problem, figures)
        return [self.lead.named(found)]

    def findings(self, within: Bools | bool = True) -> list[Finding]:
        """Return what was seen on some days, or on any."""
        return [one for each in self.verdicts for one in self._finding(each, each.seen & within)]

    def standing(self) -> list[Finding]:
        """Return the problems that hold after the last day."""
        numbers, found = self.days.numbers, []
        for each in self.verdicts:
            if each.problem and each.raised[-1:].any():
                began = numbers[np.flatnonzero(~np.append(False, each.raised))[-1]]
                reach = 2 if each.test == "covered" else _ALERT_DAYS
                found += self._finding(each, each.seen & (numbers >= began - reach))
        return found
