"""The logger's network, bit for bit, for arrays of minutes. The host's own networks run alike.

`pyranode_core.models.window_net` defines kc and its step, bend and calm. Inputs have the shape
(inputs, minutes), so that every operation runs along memory.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.coefficients import Layers
from pyranode.irradiance.separation.windows import Timeline
from pyranode_core.kernels import tables
from pyranode_core.limits import MIN_COS_ZENITH_Q15
from pyranode_core.models import window_net as net

Inputs = NDArray[np.int16]
_Grid = NDArray[np.int32]

_SPAN = net.MAX_KC_Q12  # the greatest difference between two values of kc
_SIGNED_ROOT = np.array([tables.signed_root_q12(v) for v in range(-_SPAN, _SPAN + 1)], np.int16)
_ROOT = np.abs(_SIGNED_ROOT - tables.ONE_Q12)[_SPAN:]
_BLOCK = 384  # minutes: few enough to stay in cache, and for BLAS not to wake its threads


def _history(kc: _Grid, present: NDArray[np.bool_], leeway: int) -> tuple[_Grid, _Grid, _Grid]:
    """Return the values to sum over the windows, and kc's change over one and two minutes.

    The first has the shape (6, slots): kc, the root of its step, its bend, its calm, calm times kc,
    and 1 where a minute is present.
    """
    has_last, has_before = np.roll(present, 1), np.roll(present, 2)
    change, two_minutes = (kc - np.roll(kc, 1)) * has_last, (kc - np.roll(kc, 2)) * has_before
    step = np.where(has_last, np.abs(change), net.UNKNOWN_CHANGE_Q12)
    bend = np.where(has_last & has_before, np.abs(2 * change - two_minutes), step)
    half_calm = net.HALF_CALM_SQUARED * leeway * leeway
    calm = ((half_calm << 11) // (half_calm + step * step) + 1) >> 1
    calm *= kc > net.CALM_ABOVE_KC_Q12
    bent = (bend << 12) // (bend + net.HALF_BEND_Q12 * leeway)
    summed = np.array([kc, _ROOT[step], bent, calm << 2, calm * kc, present], np.int32)
    return summed * present, change, two_minutes


def _widened(greatest: Inputs, had: int, length: int) -> Inputs:
    """Return the moving maximum over `length` slots, given that over the shorter `had`."""
    wider = greatest.copy()
    for shift in [*range(had, length - had, had), length - had]:
        np.maximum(wider[:, shift:], greatest[:, :-shift], out=wider[:, shift:])
    return wider


def root_q12(values_q12: Ints) -> Inputs:
    """Return the square roots of magnitudes, as `tables.root_q12` does."""
    return _ROOT.take(np.abs(values_q12), mode="clip")


def clear_kt_e4(cos_zenith_q15: Ints, altitude_m: int) -> Ints:
    """Return the kt of the logger's simple clear sky. A row's kc is its own kt over this."""
    level_e4, air_q15 = net.clear_sky(altitude_m)
    height_q15 = np.maximum(cos_zenith_q15, MIN_COS_ZENITH_Q15)
    return level_e4 * height_q15 // (height_q15 + air_q15)


def inputs_of(
    slots: Ints,
    kt_e4: Ints,
    cos_zenith_q15: Ints,
    altitude_m: int,
    windows: Sequence[int] = tables.WINDOWS,
    leeway: int = 1,
) -> Inputs:
    """Return the inputs, in shape (inputs, rows), of daylight rows at `slots` on a `Timeline`.

    The defaults give the logger's own, in the order of `pyranode_core.kernels.portable.summarise`.
    `windows` are rising counts of intervals. `leeway` is how many times as large as on the logger a
    step of kc may be, and still count as calm.
    """
    count = tables.FIRST_WINDOW_INPUT + len(windows) * tables.INPUTS_PER_WINDOW
    if len(slots) == 0:
        return np.zeros((count, 0), np.int16)
    clear_e4, history = clear_kt_e4(cos_zenith_q15, altitude_m), windows[-1] + 1
    timeline = Timeline(slots, history=history)  # once more, to shrink the nights
    kc, present = np.zeros(timeline.size, np.int32), np.zeros(timeline.size, np.bool_)
    kc[timeline.slots] = np.minimum((kt_e4 << 12) // clear_e4, net.MAX_KC_Q12)
    present[timeline.slots] = True

    summed, change, two_minutes = _history(kc, present, leeway)
    # The running sum may overflow, but its differences stay right. Short windows make do with the
    # quicker type.
    running: Ints = np.cumsum(summed, axis=1, dtype=np.int32 if history < 200 else np.int64)
    extremes = np.where(present, np.array([kc, -kc], np.int16), np.int16(-_SPAN))
    lead = history + 1  # the grid's empty start
    kc = kc[lead:]
    rows = np.zeros((count, len(kc)), np.int16)
    rows[1] = kc
    rows[2:4] = _SIGNED_ROOT[np.array([change, two_minutes])[:, lead:] + _SPAN]
    had, at = 1, tables.FIRST_WINDOW_INPUT
    for length in windows:
        sums = running[:, lead:] - running[:, lead - length : -length]
        extremes = _widened(extremes, had, length)
        prior = tables.PRIOR_CALM_Q10
        # Storing a quotient rounds it down, and floats divide far faster than integers.
        level = (sums[4] + prior * tables.PRIOR_KC_Q12) / ((sums[3] >> 2) + prior)
        rows[at : at + 4] = sums[:4] / np.maximum(sums[5], 1)
        rows[at + 4] = _ROOT[(np.arange(length + 1) << 12) // length].take(sums[5])
        rows[at + 5] = _ROOT.take(extremes[0, lead:] - kc, mode="clip")
        rows[at + 6] = _ROOT.take(extremes[1, lead:] + kc, mode="clip")
        rows[at + 7] = _SIGNED_ROOT.take(kc - level.astype(np.int32) + _SPAN)
        had, at = length, at + tables.INPUTS_PER_WINDOW
    inputs = rows.take(timeline.slots - lead, axis=1)
    inputs[0] = cos_zenith_q15 >> 3
    return inputs


def layers_of(packed_layers: Layers) -> list[tuple[Floats, Floats]]:
    """Return each layer's weights and biases as floats, already divided by 2**shift.

    Their shapes are (neurons, inputs) and (neurons, 1).
    """
    layers = []
    for packed in packed_layers:
        rows = np.array(packed[3:], np.float64).reshape(packed[1], -1) / (1 << packed[2])
        layers.append((rows[:, 1:].copy(), rows[:, :1].copy()))
    return layers


def fraction_e4(inputs: Inputs, packed_layers: Layers) -> Ints:
    """Run a network, and return each row's output: its diffuse fraction times 10,000.

    Every sum is an integer below 2**30 over a power of two, so doubles give the logger's bits.
    """
    layers = layers_of(packed_layers)
    fractions = np.empty(inputs.shape[1], np.int64)
    for first in range(0, len(fractions), _BLOCK):
        values = inputs[:, first : first + _BLOCK].astype(np.float64)
        for weights, biases in layers:
            values = weights @ values
            values += biases
            np.floor(values.clip(0, tables.MAX_ACTIVATION, out=values), out=values)
        fractions[first : first + _BLOCK] = values[0]
    return fractions
