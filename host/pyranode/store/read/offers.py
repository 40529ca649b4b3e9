"""Handing stored rows to the pipeline, each set under its own period."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.adaptation import Adaptation, for_sensor
from pyranode.irradiance.separation.choice import HINDSIGHT, choose_model
from pyranode.irradiance.separation.coefficients import first_released, shipped
from pyranode.irradiance.separation.split import Split, in_range
from pyranode.pipeline.correct import Correction
from pyranode.pipeline.rows import Rows
from pyranode.station.site import Plant
from pyranode.store.db.schema import GHI, GHI_MAX, GHI_MIN, GHI_SAMPLES, GHI_SD, estimated_column
from pyranode.store.periods.calibrations import Recompute
from pyranode.store.read.loading import Loaded
from pyranode_core import flags
from pyranode_core.coefficients import Coefficients

SPREAD = {"ghi_min": GHI_MIN, "ghi_max": GHI_MAX, "ghi_sd": GHI_SD}


def estimate_columns(plant: Plant) -> list[str]:
    """Return the columns that hold a logger's split by a plant's model."""
    return ["kt_e4", "mf_e4", "sky", estimated_column(plant.model)]


def logged_split(columns: Mapping[str, Floats], plant: Plant, outdated: Bools | bool) -> Split:
    """Return the split that a logger stored. It is not valid in the rows that are `outdated`."""
    stored, ghi = [columns[name] for name in estimate_columns(plant)], columns[GHI] / 10
    valid = ~np.isnan(stored[-1]) & in_range(ghi) & ~np.asarray(outdated)
    beyond = ~np.isnan(ghi) & ~in_range(ghi)
    raised = columns["flags"].astype(np.int64) | beyond * flags.OUT_OF_RANGE
    return Split(valid, raised, *(np.nan_to_num(each).astype(np.int64) for each in stored))


def no_rows(plant: Plant, channels: Collection[str] = ()) -> Rows:
    """Return an empty set, whose results have the columns of a plant with some channels."""
    nothing: Ints = np.zeros(0, np.int64)
    observed = Observed(plant, nothing, dict.fromkeys(("ghi", *channels), nothing / 1))
    return Rows(observed, plant, plant.model, shipped(), nothing > 0)


def offers(
    loaded: Loaded,
    wanted: Bools,
    recompute: Recompute,
    known: Mapping[str, Coefficients],
    corrections: Sequence[Correction],
) -> Iterator[Rows]:
    """Yield the `wanted` rows with their neighbours, those first that should count first.

    `known` has the coefficient files by id. The values of `loaded` are rescaled as asked.
    """
    rescaled = loaded.rescale(recompute.factors, recompute.offsets) != 1
    for layer in loaded.layers():
        columns = {name: values[layer] for name, values in loaded.columns.items()}
        carried = {name: columns[each] / 10 for name, each in SPREAD.items()}
        # A logger does not use the spread. Nor does the host when it estimates in its place.
        usable = (columns["of_file"] > 0) | (recompute.model == HINDSIGHT)
        spread = {name: np.where(usable, each, np.nan) for name, each in carried.items()}
        spread = {name: each for name, each in spread.items() if not np.isnan(each).all()}
        carried["ghi_samples"] = columns[GHI_SAMPLES].astype(np.int64)
        multiplied = np.zeros(len(layer), np.bool_)
        for each in (each for each in corrections if each.channel == "ghi" and each.factor):
            multiplied |= each.covers(columns["minute"].astype(np.int64), int(columns["step"][0]))
        kinds = 2 * loaded.period_of[layer] + multiplied
        for kind in np.unique(kinds[wanted[layer]]):
            period, own = loaded.periods[kind // 2], wanted[layer] & (kinds == kind)
            plant, chosen = period.plant, recompute.coefficients
            observed = loaded.observed(layer, plant)
            observed = replace(observed, columns={**observed.columns, **spread})
            outdated = rescaled[layer] | multiplied | period.stale_estimates | (chosen is not None)
            # If the store lacks the period's coefficient file, rows that are to be redone get the
            # shipped one. Otherwise they get that of release 0.1, so that their results stay.
            stand_in = shipped() if outdated[own].any() else first_released()
            fitted = chosen or known.get(period.coefficients, stand_in)
            fitted = for_sensor(*recompute.pyranometer(period, fitted))
            if kind % 2 and Adaptation.of(fitted).scales:  # its gain is for GHI as it was measured
                fitted = Adaptation.of(fitted).lapsed().added_to(fitted)
            model = choose_model(recompute.model, observed.step, plant.model)[0]
            as_a_logger = observed.step == 1 and not (recompute.model or plant.horizon)
            logged = logged_split(columns, plant, outdated) if as_a_logger else None
            yield Rows(observed, plant, model, fitted, own, logged, None, carried, corrections)
