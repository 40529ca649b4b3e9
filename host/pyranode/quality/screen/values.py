"""The screen's tests of a value by itself: its time, its limits, and codes for no value."""

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.quality import limits
from pyranode.quality.screen.trace import Trace
from pyranode_core import flags

_LEAST_LIGHT = -50  # W/m²; a thermopile under a clear night sky reads down to half of that
_MOST_AT_NIGHT = 100  # W/m², as BSRN allows for GHI
# Of the plant's rating: its greatest draw, its power under a cloud's edge, and its power at night.
_LEAST_POWER, _MOST_POWER, _MOST_POWER_AT_NIGHT = -0.1, 1.5, 0.05
# What registers and loggers send for no value, which a scale then moves by powers of ten.
_REGISTERS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**32 - 1)
_CODES = np.unique([9999, 99999, *(code / 10**power for code in _REGISTERS for power in range(4))])
# °C: the ends of transmitters' spans, and a DS18B20's reading before its first conversion.
_TEMPERATURE_CODES = np.array([-50, -40, 85])
_JUMP, _JUMP_KELVIN = 0.2, 10  # a value that is so far from the one before has not drifted there


def excluded(trace: Trace) -> Bools:
    """Mark the rows that the operator has excluded."""
    return trace.flags & flags.EXCLUDED > 0


def overruled(trace: Trace) -> Bools:
    """Mark the rows that the operator has declared sound, within the role's limits."""
    within = (trace.values >= trace.role.least) & (trace.values <= trace.role.most)
    return within & (trace.flags & (flags.KEPT | flags.OUT_OF_RANGE) == flags.KEPT)


def wrong_time(trace: Trace) -> Bools:
    """Mark the rows that lay in the future on arrival, or whose clock was later found wrong."""
    return trace.flags & flags.CLOCK_SUSPECT > 0


def clipped(trace: Trace) -> Bools:
    """Mark the rows in which the logger had a sample at the end of its input's range."""
    return trace.flags & flags.CLIPPED > 0


def impossible_under_any_sun(trace: Trace) -> Bools:
    """Mark the values that would be `impossible` even with the sun overhead."""
    return impossible(trace, np.float32(1))


def impossible(trace: Trace, highest: Floats | np.float32 | None = None) -> Bools:
    """Mark the values beyond their role's limits, or too great for that sun or plant.

    Light is held to BSRN's "physically possible" limits under the interval's highest sun. They
    allow for a cloud's edge, which does not last, so those of GHI narrow as the interval grows.
    """
    highest = trace.highest if highest is None else highest
    role, values, night = trace.role, trace.values, highest < -0.05
    found = (values < role.least) | (values > role.most) | (trace.flags & flags.OUT_OF_RANGE > 0)
    if role.name == "power":
        share = values / trace.peak_kw
        most = np.where(night, _MOST_POWER_AT_NIGHT, _MOST_POWER)
        return found | (share < _LEAST_POWER) | (share > most)
    if not role.is_light:
        return found
    level = role.name in ("ghi", "reference", "ghi_up")
    _, factor, power, allowance = limits.POSSIBLE.get("ghi" if level else role.name, (0, 1.5, 0, 0))
    factor = np.interp(trace.step, [5, 60], [factor, 1.1]) if level else factor
    most = factor * trace.normal * np.maximum(highest, 0).astype(np.float32) ** power
    return (
        found
        | (values < _LEAST_LIGHT)
        | (values > np.where(night, _MOST_AT_NIGHT, most + allowance))
    )


def no_value(trace: Trace) -> Bools:
    """Mark the codes for no value, such as 65535 or 6553.5.

    A code that could be a measurement counts only if the value jumps to it and stays there. For a
    temperature the jump is enough.
    """
    trace = trace.as_measured
    values, warmth = trace.values, trace.role.unit == "°C"
    size, within = np.abs(values), 0.051 if trace.role.name == "ghi" else 0.0051
    coded = np.abs(size - _CODES[np.searchsorted((_CODES[1:] + _CODES[:-1]) / 2, size)]) < within
    if warmth:
        coded = np.abs(values[:, None] - _TEMPERATURE_CODES).min(axis=1) < 0.35
    if not coded.any() or trace.hasty:
        return coded
    runs = trace.runs_of(coded)
    first, before = values[runs.firsts], values[np.maximum(runs.firsts - 1, 0)]
    jump = np.abs(first - before) > (_JUMP_KELVIN if warmth else _JUMP * np.abs(first))
    return coded & (runs.rows(jump & (runs.lengths > (not warmth))) | impossible(trace))
