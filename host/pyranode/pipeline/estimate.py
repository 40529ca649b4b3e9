"""The whole calculation, from measured GHI to the table of results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.albedo import Albedo
from pyranode.irradiance.separation import own_models
from pyranode.irradiance.separation.choice import OWN
from pyranode.irradiance.separation.published.catalogue import FITTED, FIXED
from pyranode.irradiance.separation.split import FixedPointRows, to_e4
from pyranode.irradiance.series.stamps import stamps
from pyranode.irradiance.uncertainty.bounds import errors_for
from pyranode.pipeline.scene import Scene
from pyranode.station.site import Plant
from pyranode_core.coefficients import Coefficients
from pyranode_core.windows import HISTORY_MINUTES

# Small enough for the working arrays to stay in cache, so time grows in step with the data.
_CHUNK_ROWS = 16384


def _published_e4(observed: Observed, model: str, measured_fraction: Floats | None) -> Ints:
    """Return every row's diffuse fraction by a published model, fitting it first if need be."""
    if model in FIXED:
        return to_e4(FIXED[model](observed.sky))
    if measured_fraction is None or observed.diffuse() is None:
        raise PyranodeError(
            f"{model} is fitted to measured DHI or DNI, and there is none. Choose another model."
        )
    return to_e4(FITTED[model](observed.sky, measured_fraction)(observed.sky))


def estimate_chunks(
    observed: Observed,
    plant: Plant,
    model: str,
    coefficients: Coefficients | None = None,
    measured_fraction: Floats | None = None,
    albedo: Albedo | None = None,
) -> Iterator[pd.DataFrame]:
    """Yield the table of results in consecutive pieces. With no rows, yield one empty table.

    The columns are those of `results.result_columns`. A fitted model learns from
    `measured_fraction`, the measured diffuse fraction, which is NaN in rows that fail quality
    control. `albedo` is as `Scene` takes it.
    """
    scene = Scene(observed, plant, albedo)
    observed = scene.unshaded
    minutes, ghi, step = observed.minutes, observed["ghi"], observed.step
    published = model not in OWN
    given = _published_e4(observed, model, measured_fraction) if published and len(ghi) else None
    before, after = (HISTORY_MINUTES, 0) if published else own_models.reach_minutes(model, step)
    size = max(_CHUNK_ROWS, 8 * (before + after) // step)
    for first in range(0, max(len(minutes), 1), size):
        # Each piece is worked out together with the rows around it that fill its moving windows.
        piece = minutes[first : first + size]
        ends = (
            np.searchsorted(minutes, [piece[0] - before, piece[-1] + after + 1])
            if len(piece)
            else (0, 0)
        )
        rows, lead = slice(*ends), first - ends[0]
        measured = FixedPointRows(minutes[rows], ghi[rows], plant, plant.mf_window, step)
        if published:
            split, errors = measured.limited(minutes[:0] if given is None else given[rows]), None
        else:
            read = {name: values[rows] for name, values in observed.columns.items()}
            split = own_models.split_by(model, measured, read, coefficients)
            errors = errors_for(model, measured, coefficients)
        columns = scene.columns(measured, split, plant.planes, errors, rows)
        if step > 1:  # MF, and so the sky class, is defined for one-minute rows only
            columns["mf"][:] = columns["sky"][:] = np.nan
        yield pd.DataFrame(columns, index=stamps(minutes[rows])).iloc[lead : lead + len(piece)]
