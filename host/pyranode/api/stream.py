"""`pyranode.Stream`."""

import datetime
import math
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from pyranode.api.arguments import FilePath, settings_of, warn
from pyranode.errors import PyranodeError
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.sensors import origin_of_ghi, sensor_planes
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.separation.published.catalogue import needs_only_the_past
from pyranode.irradiance.series.from_pandas import OTHERS, check_stamp
from pyranode.irradiance.series.recent import Recent
from pyranode.pipeline.left_out import Tally, failures
from pyranode.pipeline.rows import public, reach
from pyranode.pipeline.series import results_of
from pyranode.quality.findings import input_problems
from pyranode_core import models
from pyranode_core.dates import MINUTES_PER_DAY

_CHECKED_MINUTES = 2 * MINUTES_PER_DAY  # how much of the past is checked against the sun


def _milliseconds(time: Any) -> int:
    try:
        moment = pd.Timestamp(time)
    except (TypeError, ValueError):
        moment = None
    if moment is None or moment.tzinfo is None:
        raise PyranodeError(
            f"{time!r:.60} is no time with a zone. Give one such as '2026-06-21T12:00+09:00'."
        )
    return round(1000 * moment.timestamp())


def _number(role: str, value: Any, channels: Collection[str]) -> float:
    if role not in ("ghi", *OTHERS, *channels):
        known = ", ".join(dict.fromkeys([*OTHERS, *channels]))
        raise PyranodeError(f"An estimate does not use {role}. It can use {known}.")
    try:
        return math.nan if value is None or value is pd.NA else float(value)
    except (TypeError, ValueError):
        raise PyranodeError(f"{role} cannot be {value!r:.40}. Give a number, or None.") from None


class Stream:
    """Estimate live, one reading at a time. Each row is what `estimate` gives for the rows so far.

    A fault such as a frozen sensor takes some rows to show. Only from then on are rows flagged as
    `excluded`, whereas `estimate` on the whole series flags the fault from its start.

    It keeps two days of rows, or eight with a measured albedo, and so needs constant memory.

    Parameters
    ----------
    latitude, longitude, altitude, tilt, azimuth, albedo, transposition, stamp, coefficients, config
        As in `estimate`.
    model : str, optional
        As in `estimate`, but only one that reads no later rows.
    interval : int, optional
        The minutes from one reading to the next, from 1 to 60. Give it for coarse data. Otherwise
        the first readings show it, and the first two are taken as minutes.

    Raises
    ------
    PyranodeError
        If an argument cannot be used.

    Examples
    --------
    >>> import pyranode
    >>> stream = pyranode.Stream(latitude=35.7, longitude=139.5, tilt=35, azimuth=180)
    >>> row = stream.update("2026-06-21T12:00+09:00", 150)
    >>> row["sky"], round(float(row["poa_global"]), -1)
    ('overcast', 140.0)
    """

    def __init__(
        self,
        *,
        latitude: float | None = None,
        longitude: float | None = None,
        altitude: float | None = None,
        tilt: float | None = None,
        azimuth: float | None = None,
        albedo: float | Sequence[float] | str | None = None,
        model: str | None = None,
        transposition: str | None = None,
        stamp: str | None = None,
        coefficients: FilePath | None = None,
        config: FilePath | None = None,
        interval: int | None = None,
    ) -> None:
        site = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
        plane = {"tilt": tilt, "azimuth": azimuth, "albedo": albedo, "transposition": transposition}
        self._settings = settings_of(site, plane, config, coefficients, {})
        check_stamp(stamp or "start")
        if interval is not None and interval not in range(1, COARSEST_MINUTES + 1):
            raise PyranodeError(f"interval cannot be {interval!r:.40}. Give 1 to 60 minutes.")
        chosen, notices = self._settings.model_for(model, interval or 1)
        if chosen not in models.NAMES and not needs_only_the_past(chosen):
            raise PyranodeError(
                f"{chosen} reads later rows, which a Stream does not have. Leave the model out, or "
                "call estimate on the whole series."
            )
        warn([*self._settings.warnings, *notices])
        keep = max(
            reach(chosen, interval or COARSEST_MINUTES, [self._settings.plant], True)[0],
            _CHECKED_MINUTES,
        )
        self._recent = Recent(keep, stamp or "start", interval and int(interval))
        self._asked, self._assumed = model, None if stamp else "start"
        self._faults: set[int] = set()  # the tests that the last row failed
        self._has_ghi = False  # until it has, a sensor in a plane stands in
        self._day: int | None = None
        self._warned_of: set[str] = set()

    def update(
        self, time: str | datetime.datetime, ghi: float | None, **others: float | None
    ) -> pd.Series:
        """Take the next reading, and return its row.

        Parameters
        ----------
        time : datetime or str
            Its stamp, with a zone, and later than the last one. Gaps are allowed.
        ghi : float or None
            Global horizontal irradiance in W/m². None or NaN is a missing value. For a station
            that has only a sensor in the plane, always give None, and `poa`: GHI is then derived,
            as in `estimate`. After one GHI that is a number or NaN, it never is again.
        **others : float
            Any of `ghi_sd`, `ghi_min`, `ghi_max`, `ghi_up` and `albedo`, or a channel that helps
            to judge GHI, as `estimate` uses them.

        Returns
        -------
        Series
            With the columns of `estimate`, and named by the UTC start of its interval. Readings
            that come faster than one a minute give the row of their minute so far.

        Raises
        ------
        PyranodeError
            If the reading cannot be used. The stream then stays as it was.

        Warns
        -----
        PyranodeWarning
            After a day whose light does not fit the sun, once for each cause; and when GHI
            ceases to be sound.
        """
        recent, (plant, coefficients, _) = self._recent, self._settings
        has_ghi = self._has_ghi or ghi is not None
        given = {"ghi": ghi, **others} if has_ghi else others
        values = {name: _number(name, each, plant.sensors or ()) for name, each in given.items()}
        step = recent.step
        recent.add(_milliseconds(time), values)
        self._has_ghi, columns = has_ghi, dict(recent.columns)
        if not has_ghi and sensor_planes(plant, columns):
            del columns["ghi"]
        observed = Observed(plant, recent.minutes, columns, recent.step)
        model, notices = self._settings.model_for(self._asked, recent.step)
        if recent.step != step:
            words = f"Rows are {recent.step} minutes apart, but the first were split as {step}."
            warn([f"{words} Give the Stream its interval.", *notices])
        warn(self._new_warnings(observed))

        tally = Tally()
        (row,) = tally.of_results(results_of(observed, plant, model, coefficients, since=-1))
        faults = {number for _, number, _ in failures(row)}
        warn(tally.warnings(plant.longitude) if faults - self._faults else [])
        self._faults = faults
        return public(row, "minutes").iloc[-1]

    def _new_warnings(self, observed: Observed) -> list[str]:
        """Check the kept rows against the sun when a solar day begins, and return new warnings."""
        recent, plant = self._recent, self._settings.plant
        day = int(recent.minutes[-1] + round(4 * plant.longitude)) // MINUTES_PER_DAY
        before, self._day = self._day, day
        if "ghi" not in observed and "derived" not in self._warned_of:
            self._warned_of.add("derived")
            return origin_of_ghi(plant, observed.columns)
        if before in (None, day):
            return []
        problems = input_problems(observed, self._assumed)
        new = [each.as_warning() for each in problems if each.test not in self._warned_of]
        self._warned_of |= {each.test for each in problems}
        return new
