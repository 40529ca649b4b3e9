"""Correlations that are a polynomial in kt, and perhaps linear in cos zenith, piece by piece."""

from dataclasses import dataclass, replace

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.published.learning import lessons
from pyranode.irradiance.separation.published.sky import Sky

_MIN_ROWS_PER_COEFFICIENT = 5


@dataclass(frozen=True)
class Piece:
    """One piece of a correlation, for the kt up to and including `up_to_kt`.

    `by_power` maps each power of kt to its coefficient, and `by_cos_zenith` is the coefficient of
    cos zenith, if the piece has that term.
    """

    up_to_kt: float
    by_power: dict[int, float]
    by_cos_zenith: float | None = None
    # A polynomial runs wild beyond the data that it was fitted to, so kt is held inside them.
    seen_kt: tuple[float, float] = (0.0, np.inf)

    def __call__(self, kt: Floats, cos_zenith: Floats) -> Floats:
        held = np.clip(kt, *self.seen_kt)
        total = (self.by_cos_zenith or 0.0) * cos_zenith
        for power, coefficient in self.by_power.items():
            total += coefficient * held**power
        return total

    def refit(self, kt: Floats, cos_zenith: Floats, target: Floats, weights: Floats) -> "Piece":
        """Return the weighted least-squares fit, or this piece if too few rows fall in it."""
        terms = [kt**power for power in self.by_power]
        if self.by_cos_zenith is not None:
            terms.append(cos_zenith)
        if len(kt) < _MIN_ROWS_PER_COEFFICIENT * len(terms):
            return self
        root = np.sqrt(weights)
        found = np.linalg.lstsq((np.array(terms) * root).T, target * root, rcond=None)[0].tolist()
        return replace(
            self,
            by_power=dict(zip(self.by_power, found, strict=False)),
            by_cos_zenith=None if self.by_cos_zenith is None else found[-1],
            seen_kt=(kt.min(), kt.max()),
        )


@dataclass(frozen=True)
class Piecewise:
    """A separation model made of pieces in rising order of kt. Call it with a `Sky`.

    The pieces give the diffuse fraction or, with `of_beam`, DNI over extraterrestrial DNI. The
    model returns the diffuse fraction either way.
    """

    pieces: tuple[Piece, ...]
    of_beam: bool = False

    def __call__(self, sky: Sky) -> Floats:
        kt, cos_zenith = sky.kt[sky.lit], sky.cos_zenith[sky.lit]
        value, chosen = np.empty_like(kt), self._choose(kt)
        for number, piece in enumerate(self.pieces):
            inside = chosen == number
            value[inside] = piece(kt[inside], cos_zenith[inside])
        return sky.fraction(1 - value / kt if self.of_beam else value)

    def refit(self, sky: Sky, measured_fraction: Floats) -> "Piecewise":
        """Return the same form, with the same breaks, fitted to measurements."""
        rows, target, weights = lessons(sky, measured_fraction)
        kt, cos_zenith = sky.kt[rows], sky.cos_zenith[rows]
        if self.of_beam:
            # An error in the beam's transmittance is kt times the error in the fraction.
            target, weights = kt * (1 - target), weights / np.maximum(kt, 0.05) ** 2
        chosen = self._choose(kt)
        pieces = (
            piece.refit(*(column[chosen == number] for column in (kt, cos_zenith, target, weights)))
            for number, piece in enumerate(self.pieces)
        )
        return replace(self, pieces=tuple(pieces))

    def _choose(self, kt: Floats) -> Ints:
        return np.searchsorted([piece.up_to_kt for piece in self.pieces], kt)
