"""The screen: the one place that says whether a value is sound, and if not, why not.

Each row of `TESTS` is a test. A value's verdict is the first test that it fails, or `SOUND`, or
`MISSING`. Sums, ratios, alerts, `check` and the calibrations all go by it. What makes a sensor read
somewhat wrong, such as dirt, shade or a lean, is a finding of `quality.sensor`, and no verdict.

A verdict depends on the rows within `REACH_MINUTES`, and is final once those have arrived. Run on
the rows so far, the screen gives the newest one's live verdict.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.quality.screen import agreement, darkness, lines, values
from pyranode.quality.screen.trace import REACH_MINUTES as REACH_MINUTES
from pyranode.quality.screen.trace import Trace, sensors_of, traces_of
from pyranode.station.roles import ROLES
from pyranode.station.site import Plant
from pyranode_core.flags import EXCLUDED


class Test(NamedTuple):
    """A test of the screen."""

    reason: str  # its name in the report's `excluded`
    fails: Callable[[Trace], Bools]
    words: str  # what is wrong with a channel, after its name
    remedy: str
    finding: str  # its name in `check`
    alert: str  # the kind of alert that it raises, if any
    needs_others: bool = False  # it reads the other channels, once they have passed the rest


# fmt: off
TESTS = (
    Test("operator", values.excluded, "is excluded by the operator",
         "pyranode changes gives the reason.", "excluded", ""),
    Test("wrong_time", values.wrong_time, "has a wrong time",
         "Check the clock and the time zone.", "clock", "clock"),
    Test("no_value", values.no_value, "holds a code for no value",
         "Check the sensor and its link.", "no_value", "sensor"),
    Test("clipped", values.clipped, "is clipped at the end of its input's range",
         "Check its range_mv and any span.", "clipped", "clipped"),
    Test("impossible", values.impossible_under_any_sun, "is physically impossible",
         "Check its unit, sign and column, and any peak_kw.", "physically_possible", "impossible"),
    Test("dark", darkness.dark, "is zero or covered in daylight",
         "Look for snow or a cap, and check its wiring and unit.", "dark", "covered"),
    Test("frozen", lines.frozen, "is stuck at one value",
         "Check the sensor and its link.", "stuck", "stuck"),
    Test("frozen", lines.frozen_power, "is stuck at one value",
         "Check the meter and its link.", "stuck", "stuck", True),
    Test("impossible", values.impossible, "is impossible for that sun",
         "Check its unit, its column and the clock.", "physically_possible", "impossible"),
    Test("straight_line", lines.straight, "follows a straight line, as a bridged gap does,",
         "Have the logger leave its gaps empty.", "straight_line", "straight_line"),
    Test("dark", darkness.darker_than_others, "is dark while the plant or another sensor has light",
         "Look for snow or a cap, and check its wiring.", "dark", "covered", True),
    Test("disagrees", agreement.outvoted, "disagrees with the other sensors of that light",
         "Clean and level it, and check its sensitivity.", "disagrees", "disagrees", True),
)
# fmt: on
_HELD_AGAINST_OTHERS = {"power", *(role.name for role in ROLES.values() if role.is_light)}
SOUND, MISSING, BY_OPERATOR = -1, -2, 0  # from 0 on, a verdict is an index into `TESTS`


class Screen:
    """The verdicts on some measurements.

    The channels and the rating are those of `plant`, or else of `observed.site`; `peak_kw` gives
    each row a rating of its own. A `hasty` screen reads a few rows only: it fails every newest row
    that the whole past could fail, and some more.
    """

    def __init__(
        self,
        observed: Observed,
        peak_kw: Floats | float | None = None,
        hasty: bool = False,
        plant: Plant | None = None,
    ) -> None:
        self._rows, self._sensors = len(observed), sensors_of(observed, plant)
        rating = plant.peak_kw if plant and peak_kw is None else peak_kw
        self._traces = traces_of(observed, self._sensors, rating, hasty)

    def _among_others(self, name: str, passed: Mapping[str, Floats]) -> Trace:
        """Return a channel's trace with the values of the others that have `passed` so far."""
        trace, quantity = self._traces[name], self._sensors[name].quantity
        others: dict[str, Floats] = {}
        peers = []
        for other, sensor in self._sensors.items():
            if other != name and trace.role.name in _HELD_AGAINST_OTHERS:
                theirs = passed[other][trace.rows]
                others[sensor.role] = np.fmax(others.get(sensor.role, theirs), theirs)
                peers += [theirs] * (quantity is not None and sensor.quantity == quantity)
        return replace(trace, others=others, peers=peers)

    @cached_property
    def verdicts(self) -> Mapping[str, Ints]:
        """Each row's verdict, by channel."""
        found = {name: np.full(self._rows, MISSING) for name in self._traces}
        passed = {name: np.full(self._rows, np.nan) for name in self._traces}

        def judge(name: str, trace: Trace, own: Ints, needs_others: bool) -> None:
            for number, test in enumerate(TESTS):
                if test.needs_others == needs_others and len(own):
                    own[test.fails(trace) & ((own == SOUND) | (own > number))] = number
            found[name][trace.rows] = np.where(values.overruled(trace), SOUND, own)

        for name, trace in self._traces.items():
            judge(name, trace, np.full(len(trace.rows), SOUND), False)
            passed[name][trace.rows] = np.where(
                found[name][trace.rows] == SOUND, trace.values, np.nan
            )
        for name, trace in self._traces.items():
            judge(name, self._among_others(name, passed), found[name][trace.rows], True)
        return found

    def sound(self, role: str) -> Bools:
        """Mark the rows that have a value which passes every test."""
        return self.verdicts[role] == SOUND

    def failed(self, role: str, *reasons: str) -> Bools:
        """Mark the rows whose value fails for one of some reasons, or for any."""
        numbers = [n for n, test in enumerate(TESTS) if test.reason in reasons or not reasons]
        return np.isin(self.verdicts[role], numbers)


def unscreened(observed: Observed, plant: Plant) -> dict[str, Ints]:
    """Return the verdicts without any test: a value is sound unless the operator excludes it."""
    return {
        role: np.select(
            [np.isnan(each), observed.flags.get(role, 0) & EXCLUDED > 0],
            [MISSING, BY_OPERATOR],
            SOUND,
        )
        for role, each in observed.columns.items()
        if plant.sensor_of(role)
    }
