"""Synthetic one-minute GHI from hourly means, and the fit that it is drawn from.

Each hour draws a class of variability, from steady to broken, as often as measured hours of its
kind had it. Its minutes then take the measured distribution of kt about the hour's smooth course,
in the order of a random signal that wanders as fast as that class did. `hours` defines the cell,
change, class and course of an hour.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy.signal import lfilter

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.quality.screen import Screen
from pyranode.studies.variability.hours import CELLS, CHANGES, CLASSES, KT_EDGES, STEP_EDGES, Hours

_LEAST_HOURS = 100
_LEAST_IN_A_CELL = 4
_RANKS = (np.arange(60) + 0.5) / 60
_QUANTILES = _RANKS[[0, 1, 2, 4, 7, 11, 16, 21, 26, 33, 38, 43, 48, 52, 55, 57, 58, 59]]
_MEMORIES = np.geomspace(0.5, 30, 9)
_FADE = np.maximum(1 - np.arange(60) / 5, 0) ** 2


class Fit(BaseModel):
    """What measured minutes show of each kind of hour. The lists are flattened arrays.

    - `odds`, by cell, change and class, is the relative frequency of each class.
    - `deviations_e4`, by cell, class and quantile, is kt less its smooth course, times 10,000.
    - `memory_minutes`, by class, is the time constant of the signal that orders the minutes.
    """

    model_config = ConfigDict(allow_inf_nan=False)

    version: Literal[1]
    odds: list[Annotated[float, Field(gt=0, le=1e9)]]
    deviations_e4: list[Annotated[int, Field(ge=-50_000, le=50_000)]]
    memory_minutes: list[Annotated[float, Field(ge=0.1, le=600)]]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        sizes = (len(self.odds), len(self.deviations_e4), len(self.memory_minutes))
        if sizes != (CELLS * CHANGES * CLASSES, CELLS * CLASSES * len(_QUANTILES), CLASSES):
            raise ValueError("wrong sizes")
        return self


def _minutes(hours: Hours, classes: Ints, fit: Fit, random: np.random.Generator) -> Floats:
    """Draw GHI in W/m², in shape (hours, 60), for hours whose classes are given."""
    signal = np.zeros((len(classes), 60))
    for number, memory in enumerate(fit.memory_minutes):
        # Cloud edges are few and sharp, which Gaussian noise is not.
        noise = random.standard_cauchy(((classes == number).sum() + 5) * 60)
        for keep in np.exp(-1 / np.array([memory, memory / 8])):
            noise = lfilter([1], [1, -keep], noise)
        signal[classes == number] = noise.reshape(-1, 60)[5:]
    table = np.reshape(fit.deviations_e4, (-1, len(_QUANTILES))) / 1e4
    by_rank = np.array([np.interp(_RANKS, _QUANTILES, row) for row in table])
    kt = by_rank[(hours.cell * CLASSES + classes)[:, None], signal.argsort(axis=1).argsort(axis=1)]

    # Each hour was drawn alone, so close the jump between two, mostly in the more broken one.
    jumps, later = (kt[1:, 0] - kt[:-1, -1]) * hours.joined, hours.share_of_later(classes)
    kt[1:] -= (jumps * later)[:, None] * _FADE
    kt[:-1] += (jumps * (1 - later))[:, None] * _FADE[::-1]
    course = hours.course(classes)
    ghi = course + kt * hours.above_air * hours.by_day[:, None]
    for _ in range(3):
        ghi = hours.with_means(ghi.clip(0.15 * course, np.maximum(hours.ceiling, course)))
    return ghi


def synthesize(hours: Hours, fit: Fit, seed: int) -> Floats:
    """Return GHI in W/m² for every minute of the hours, as one flat array.

    The values are rounded to hundredths in a way that keeps each hour's mean.
    """
    random = np.random.default_rng(seed)
    odds = np.reshape(fit.odds, (CELLS, CHANGES, CLASSES))[hours.cell, hours.change].cumsum(axis=1)
    classes = (odds < random.random((len(odds), 1)) * odds[:, -1:]).sum(axis=1)
    running = _minutes(hours, classes, fit, random).cumsum(axis=1).round(2)
    return np.diff(running, axis=1, prepend=0).ravel()


class _Measured:
    """One site's measured minutes, in shape (hours, 60), with each hour's class.

    `usable` marks the hours with every minute sound, and the sun up for at least half.
    """

    def __init__(self, observed: Observed) -> None:
        screen = Screen(observed)
        starts, row = np.unique(observed.minutes // 60 * 60, return_inverse=True)
        self.ghi = np.full((len(starts), 60), np.nan)
        self.ghi[row, observed.minutes % 60] = np.where(
            screen.sound("ghi"), observed["ghi"], np.nan
        )
        self.hours = hours = Hours(starts, self.ghi.mean(axis=1), observed.site)
        self.usable = hours.by_day & (hours.sun_up.sum(axis=1) >= 30)
        # Steps are taken about a steady course, so that a clear morning's rise is not one.
        steps = np.abs(np.diff(self._about(hours.course(np.zeros(len(starts), np.int64))), axis=1))
        counts = np.maximum(np.isfinite(steps).sum(axis=1), 1)
        self.classes = np.digitize(np.nansum(steps, axis=1) / counts, STEP_EDGES)
        self.deviations = self._about(hours.course(self.classes))

    def _about(self, course: Floats) -> Floats:
        """Return how far each minute's kt lies above a course of GHI; NaN with the sun down."""
        return (self.ghi - course) / np.where(self.hours.sun_up, self.hours.above_air, np.nan)

    def squared_ramps(self, ghi: Floats) -> Floats:
        """Return for each class the sum of GHI's squared changes from minute to minute."""
        squares = (np.diff(ghi[self.usable], axis=1) ** 2).sum(axis=1)
        return np.bincount(self.classes[self.usable], squares, CLASSES).astype(np.float64)


