"""Splitting GHI into diffuse and beam, by the logger's own estimates or by a model."""

from dataclasses import replace
from typing import NamedTuple

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.horizon import Shadow, visible_share
from pyranode.irradiance.separation.own_models import reach_minutes, split_by
from pyranode.irradiance.separation.split import FixedPointRows, Split, in_range
from pyranode.irradiance.uncertainty.bounds import Errors, errors_for
from pyranode.pipeline.rows import Rows
from pyranode.station.site import Plant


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


def split_ghi(rows: Rows, taken: Ints) -> Separated:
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
    errors = errors and replace(errors, grades=errors.grades[own])
    return Separated(taken, split.rows(own), errors, shadow.visible[own] if shadow else 1)
