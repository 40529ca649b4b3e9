"""90 % bounds on the estimated diffuse fraction: the 5th and 95th percentiles of its error.

An error is the measured less the estimated fraction. The percentiles are looked up by the estimated
fraction, the sky class and the sun's height. Where the moving windows lack rows, as after a gap, a
second table is read by how full they are, and the wider bound counts. `pyranode_training.bounds`
fits the tables.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation import coefficients
from pyranode.irradiance.separation.adaptation import release_id
from pyranode.irradiance.separation.choice import HINDSIGHT
from pyranode.irradiance.uncertainty.margins import Margins, released_in
from pyranode_core import sky
from pyranode_core.coefficients import Coefficients

_FRACTION_EDGES = np.array([0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98])
_BAND_OF_PERCENT = np.searchsorted(_FRACTION_EDGES, (np.arange(101) + 0.5) / 100)
_LOW_SUN_Q15 = 9830  # cos zenith 0.3
_KINDS = ("night", "overcast", "cloudy", "sunny", "bright")
_KIND_OF_CLASS = np.array([_KINDS.index(name.partition("-")[0]) for name in sky.NAMES])
_OF_A_SENSOR = 0.04  # the error of a measured fraction: half of what BSRN's closure test allows
_SHARE_EDGES = np.array([0, 0.12, 0.37])  # of the recent rows that are there
FULL = len(_SHARE_EDGES) + 1  # the grade of a row whose windows are full
# The axes of the usual table: band of diffuse fraction, sky class, and high or low sun.
SHAPE = (len(_FRACTION_EDGES) + 1, len(sky.NAMES), 2)
# The axes of the table after gaps: grade of fullness, band of diffuse fraction, and kind of sky.
GAP_SHAPE = (FULL, SHAPE[0], len(_KINDS))
STEPS = (2, 5, 15, 60)  # the intervals, in minutes, that have tables beside those of one minute

Table = Floats  # of shape (2, conditions): the lower and the upper error of the diffuse fraction


def recent_rows(step: int) -> int:
    """Return how many intervals before a row tell how full its windows are."""
    return min(max(60 // step, 3), 20)


def fullness_of(counts: Ints, has_last: Bools, step: int) -> Ints:
    """Return a grade from 0 to `FULL` for how full each row's moving windows are.

    `counts` is how many of the `recent_rows` before a row have a value, and `has_last` is whether
    the one just before it has.
    """
    share = counts / recent_rows(step)
    return np.where(has_last & (share >= 0.9), FULL, np.searchsorted(_SHARE_EDGES, share))


def fullness(minutes: Ints, valid: Bools, step: int, hindsight: bool = False) -> Ints:
    """Return the grades of `fullness_of` for rows in rising order, where `valid` have a value.

    With `hindsight` the rows after each row are graded too, and the emptier side counts.
    """
    known, slack = minutes[valid], step // 2
    before = np.cumsum(valid, dtype=np.int64) - valid
    counts = before - np.searchsorted(known, minutes - recent_rows(step) * step - slack)
    has_last = minutes - np.append(known, -(1 << 40))[before - 1] <= step + slack
    grades = fullness_of(counts, has_last, step)
    if hindsight:
        return np.minimum(grades, fullness(-minutes[::-1], valid[::-1], step)[::-1])
    return grades


def _bands(fraction: Floats) -> Ints:
    return _BAND_OF_PERCENT.take((100 * fraction).astype(np.int64), mode="clip")


def conditions(fraction: Floats, classes: Ints, cos_zenith_q15: Ints) -> Ints:
    """Return each row's column in the usual table: a flat index into `SHAPE`."""
    return (_bands(fraction) * SHAPE[1] + classes) * 2 + (cos_zenith_q15 < _LOW_SUN_Q15)


def gap_conditions(fraction: Floats, classes: Ints, grades: Ints) -> Ints:
    """Return each row's column in the table after gaps: a flat index into `GAP_SHAPE`.

    Every grade must be below `FULL`.
    """
    return (grades * GAP_SHAPE[1] + _bands(fraction)) * GAP_SHAPE[2] + _KIND_OF_CLASS[classes]


@dataclass(frozen=True)
class Errors:
    """A model's two tables of errors, and the `fullness` grade of each row to be bounded."""

    usual: Table
    after_gaps: Table
    grades: Ints
    margins: Margins  # of the planes
    measured: Bools | None = None  # the rows whose split is a sensor's, and no model's

    def of(self, fraction: Floats, classes: Ints, cos_zenith_q15: Ints) -> Table:
        """Return the lower and upper error of each row's diffuse fraction, in shape (2, rows)."""
        errors = self.usual.take(conditions(fraction, classes, cos_zenith_q15), axis=1)
        thin = np.flatnonzero(self.grades < FULL)
        low, high = self.after_gaps[
            :, gap_conditions(fraction[thin], classes[thin], self.grades[thin])
        ]
        errors[:, thin] = np.minimum(errors[0, thin], low), np.maximum(errors[1, thin], high)
        if self.measured is not None:
            errors[:, self.measured] = [[-_OF_A_SENSOR], [_OF_A_SENSOR]]
        return errors


def table_name(model: str, step: int, after_gaps: bool = False) -> str:
    """Return a table's key in `bounds.json`, such as `window-net 5 min after gaps`."""
    return model + f" {step} min" * (step > 1) + " after gaps" * after_gaps


@cache
def _tables(folder: Path) -> dict[str, Table]:
    found = json.loads((folder / "bounds.json").read_text())
    return {name: np.array(rows) / 1000 for name, rows in found.items()}


def _interpolated_table(tables: dict[str, Table], model: str, step: int, after_gaps: bool) -> Table:
    """Return a model's table for any step, interpolated over the logarithm of `STEPS`."""
    if step == 1:
        return tables[table_name(model, 1, after_gaps)]
    shares = (np.interp(np.log(step), np.log(STEPS), each) for each in np.eye(len(STEPS)))
    own = (tables[table_name(model, each, after_gaps)] for each in STEPS)
    return np.sum([share * table for share, table in zip(shares, own, strict=True)], axis=0)


def errors_for(
    model: str, minutes: Ints, valid: Bools, step: int, given: Coefficients | None
) -> Errors | None:
    """Return a model's errors for rows of `step` minutes, or None if it has no tables.

    The rows start at `minutes`, and those that are `valid` have a value. The tables and margins are
    those that were released with the coefficients, so that no later fit moves these bounds.
    One-minute rows that were estimated with a site's own coefficient file get the first release's
    usual table.
    """
    fitted, hindsight = given or coefficients.shipped(), model == HINDSIGHT
    fitted_id = release_id(fitted) if hindsight or step > 1 else fitted.id
    tables = _tables(coefficients.release_of(fitted_id))
    if table_name(model, min(step, STEPS[0])) not in tables:
        return None
    usual, after_gaps = (_interpolated_table(tables, model, step, each) for each in (False, True))
    if step == 1 and fitted_id != coefficients.fitted_with(fitted_id)[0].id:
        usual = _tables(coefficients.FIRST_RELEASE).get(model, usual)
    margins = released_in(coefficients.release_of(release_id(fitted)))
    return Errors(usual, after_gaps, fullness(minutes, valid, step, hindsight), margins)
