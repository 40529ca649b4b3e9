"""GHI, DHI and DNI held against each other, and the rows that a model may be fitted to."""

from collections.abc import Mapping
from functools import cached_property
from itertools import combinations

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.observed import Observed
from pyranode.quality import limits
from pyranode.quality.closure import COS_75, COS_85, closes, comparable
from pyranode.quality.screen import Screen

COMPONENTS = ("ghi", "dhi", "dni")
_LEAST_FOR_RATIOS = 50  # W/m²


class Comparison:
    """Tests that show a fault, but not which value has it. A mask is true where a row fails.

    So they are findings, and leave no row out of a sum. `screen` has the verdicts that do.
    """

    def __init__(self, observed: Observed) -> None:
        self.observed, self.screen = observed, Screen(observed)
        self._cos_zenith = observed.cos_zenith
        self._normal = observed.sun.normal_dw / 10
        self._none = np.zeros(len(observed), np.bool_)
        self.sun_up = self._cos_zenith > COS_85
        # Around sunrise, the sun at the middle of a long interval says little of the whole.
        self._judged = (observed.step <= 10) | (np.abs(self._cos_zenith) > 0.2)

    def _unusual(self, role: str, values: Floats) -> Bools:
        return limits.outside(limits.USUAL[role], values, self._cos_zenith, self._normal)

    def rare(self, role: str) -> Bools:
        """Mark the values that are possible, but beyond BSRN's "extremely rare" limits."""
        return (
            self._unusual(role, self.observed[role])
            & self._judged
            & ~self.screen.failed(role, "impossible")
        )

    def part_above_whole(self, columns: Mapping[str, Floats] | None = None) -> Bools:
        """Mark where DHI exceeds GHI, by BSRN's diffuse ratio test.

        With no DHI, the beam on the horizontal is tested instead.
        """
        columns = columns or self.observed.columns
        ghi, most = columns["ghi"], np.where(self._cos_zenith >= COS_75, 1.05, 1.1)
        if "dhi" in columns:
            return (ghi > _LEAST_FOR_RATIOS) & (columns["dhi"] > most * ghi)
        if "dni" in columns:
            return self.sun_up & (columns["dni"] * self._cos_zenith > most * ghi + 10)
        return self._none

    def not_closing(self, columns: Mapping[str, Floats] | None = None) -> Bools:
        """Mark where DHI and DNI do not add up to GHI, in light that is bright enough to tell."""
        columns = columns or self.observed.columns
        if not columns.keys() >= set(COMPONENTS):
            return self._none
        ghi, dhi, dni = (columns[role] for role in COMPONENTS)
        judged = np.maximum(ghi, dhi + dni * self._cos_zenith) > _LEAST_FOR_RATIOS
        return judged & self._judged & ~closes(ghi, dhi, dni, np.maximum(self._cos_zenith, 0))

    def _absurd_share(self, columns: Mapping[str, Floats]) -> Floats:
        """Return for each row the share of its day's daylight rows that fail a test."""
        absurd = self.part_above_whole(columns) | self.not_closing(columns)
        for role in columns.keys() & COMPONENTS:
            absurd |= self._unusual(role, np.maximum(columns[role], 0))
        day = np.unique(self.observed.days, return_inverse=True)[1]
        judged = self.sun_up & np.isfinite(sum(columns[r] for r in columns.keys() & COMPONENTS))
        return (np.bincount(day, absurd & judged) / np.maximum(np.bincount(day, judged), 1))[day]

    @cached_property
    def swapped(self) -> dict[tuple[str, str], Bools]:
        """For each pair of components, a mask of the days that make sense only when swapped."""
        columns = dict(self.observed.columns)
        found, wrong = {}, self._absurd_share(columns) > 0.3
        for one, other in combinations([role for role in COMPONENTS if role in columns], 2):
            if wrong.any():
                exchanged = columns | {one: columns[other], other: columns[one]}
                found[one, other] = wrong & (self._absurd_share(exchanged) < 0.05)
                wrong = wrong & ~found[one, other]
        return found

    @cached_property
    def unshaded(self) -> Bools:
        """A mask of the days on which GHI shows an hour of sun, but the light reads as diffuse.

        That happens when the shade ball or the tracker has lost the sun.
        """
        ghi, dhi = self.observed["ghi"], self.observed.diffuse()
        if dhi is None:
            return self._none
        day = np.unique(self.observed.days, return_inverse=True)[1]
        sunny = (self._cos_zenith > 0.3) & (ghi > 0.68 * self._normal * self._cos_zenith)
        beamless = np.bincount(day, sunny & (dhi > 0.9 * ghi))
        return ((beamless * self.observed.step >= 60) & (beamless > 0.3 * np.bincount(day, sunny)))[
            day
        ]

    def usable(self, *roles: str) -> Bools:
        """Mark the daylight rows in which GHI and some other roles are sound and not swapped."""
        good = self.sun_up & (self.observed["ghi"] > 20)
        for role in ("ghi", *roles):
            good &= self.screen.sound(role)
        for pair, days in self.swapped.items():
            if {"ghi", *roles} & set(pair):
                good &= ~days
        return good

    def fraction(self) -> Floats:
        """Return the measured diffuse fraction where it passes every test, and otherwise NaN."""
        observed, ghi, dhi = self.observed, self.observed["ghi"], self.observed.diffuse()
        if dhi is None:
            return np.full(len(ghi), np.nan)
        # A component that is missing leaves the other unchecked, but does not fail it.
        good = self.usable() & comparable(ghi, dhi, self._cos_zenith) & ~self.unshaded
        for role in observed.columns.keys() & COMPONENTS[1:]:
            good &= ~self.screen.failed(role)
        for days in self.swapped.values():
            good &= ~days
        if "dhi" in observed and "dni" in observed:
            good &= np.isnan(observed["dni"]) | closes(ghi, dhi, observed["dni"], self._cos_zenith)
        return dhi / np.where(good, ghi, np.nan)
