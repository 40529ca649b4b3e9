"""Fitting the tables of `irradiance.bounds`."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.choice import HINDSIGHT, NETWORKS, OWN
from pyranode.irradiance.separation.own_models import Fitted, split_by
from pyranode.irradiance.uncertainty import bounds
from pyranode_core import sky
from pyranode_training.lessons import at_step
from pyranode_training.stations import Measured

_ROWS_A_WEIGHT = 400  # rows drawn for each unit of a station's weight, so it counts as in training
_LEAST_IN_A_CONDITION = 300
# At a station that the fit has not seen, the sensors disagree by a share of GHI whatever the sky.
# This share widens each bound: the first for minutes, the second for hours, whose errors hide more
# of it.
_NEW_SITE = (0.02, 0.01)
_ROWS_A_GAP = {False: 1500, True: 40}  # rows between added gaps, by whether the table is for gaps


def _table(errors: Floats, cells: Ints, shape: tuple[int, ...], alike: int) -> Floats:
    """Return the 5th and 95th percentiles of the errors in each cell, in shape (2, cells).

    Each run of `alike` cells is one band of diffuse fraction. A cell with too few rows takes the
    percentiles of its band.
    """
    order = np.argsort(cells, kind="stable")
    errors, count = errors[order], int(np.prod(shape))
    starts, columns = np.searchsorted(cells[order], np.arange(count + 1)), []
    for cell in range(count):
        first = cell // alike * alike
        choices = (
            errors[starts[cell] : starts[cell + 1]],
            errors[starts[first] : starts[first + alike]],
        )
        enough = next((c for c in choices if len(c) >= _LEAST_IN_A_CONDITION), None)
        low, high = (
            _pooled(errors, starts, first, alike)
            if enough is None
            else np.percentile(enough, [5, 95])
        )
        columns.append((min(low, 0), max(high, 0)))
    return np.array(columns).T


def _pooled(errors: Floats, starts: Ints, first: int, alike: int) -> Floats:
    """Return the percentiles of the rows that are nearest to a band which has too few."""
    middle = (starts[first] + starts[first + alike]) // 2
    nearest = errors[max(middle - _LEAST_IN_A_CONDITION, 0) : middle + _LEAST_IN_A_CONDITION]
    return np.percentile(nearest, [5, 95])


def _errors(
    station: Measured, step: int, gaps: bool, fitted: Fitted
) -> Iterator[tuple[str, Floats, Ints]]:
    """Yield each model's name, its errors of the diffuse fraction at a station, and their cells.

    With `gaps` these are the rows whose windows are not full, and otherwise the rest.
    """
    random, rows = station.random(4, step, gaps), round(_ROWS_A_WEIGHT * station.weight / step**0.3)
    parts = at_step(station, step, rows, random)
    for part in parts:
        copy = part.as_another_logger(random, rows_a_gap=_ROWS_A_GAP[gaps])
        for model in OWN if step == 1 else NETWORKS:
            split = split_by(model, copy, {}, fitted=fitted)
            fraction = split.dhi_dw / np.maximum(copy.light_dw, 1)
            errors, grades = (
                part.fraction - fraction,
                bounds.fullness(copy.minutes, copy.valid, step, model == HINDSIGHT),
            )
            kept = np.flatnonzero(
                copy.daylight & ~np.isnan(errors) & ((grades < bounds.FULL) == gaps)
            )
            if gaps:
                cells = bounds.gap_conditions(fraction[kept], split.sky[kept], grades[kept])
            else:
                cells = bounds.conditions(fraction, split.sky, copy.sun.cos_zenith_q15)[kept]
            yield model, errors[kept], cells


def fit_bounds(stations: Sequence[Measured], fitted: Fitted) -> str:
    """Return the text of `bounds.json`: every table, in thousandths of the diffuse fraction."""
    tables = {}
    for step in (1, *bounds.STEPS):
        for gaps, shape in ((False, bounds.SHAPE), (True, bounds.GAP_SHAPE)):
            found = defaultdict(list)
            for station in stations:
                for model, *errors_and_cells in _errors(station, step, gaps, fitted):
                    found[model].append(errors_and_cells)
            for model, parts in found.items():
                errors, cells = (np.concatenate(each) for each in zip(*parts, strict=True))
                band = int(np.prod(shape[2:] if gaps else shape[1:]))
                margin = np.interp(np.log(step), np.log([1, 60]), _NEW_SITE) * np.array([[-1], [1]])
                table = (_table(errors, cells, shape, band) + margin).reshape(2, *shape)
                # At night all light is diffuse, by definition.
                np.moveaxis(table, 3 if gaps else 2, 0)[sky.NIGHT] = 0
                thousandths = np.rint(1000 * table.reshape(2, -1)).astype(int)
                tables[bounds.table_name(model, step, gaps)] = thousandths.tolist()
    return json.dumps(tables, separators=(",", ":")) + "\n"
