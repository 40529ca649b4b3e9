"""Turning the stored rows of one period and one interval length into results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.albedo import Albedo
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.irradiance.separation.choice import choose_model
from pyranode.irradiance.separation.own_models import split_by
from pyranode.irradiance.separation.split import FixedPointRows, Split
from pyranode.irradiance.sun import SunPath, sun_path
from pyranode.irradiance.uncertainty.bounds import errors_of, fullness
from pyranode.pipeline.estimate import estimate_chunks
from pyranode.pipeline.results import result_columns
from pyranode.station.site import Plant
from pyranode.store.db.schema import GHI, GHI_MAX, GHI_MIN, GHI_SD, estimated_column
from pyranode_core import flags, limits
from pyranode_core.coefficients import Coefficients

Columns = Mapping[str, Floats]  # of the table `minutes`, with NaN for null

SPREAD = {"ghi_min": GHI_MIN, "ghi_max": GHI_MAX, "ghi_sd": GHI_SD}


def needed_columns(plant: Plant) -> list[str]:
    """Return the columns that `derive` reads."""
    estimates = ["kt_e4", "mf_e4", "sky", estimated_column(plant.model)]
    return ["minute", "flags", "clock_suspect", GHI, *estimates, *SPREAD.values()]


def _ghi_columns(rows: Columns) -> dict[str, Floats]:
    """Return GHI and as much of its spread as is stored, in W/m²."""
    spread = {
        name: rows[each] / 10 for name, each in SPREAD.items() if np.isfinite(rows[each]).any()
    }
    return {"ghi": rows[GHI] / 10} | spread


def _whole(values: Floats) -> Ints:
    return np.nan_to_num(values).astype(np.int64)


def _stored_flags(rows: Columns) -> Ints:
    return _whole(rows["flags"]) | _whole(rows["clock_suspect"]) * flags.CLOCK_SUSPECT


def derive(
    rows: Columns,
    plant: Plant,
    coefficients: Coefficients,
    again: Bools | bool = False,
    sun: SunPath | None = None,
    grades: Ints | None = None,
    albedo: Albedo | None = None,
) -> dict[str, Any]:
    """Return the result columns for dated one-minute rows in rising order.

    The split is the one that the logger stored. The host makes its own where there is none, and in
    the rows that `again` marks. Bounds are made only if `grades` is given: see `fullness_of`.
    """
    minutes, ghi, raised = _whole(rows["minute"]), rows[GHI] / 10, _stored_flags(rows)
    stored = [rows[name] for name in ("kt_e4", "mf_e4", "sky", estimated_column(plant.model))]
    valid = ~np.isnan(stored[-1]) & ~np.isnan(ghi) & ~np.asarray(again)
    values = [_whole(column) for column in stored]
    lacking = ~valid & ~np.isnan(ghi) & (raised & flags.OUT_OF_RANGE == 0)
    if not lacking.any():
        sun = sun or sun_path(minutes, plant)
    else:
        measured = FixedPointRows(minutes, ghi, plant, plant.mf_window)
        own, sun = split_by(plant.model, measured, _ghi_columns(rows), coefficients), measured.sun
        made = (own.kt_e4, own.mf_e4, own.sky, own.dhi_dw)
        values = [np.where(lacking, new, old) for new, old in zip(made, values, strict=True)]
        valid |= lacking & own.valid
        raised = np.where(lacking, raised & ~flags.LOW_SUN | own.flags, raised)
    errors = None if grades is None else errors_of(plant.model, 1, coefficients.id, grades)
    around = Surroundings.of(plant, minutes, albedo)
    return result_columns(ghi, Split(valid, raised, *values), sun, plant.planes, errors, around)


def estimate_anew(
    rows: Columns,
    plant: Plant,
    step: int,
    model: str | None,
    coefficients: Coefficients,
    albedo: Albedo | None,
) -> dict[str, Any]:
    """Return the result columns as `pyranode estimate` makes them, ignoring any stored split.

    This serves what a logger cannot do: a model of the host's, a horizon, or rows longer than a
    minute. `step` is their length in minutes.
    """
    observed = Observed(plant, _whole(rows["minute"]), _ghi_columns(rows), step)
    model, _ = choose_model(model, step, plant.model)
    table = pd.concat(estimate_chunks(observed, plant, model, coefficients, albedo=albedo))
    table["flags"] |= _stored_flags(rows) & ~(flags.LOW_SUN | flags.BEAM_LIMITED)
    return {
        name: table[name].array if name == "sky" else table[name].to_numpy()
        for name in table.columns
    }


def fullness_of(rows: Columns) -> Ints:
    """Return the `grades` for `derive`: how complete the recent past of each one-minute row is."""
    valid = (rows[GHI] >= limits.MIN_GHI_DW) & (rows[GHI] <= limits.MAX_GHI_DW)
    return fullness(_whole(rows["minute"]), valid, 1)
