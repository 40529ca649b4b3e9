"""Oumbe et al. (2012): a sigmoid in the clear-sky index kc, and a filter for clear skies."""

from dataclasses import dataclass

import numpy as np
import pvlib
from scipy.optimize import least_squares
from scipy.special import expit, logit

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.separation.published.learning import MIN_ROWS, lessons
from pyranode.irradiance.separation.published.neighbours import Window
from pyranode.irradiance.separation.published.sky import Model, Sky

_OVERCAST_FRACTION = 0.95
_OVERCAST_BELOW_KC = 0.3
_OVERCAST_BELOW_GHI = 150.0
_SEDE_BOQER = (9.5, -7.6)
_MIN_DAYS = 5
_KC_BINS = 200
_SECONDS_PER_DAY = 86_400

_MAX_ZENITH = 80.0
_MIN_GHI = 100.0
_REACH_MINUTES = 90
_MIN_SHARE = 0.3
_MAX_DEVIATION = 0.02
_MAX_CLEAR_FRACTION = 0.5
_MIN_CLEAR_KC = 0.8


@dataclass(frozen=True)
class _Curve:
    """The sigmoid 1 / (1 + exp(a·kc + b)) below kc = 1, and the diffuse fraction from there on."""

    a: float
    b: float
    clear_fraction: float


def _fraction(sky: Sky, a: Floats | float, b: Floats | float, clear: Floats | float) -> Floats:
    """Return the paper's equation 2, given its parameters for the lit rows."""
    kc = sky.kc[sky.lit]
    overcast = (kc < _OVERCAST_BELOW_KC) | (sky.ghi[sky.lit] < _OVERCAST_BELOW_GHI)
    sunny = np.where(kc < 1, expit(-(a * kc + b)), clear)
    return sky.fraction(np.where(overcast, _OVERCAST_FRACTION, sunny))


def sede_boqer(sky: Sky) -> Floats:
    """Return the diffuse fraction by the sigmoid that Oumbe et al. (2012) print for Sede Boqer.

    From kc = 1 on, it keeps its value there.
    """
    a, b = _SEDE_BOQER
    return _fraction(sky, a, b, expit(-(a + b)))


def adaptive(sky: Sky) -> Floats:
    """Return the diffuse fraction by the method of Oumbe et al. (2012), without measured DHI.

    Each month's sigmoid runs from the overcast sky at kc = 0.3 to the clear sky at kc = 1. With
    points at those two kc only, the paper's regression is the line through their mean logits.
    """
    month, clear = sky.month[sky.lit], _clear_fraction(sky)
    # The paper leaves out a lower sun, whose clear sky is mostly diffuse; so do we, if we can.
    weights = np.where(sky.zenith[sky.lit] < _MAX_ZENITH, 1.0, 1e-9)
    totals = np.bincount(month, weights)[month]
    at_clear = -np.bincount(month, weights * logit(clear))[month] / totals
    a = (at_clear + logit(_OVERCAST_FRACTION)) / (1 - _OVERCAST_BELOW_KC)
    return _fraction(sky, a, at_clear - a, clear)


def _clear_fraction(sky: Sky) -> Floats:
    """Return the clear sky's diffuse fraction in the lit rows: the caller's, or else Ineichen's."""
    lit = sky.lit
    fraction = np.full(lit.sum(), np.nan)
    if sky.clear_dhi is not None:
        fraction = sky.clear_dhi[lit] / sky.filled_clear_ghi[lit]
    missing = np.isnan(fraction)
    if missing.any():
        rows = np.flatnonzero(lit)[missing]
        linke = pvlib.clearsky.lookup_linke_turbidity(sky.times[rows], sky.latitude, sky.longitude)
        pressure = pvlib.atmosphere.alt2pres(sky.altitude)
        mass = pvlib.atmosphere.get_absolute_airmass(sky.air_mass[rows], pressure)
        clear = pvlib.clearsky.ineichen(sky.zenith[rows], mass, linke.to_numpy(), sky.altitude)
        fraction[missing] = clear["dhi"] / clear["ghi"]
    return np.clip(fraction, 0.01, _OVERCAST_FRACTION)


