"""Our own models at any interval: the logger's four, and the networks that only the host runs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation import host_nets, spread, window_net
from pyranode.irradiance.separation.adaptation import Adaptation, release_id
from pyranode.irradiance.separation.choice import HINDSIGHT, NETWORKS
from pyranode.irradiance.separation.coefficients import Layers, fitted_with, shipped
from pyranode.irradiance.separation.split import FixedPointRows, Split
from pyranode_core.coefficients import Coefficients
from pyranode_core.windows import HISTORY_MINUTES


class Fitted(NamedTuple):
    """A coefficient file, and the host's networks that were fitted along with it."""

    coefficients: Coefficients
    networks: Mapping[str, Layers]


def network_name(model: str, step: int) -> str:
    """Return the key in `networks.npz` of a model's network for rows of `step` minutes."""
    return model if step == 1 else f"{model} coarse"


def reach_minutes(model: str, step: int) -> tuple[int, int]:
    """Return how many minutes before, and after, a row others can lie and affect its results."""
    if model == HINDSIGHT:
        return host_nets.reach_minutes(step), host_nets.reach_minutes(step)
    return (HISTORY_MINUTES if step == 1 else host_nets.reach_minutes(step)), 0


def split_by(
    model: str,
    measured: FixedPointRows,
    columns: Mapping[str, Floats],
    coefficients: Coefficients | None = None,
    fitted: Fitted | None = None,
) -> Split:
    """Return the split of the `measured` rows by one of our own models.

    `columns` may have `ghi` and its spread within the minute, which the networks then use.
    `coefficients` replace the shipped ones for the logger's models on one-minute rows. Those give
    what a logger gives, bit for bit, except that the shipped `window-net` makes use of a spread.
    The host's networks take only the file's `Adaptation`.
    During training, `fitted` stands in for everything that ships.
    """
    current, networks = fitted or fitted_with(release_id(coefficients or shipped()))
    coefficients, hindsight = coefficients or current, model == HINDSIGHT
    if model not in NETWORKS:
        return measured.split(model, coefficients)
    read, of_host = measured.at_level(coefficients.level_e4), hindsight or measured.step > 1
    if of_host:
        layers = networks[network_name(model, measured.step)]
        daylight_e4 = window_net.fraction_e4(host_nets.inputs(read, hindsight), layers)
    else:
        daylight_e4 = window_net.fraction_e4(read.net_inputs, coefficients.layers)
    fitted_together = hindsight or coefficients.id == current.id
    if measured.step == 1 and fitted_together and spread.is_given(columns) and len(daylight_e4):
        layers = networks[f"{model} spread"]
        daylight_e4 = spread.corrected_e4(read, columns, daylight_e4, layers, hindsight)
    if of_host and coefficients.correction:
        daylight_e4 = Adaptation.of(coefficients).curved_e4(daylight_e4)
    fraction_e4 = np.zeros_like(measured.kt_e4)
    fraction_e4[measured.daylight] = daylight_e4
    return measured.limited(fraction_e4, coefficients.gain_e4)