def _alike(cell: int, cells: Ints, chosen: Bools) -> Bools:
    """Return which `chosen` hours lie in a cell; if they are few, add the nearest cells' hours."""
    bands = len(KT_EDGES) + 1
    distance = np.abs(cells % bands - cell % bands) + 0.7 * np.abs(cells // bands - cell // bands)
    reach = np.sort(distance[chosen])[:_LEAST_IN_A_CELL]
    return chosen & (distance <= reach[-1]) if len(reach) else chosen


def _typical(deviations: Floats) -> Floats:
    """Return the quantiles of a typical one of these hours.

    Pooled, the hours would seem wilder than any was, and the mean of their own quantiles is tamer
    than they were. So that mean gives the shape, and is scaled to the hours' mean square.
    """
    rows = np.sort(deviations, axis=1)
    places = (_QUANTILES * np.isfinite(rows).sum(axis=1, keepdims=True)).astype(np.int64)
    own = np.take_along_axis(rows, places, axis=1)
    shape = own.mean(axis=0)
    return shape * np.sqrt((own**2).mean() / max((shape**2).mean(), 1e-12))


def fit_sites(sites: Sequence[Observed]) -> Fit:
    """Return a fit to the one-minute GHI of some sites, which needs 100 whole hours of daylight."""
    measured = [_Measured(observed) for observed in sites if len(observed)]
    if sum(each.usable.sum() for each in measured) < _LEAST_HOURS:
        raise PyranodeError(
            f"A fit needs {_LEAST_HOURS} whole hours of daylight. Give a longer file."
        )
    parts = [
        (
            m.hours.cell[m.usable],
            m.hours.change[m.usable],
            m.classes[m.usable],
            m.deviations[m.usable],
        )
        for m in measured
    ]
    cells, changes, classes, deviations = map(np.concatenate, zip(*parts, strict=True))

    odds, table = np.zeros((CELLS, CHANGES, CLASSES)), np.zeros((CELLS, CLASSES, len(_QUANTILES)))
    for cell in range(CELLS):
        for change in range(CHANGES):
            odds[cell, change] = 0.001 + np.bincount(
                classes[_alike(cell, cells, changes == change)], minlength=CLASSES
            )
        for number in np.unique(classes):
            table[cell, number] = _typical(deviations[_alike(cell, cells, classes == number)])
    fit = Fit(
        version=1,
        odds=odds.round(3).ravel().tolist(),
        deviations_e4=np.rint(1e4 * table.clip(-5, 5)).astype(int).ravel().tolist(),
        memory_minutes=[1] * CLASSES,
    )

    # Try several memories on the measured hours, and take for each class the one that gives its
    # ramps.
    wanted, tried = sum(each.squared_ramps(each.ghi) for each in measured), []
    for memory in _MEMORIES:
        fit.memory_minutes, random = [memory] * CLASSES, np.random.default_rng(1)
        tried.append(
            sum(m.squared_ramps(_minutes(m.hours, m.classes, fit, random)) for m in measured)
        )
    falling = np.minimum.accumulate(np.array(tried)).T
    fit.memory_minutes = [
        round(float(np.interp(-ramps, -curve, _MEMORIES)), 2)
        for ramps, curve in zip(np.asarray(wanted), falling, strict=True)
    ]
    return fit
