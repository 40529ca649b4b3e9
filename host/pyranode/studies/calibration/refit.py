"""Fitting the table of `tamura-refit`."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pyranode.irradiance.separation.tamura_refit import place
from pyranode.studies.calibration.samples import Samples
from pyranode_core.limits import ONE_E4
from pyranode_core.models.tamura_refit import CELLS, KT_KNOTS, KT_STEP_E4

_SMOOTHING = 2e-5  # of the total weight: a cell with no data follows its neighbours


def fit_table(
    samples: Samples, start_e4: Sequence[int] | None = None, pull: float = 0
) -> list[int]:
    """Return the weighted least-squares table, as `Coefficients.refit_e4` holds it.

    The penalties act on the change from `start_e4`, which is by default zero. `pull` holds each
    cell to its start, as strongly as samples of that total weight would.
    """
    cell, along_e4, across_e4, span_e4 = place(samples.kt_e4, samples.mf_e4)
    along, across = along_e4 / KT_STEP_E4, across_e4 / span_e4
    shares = [
        (1 - along) * (1 - across),
        along * (1 - across),
        (1 - along) * across,
        along * across,
    ]
    corners = np.concatenate([cell + offset for offset in (0, 1, KT_KNOTS, KT_KNOTS + 1)])
    rows = np.tile(np.arange(len(samples)), 4)
    design = sparse.csr_array((np.concatenate(shares), (rows, corners)), (len(samples), CELLS))
    weighted = design.T.multiply(samples.weight)

    grid = np.eye(CELLS).reshape(-1, KT_KNOTS, CELLS)
    steps = np.vstack([np.diff(grid, axis=axis).reshape(-1, CELLS) for axis in (0, 1)])
    penalty = _SMOOTHING * samples.weight.sum() * steps.T @ steps + pull * np.eye(CELLS)
    start = np.zeros(CELLS) if start_e4 is None else np.array(start_e4) / ONE_E4
    residual = weighted @ (samples.fraction.clip(0, 1) - design @ start)
    table = start + np.linalg.solve((weighted @ design).toarray() + penalty, residual)
    return np.rint(table.clip(0.03, 1) * ONE_E4).astype(int).tolist()