def fit(sky: Sky, measured_fraction: Floats) -> Model:
    """Fit the sigmoid, and the fraction from kc = 1, to the measurements of each calendar month.

    What a month has too few days or rows for is taken from all months together, and failing that
    from the paper.
    """
    rows, fraction, weights = lessons(sky, measured_fraction)
    kc, month, day = sky.kc[rows], sky.month[rows], sky.seconds[rows] // _SECONDS_PER_DAY
    sunny = (kc >= _OVERCAST_BELOW_KC) & (sky.ghi[rows] >= _OVERCAST_BELOW_GHI)

    def learn(chosen: Bools, min_days: int, otherwise: _Curve) -> _Curve:
        def enough(part: Bools) -> bool:
            return bool(part.sum() >= MIN_ROWS) and len(np.unique(day[part])) >= min_days

        a, b, clear_fraction = otherwise.a, otherwise.b, otherwise.clear_fraction
        if enough(cloudy := chosen & (kc < 1)):
            a, b = _fit_sigmoid(kc[cloudy], fraction[cloudy], weights[cloudy], (a, b))
        if enough(clear := chosen & (kc >= 1)):
            clear_fraction = float(np.average(fraction[clear], weights=weights[clear]))
        return _Curve(a, b, clear_fraction)

    overall = learn(sunny, 1, _Curve(*_SEDE_BOQER, expit(-sum(_SEDE_BOQER))))
    curves = [learn(sunny & (month == number), _MIN_DAYS, overall) for number in range(12)]
    table = np.array([(curve.a, curve.b, curve.clear_fraction) for curve in curves])
    return lambda sky: _fraction(sky, *table[sky.month[sky.lit]].T)


def _fit_sigmoid(
    kc: Floats, fraction: Floats, weights: Floats, start: tuple[float, float]
) -> tuple[float, float]:
    """Return the weighted least-squares `a` and `b` of a `_Curve`, fitted to narrow bins of kc."""
    _, bins = np.unique((kc * _KC_BINS).astype(np.int64), return_inverse=True)
    totals = np.bincount(bins, weights)
    bin_kc, bin_fraction = (np.bincount(bins, weights * each) / totals for each in (kc, fraction))
    scale = np.sqrt(totals / totals.sum())

    def errors(line: Floats) -> Floats:
        misses = scale * (expit(-(line[0] * bin_kc + line[1])) - bin_fraction)
        # Cloudless days cannot tell the slope. A slight pull to the start settles it for them.
        return np.append(misses, 1e-3 * (line[0] - start[0]))

    a, b = least_squares(errors, start).x
    return a, b


def clear_minutes(sky: Sky, dhi: Floats | None, dni: Floats | None = None) -> Bools:
    """Return which rows have a clear sky.

    As in the paper, a row is sound if the zenith is under 80°, GHI is over 100 W/m² and the three
    components agree within 8 % (15 % beyond 75°). A sound row is clear if 30 % of the 90 minutes
    before it and of the 90 after it are sound, and the standard deviation of their modified
    clearness index is under 0.02. Agreement is tested only if both `dhi` and `dni` are given.

    A steady overcast passes all that, so we add a test: DHI must be under half of GHI, or, in a
    row without DHI, GHI must reach 0.8 of the clear sky's.
    """
    sound = sky.lit & (sky.zenith < _MAX_ZENITH) & (sky.ghi > _MIN_GHI)
    if dhi is not None and dni is not None:
        allowed = np.where(sky.zenith <= 75, 0.08, 0.15) * sky.ghi
        sound &= np.abs(dhi + dni * sky.cos_zenith - sky.ghi) <= allowed
    modified_kt = pvlib.irradiance.clearness_index_zenith_independent(sky.kt, sky.air_mass)
    modified_kt = np.where(sound, modified_kt, np.nan)

    # The row itself is in both halves, and in coarse data must not vouch for them on its own.
    needed = max(_MIN_SHARE * (_REACH_MINUTES // sky.step_minutes + 1), 2)
    before = Window(sky, _REACH_MINUTES, 0).count(modified_kt)
    after = Window(sky, 0, _REACH_MINUTES).count(modified_kt)
    around = Window(sky, _REACH_MINUTES, _REACH_MINUTES)
    steady = around.mean(modified_kt**2) - around.mean(modified_kt) ** 2 < _MAX_DEVIATION**2

    bright = sky.kc >= _MIN_CLEAR_KC
    if dhi is not None:
        bright = np.where(np.isnan(dhi), bright, dhi < _MAX_CLEAR_FRACTION * sky.ghi)
    return sound & (before >= needed) & (after >= needed) & steady & bright
