"""`tamura-refit`, the logger's table over kt and MF, bit for bit, for arrays of minutes."""

import numpy as np

from pyranode.irradiance.arrays import Ints
from pyranode_core.coefficients import Coefficients
from pyranode_core.models.tamura_refit import KT_KNOTS, KT_STEP_E4, MF_KNOTS_E4

_KNOTS_E4 = np.array(MF_KNOTS_E4)


def place(kt_e4: Ints, mf_e4: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return where each minute lies in the table, as four arrays.

    They are the index of the knot at or below its kt and MF, how far kt and how far MF lie beyond
    that knot, and the distance to the next MF knot. The last three are times 10,000.
    """
    kt_e4 = np.minimum(kt_e4, KT_STEP_E4 * (KT_KNOTS - 1) - 1)
    mf_e4 = np.minimum(mf_e4, _KNOTS_E4[-1] - 1)
    row = np.searchsorted(_KNOTS_E4, mf_e4, "right") - 1
    cell = row * KT_KNOTS + kt_e4 // KT_STEP_E4
    return cell, kt_e4 % KT_STEP_E4, mf_e4 - _KNOTS_E4[row], np.diff(_KNOTS_E4)[row]


def fraction_e4(kt_e4: Ints, mf_e4: Ints, coefficients: Coefficients) -> Ints:
    """Return the diffuse fraction times 10,000, as `pyranode_core.models.tamura_refit` does."""
    table_e4 = np.array(coefficients.refit_e4, np.int64)
    cell, along, across, span = place(kt_e4, mf_e4)
    calmer, rougher = (
        table_e4[at] + (table_e4[at + 1] - table_e4[at]) * along // KT_STEP_E4
        for at in (cell, cell + KT_KNOTS)
    )
    return calmer + (rougher - calmer) * across // span
