"""What the fits share: which rows they learn from, and how much each counts."""

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.published.sky import Sky

MIN_ROWS = 30


def lessons(sky: Sky, measured_fraction: Floats) -> tuple[Ints, Floats, Floats]:
    """Return the indices of the rows to learn from, their diffuse fractions, and their weights.

    The weights are for squared errors. Fewer than `MIN_ROWS` rows raise PyranodeError.
    """
    rows = np.flatnonzero(sky.lit & np.isfinite(measured_fraction))
    if len(rows) < MIN_ROWS:
        raise PyranodeError(
            f"a fit needs {MIN_ROWS} daylight intervals with a measured DHI or DNI, and there are "
            f"{len(rows)}. Give a longer file, or choose a model that is not fitted."
        )
    # Weighting by GHI² minimises the error of DHI. The constant keeps dim rows from being ignored.
    weights = (sky.ghi[rows] / 500) ** 2 + 0.05
    return rows, np.clip(measured_fraction[rows], 0, 1), weights
