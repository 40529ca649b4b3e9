"""Splitting GHI into diffuse and beam, by the logger's own estimates or by a model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.horizon import Shadow, visible_share
from pyranode.irradiance.separation.own_models import reach_minutes, split_by
from pyranode.irradiance.separation.split import FixedPointRows, Split, in_range, to_dw
from pyranode.irradiance.uncertainty.bounds import Errors, errors_for
from pyranode.pipeline.rows import Rows
from pyranode.quality.screen import SOUND
from pyranode.station.site import Plant
from pyranode_core import flags, sky


class Separated(NamedTuple):
    """Some rows with their split, the model's errors if it has any, and their `visible_share`."""

    taken: Ints
    split: Split
    errors: Errors | None
    visible: Floats | float


def without_hills(observed: Observed, plant: Plant) -> tuple[Observed, Shadow | None]:
    """Return the rows as they would be under an open sky, which is what a model should split."""
    if not plant.horizon:
        return observed, None
    visible = visible_share(observed.minutes, observed.step, plant, plant.horizon)
    shadow = Shadow(observed.fixed_point, visible)
    ghi = shadow.without_hills(observed["ghi"])
    return replace(observed, columns={**observed.columns, "ghi": ghi}), shadow


def _by_sensors(observed: Observed, verdicts: Mapping[str, Ints], split: Split) -> Split:
    """Return a split with the measured DHI where that is sound, or else with the measured DNI."""
    dhi, dni = (
        np.where(verdicts[role] == SOUND, observed[role], np.nan) if role in verdicts else np.nan
        for role in ("dhi", "dni")
    )
    ghi = np.maximum(observed["ghi"], 0)
    dhi = np.where(np.isnan(dhi), ghi - dni * np.maximum(observed.cos_zenith, 0), dhi)
    known = split.valid & ~np.isnan(dhi) & (split.sky != sky.NIGHT)
    dhi_dw = np.where(known, to_dw(dhi.clip(0, ghi)), split.dhi_dw)
    return replace(split, dhi_dw=dhi_dw, flags=split.flags | known * flags.MEASURED_SPLIT)


def split_ghi(rows: Rows, taken: Ints, verdicts: Mapping[str, Ints]) -> Separated:
    """Return the split of the rows with the indices `taken`, which rise."""
    minutes, step = rows.observed.minutes, rows.observed.step
    before, after = reach_minutes(rows.model, step)
    ends = [minutes[taken[0]] - before, minutes[taken[-1]] + after + 1] if len(taken) else [0, 0]
    near = slice(*minutes.searchsorted(ends))
    observed, shadow = without_hills(rows.observed.rows(near), rows.plant)
    ghi, own = observed["ghi"], taken - near.start

    logged = rows.logged and rows.logged.rows(near)
    if logged and (logged.valid | ~in_range(ghi))[own].all():
        split = logged
    else:
        read = FixedPointRows(
            observed.minutes, ghi, rows.plant, rows.plant.mf_window, step, observed.sun
        )
        if rows.fraction_e4 is None:
            split = split_by(rows.model, read, observed.columns, rows.coefficients)
        else:
            split = read.limited(rows.fraction_e4[near])
        split = shadow.behind_hills(read, split) if shadow else split
        split = logged.or_else(split) if logged else split
    errors = errors_for(rows.model, observed.minutes, in_range(ghi), step, rows.coefficients)
    split = split.rows(own)
    if rows.plant.measured_split:
        judged = {role: each[taken] for role, each in verdicts.items()}
        split = _by_sensors(rows.observed.rows(taken), judged, split)
    measured = split.flags & flags.MEASURED_SPLIT > 0
    errors = errors and replace(errors, grades=errors.grades[own], measured=measured)
    return Separated(taken, split, errors, shadow.visible[own] if shadow else 1)
