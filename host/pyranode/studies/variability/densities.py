"""Densities of one-minute kt, with the bins and the curve of Fernández-Peruchena et al. (2010)."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pvlib
from scipy import optimize, special

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.observed import Observed
from pyranode.quality.screen import Screen

EDGES = np.linspace(0, 1, 41)
AIR_MASSES = {1: 0.1, 1.5: 0.1, 2: 0.2, 2.5: 0.2, 3: 0.25}  # each with its half-width
HOURLY_KTS = (0.15, 0.3, 0.45, 0.6, 0.75)
PARAMETERS = ("a1", "lambda1", "kt01", "a2", "lambda2", "kt02")
# At air mass 1.5, from the paper's table 1. Carpentras's weights are scaled to add up to 1.
PUBLISHED = {
    "Carpentras": (7378.1 / 10840.1, 17.526, 0.69756, 3462 / 10840.1, 7.1899, 0.29646),
    "Granada": (0.755, 45.14, 0.713, 0.245, 10.0, 0.345),
}
_LEAST_TO_FIT = 300
_LEAST_OF_AN_HOUR = 30  # minutes, for it to have an hourly kt
_STEEPEST = 160  # a narrower term would hide within one bin
_BOUNDS = ([0, 1, -0.2] * 2, [2, _STEEPEST, 1.2] * 2)
_PASSES = 5


def two_boltzmann(edges: Floats, *parameters: float) -> Floats:
    """Return the mean probability density of kt in each bin between `edges`.

    The curve is the sum of two Boltzmann terms, A·λ·eˣ/(1 + eˣ)² with x = λ(kt - kt0), as in
    Fernández-Peruchena et al. (2010). `parameters` are each term's weight A, steepness λ and centre
    kt0.
    """
    terms = np.reshape(parameters, (2, 3))
    below = sum(a * special.expit(steepness * (edges - centre)) for a, steepness, centre in terms)
    return np.diff(below) / np.diff(edges)


def _reweighted_fit(
    density: Floats, scale: Floats, start: Sequence[float]
) -> tuple[float, Floats, Floats]:
    """Fit the curve from one `start`, and return χ², the parameters and their covariance.

    `scale` turns each bin's density into a count. After a first pass each bin's variance is the
    curve's own count. The measured counts would let nearly empty bins pull the curve down, until it
    held far less than all the minutes.
    """
    expected, values = density, np.asarray(start)
    for _ in range(_PASSES):
        sigma = np.sqrt(np.maximum(expected * scale, 1)) / scale
        values, covariance = optimize.curve_fit(
            two_boltzmann, EDGES, density, values, sigma, bounds=_BOUNDS
        )
        expected = two_boltzmann(EDGES, *values)
    return float((((expected - density) / sigma) ** 2).sum()), values, covariance


def fit_curve(counts: Floats, total: int) -> dict[str, Any] | None:
    """Fit `two_boltzmann` to the `counts` in the bins of `EDGES`, out of `total` minutes.

    Returns the `parameters`, their `standard_errors` and the `reduced_chi2`, or None if no fit
    converges. It minimises χ² with Poisson errors, and a poor fit widens the standard errors. Term
    1 is the one with the higher kt.
    """
    scale = total * np.diff(EDGES)
    peak = EDGES[counts.argmax()]
    low, high = np.interp([0.25, 0.75], np.cumsum(counts) / counts.sum(), EDGES[1:])
    fits = []
    for start in (
        (0.5, 40, high, 0.5, 10, low),
        (0.5, 40, peak, 0.5, 10, 0.5),
        (0.5, 15, 0.75, 0.5, 15, 0.25),
    ):
        with warnings.catch_warnings(), suppress(RuntimeError):
            warnings.simplefilter("ignore", optimize.OptimizeWarning)
            fits.append(_reweighted_fit(counts / scale, scale, start))
    if not fits:
        return None
    chi2, values, covariance = min(fits, key=lambda fit: fit[0])
    order = np.roll(np.arange(6), 3 * int(values[2] < values[5]))
    return {
        "parameters": dict(zip(PARAMETERS, values[order].tolist(), strict=True)),
        "standard_errors": dict(
            zip(PARAMETERS, np.sqrt(np.diag(covariance))[order].tolist(), strict=True)
        ),
        "reduced_chi2": chi2 / (len(counts) - len(PARAMETERS)),
    }


@dataclass(frozen=True)
class Density:
    """The probability density of one-minute kt, over the minutes near an air mass and hourly kt.

    Where either is None, the minutes were not chosen by it. `minutes` counts them, `density` has a
    value for each bin of `EDGES`, and `fit` is from `fit_curve`, or None with too few minutes.
    """

    air_mass: float | None
    hourly_kt: float | None
    minutes: int
    density: list[float]
    fit: dict[str, Any] | None


def _density(kt: pd.Series, air_mass: float | None, hourly_kt: float | None) -> Density:
    counts = np.histogram(kt, EDGES)[0].astype(np.float64)
    fit = fit_curve(counts, len(kt)) if counts.sum() >= _LEAST_TO_FIT else None
    return Density(
        air_mass, hourly_kt, len(kt), (counts / max(len(kt), 1) / np.diff(EDGES)).tolist(), fit
    )


def densities(observed: Observed) -> list[Density]:
    """Return the densities by air mass, by hourly kt and by both, with the sun above 4°."""
    zenith, screen = observed.angles[0], Screen(observed)
    rows = pd.DataFrame(
        {
            "ghi": observed["ghi"],
            "above_air": observed.sun.normal_dw / 10 * observed.cos_zenith,
            "mass": pvlib.atmosphere.get_relative_airmass(zenith),
        },
        observed.minutes // 60,
    )
    rows = rows[(zenith < 86) & (observed["ghi"] >= 0) & screen.sound("ghi")]
    hours = rows.groupby(level=0).transform("mean")
    kt, hourly = rows["ghi"] / rows["above_air"], hours["ghi"] / hours["above_air"]
    hourly = hourly.where(rows.groupby(level=0)["ghi"].transform("size") >= _LEAST_OF_AN_HOUR)
    by_mass = {m: (rows["mass"] - m).abs() <= within for m, within in AIR_MASSES.items()}
    by_hour = {level: (hourly - level).abs() <= 0.05 for level in HOURLY_KTS}
    return [
        *(_density(kt[chosen], m, None) for m, chosen in by_mass.items()),
        *(_density(kt[chosen], None, level) for level, chosen in by_hour.items()),
        *(
            _density(kt[a & b], m, level)
            for level, b in by_hour.items()
            for m, a in by_mass.items()
        ),
    ]


def fit_table(found: list[Density]) -> pd.DataFrame:
    """Return the fitted curves as a table to read."""
    rows = {}
    for each in found:
        name = ", ".join(
            f"{k} {v:g}" for k, v in (("m", each.air_mass), ("hourly kt", each.hourly_kt)) if v
        )
        rows[name] = {"minutes": f"{each.minutes:,}"}
        for key, title in (
            zip(PARAMETERS, ("A1", "λ1", "kt01", "A2", "λ2", "kt02"), strict=True)
            if each.fit
            else []
        ):
            assert each.fit
            digits = 1 if "λ" in title else 3
            rows[name][title] = (
                f"{each.fit['parameters'][key]:.{digits}f}±{each.fit['standard_errors'][key]:.{digits}f}"
            )
        rows[name]["χ²/ν"] = f"{each.fit['reduced_chi2']:.1f}" if each.fit else "too few"
    table = pd.DataFrame.from_dict(rows, orient="index").fillna("")
    return table[sorted(table.columns, key=lambda title: title == "χ²/ν")]
