"""k-means on kt, zenith and variability, then a kernel regression in each cluster.

Pagola et al. (2009) name such a model but do not describe it. This one is our own construction.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.spatial.distance import cdist

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation.published.learning import lessons
from pyranode.irradiance.separation.published.neighbours import Window, steps
from pyranode.irradiance.separation.published.sky import Model, Sky

_MAX_ROWS = 30_000
_MAX_CLUSTERS = 8
_ROWS_PER_CLUSTER = 200
_KERNELS_PER_CLUSTER = 40
_RIDGE = 0.1
_VARIABILITY_MINUTES = 15
# One kernel width of kt, of cos zenith and of variability. They are fixed, because the spread of
# a few days' data would magnify whatever happened not to vary in them.
_WIDTHS = np.array([0.15, 0.3, 0.12])


@dataclass(frozen=True)
class _Regression:
    """One cluster's diffuse fraction: its mean plus Gaussian kernels, which fade far from data."""

    mean: float
    centres: Floats
    heights: Floats

    def __call__(self, points: Floats) -> Floats:
        return self.mean + _kernels(points, self.centres) @ self.heights


def fit(sky: Sky, measured_fraction: Floats) -> Model:
    """Return a model fitted to a seeded sample of the rows with a measured diffuse fraction."""
    rows, fraction, weights = lessons(sky, measured_fraction)
    sample = np.random.default_rng(0).permutation(len(rows))[:_MAX_ROWS]
    points, fraction, weights = _points(sky)[rows[sample]], fraction[sample], weights[sample]
    clusters = int(np.clip(len(points) // _ROWS_PER_CLUSTER, 1, _MAX_CLUSTERS))
    # The sample is shuffled, so its first rows are a random start.
    means, _ = kmeans(points, points[:clusters], thresh=1e-3)
    used, labels = np.unique(vq(points, means)[0], return_inverse=True)
    means = means[used]
    regressions = [
        _regress(points[labels == label], fraction[labels == label], weights[labels == label])
        for label in range(len(means))
    ]

    def predict(sky: Sky) -> Floats:
        points = _points(sky)[sky.lit]
        labels, fraction = cdist(points, means, "sqeuclidean").argmin(axis=1), np.empty(len(points))
        for label, regression in enumerate(regressions):
            fraction[labels == label] = regression(points[labels == label])
        return sky.fraction(fraction)

    return predict


def _points(sky: Sky) -> Floats:
    """Return each row's kt, cos zenith and variability in kernel widths, in shape (rows, 3)."""
    reach = max(_VARIABILITY_MINUTES, sky.step_minutes)
    change, _ = steps(sky, np.where(sky.lit, sky.kt, np.nan))
    # A change is stored at its later row, so the window's first row would reach outside it.
    unrest = Window(sky, reach - sky.step_minutes, reach).mean(np.abs(change))
    return np.column_stack([sky.kt, sky.cos_zenith, np.sqrt(np.nan_to_num(unrest))]) / _WIDTHS


def _kernels(points: Floats, centres: Floats) -> Floats:
    return np.exp(-0.5 * cdist(points, centres, "sqeuclidean"))


def _regress(points: Floats, fraction: Floats, weights: Floats) -> _Regression:
    """Fit one cluster by weighted ridge regression, with kernels centred on its first points."""
    mean, centres = float(np.average(fraction, weights=weights)), points[:_KERNELS_PER_CLUSTER]
    kernels = _kernels(points, centres)
    weighted = kernels.T * (weights / weights.mean())
    normal = weighted @ kernels + _RIDGE * np.eye(len(centres))
    return _Regression(mean, centres, np.linalg.solve(normal, weighted @ (fraction - mean)))
