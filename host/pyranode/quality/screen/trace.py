"""What a test of the screen is given: one channel's values, with the sun of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.station.roles import ROLES, Role
from pyranode.station.site import PLAIN_SENSORS, Plant, Sensor, Site
from pyranode_core.dates import MINUTES_PER_DAY
from pyranode_core.fixed import TURN_Q24
from pyranode_core.flags import CLOCK_SUSPECT

REACH_MINUTES = 22 * 60  # so that a row, with any that overlap it, touches only the next day
# A hasty screen has a row, the 20 minutes before it, and one row from each of so long before.
HASTY_ROWS, HASTY_SAMPLES_MINUTES = 15, (120, 360)
NIGHT_OFFSET = 30  # W/m², which a sound sensor may read in the dark
_RADIANS_A_MINUTE = 2 * np.pi / MINUTES_PER_DAY


@dataclass(frozen=True)
class Trace:
    """The rows in which one channel has a value. Every array has an item for each of them."""

    role: Role
    rows: Ints  # their indices among all rows
    minutes: Ints  # their starts, since 1970
    step: int  # their length in minutes
    values: Floats  # rounded as the store keeps them, so that a file and its import agree
    factors: Floats | None  # by which the operator has multiplied them
    flags: Ints  # as the logger or the store raised them
    cos_zenith: Floats  # at the middle of the interval
    level: Floats  # cos zenith is this, plus `swing` times the cosine of the hour angle
    swing: Floats
    climb: Floats  # by how much cos zenith changes within the interval, up or down
    normal: Floats  # the extraterrestrial normal irradiance, in W/m²
    peak_kw: Floats  # the plant's rating, or NaN
    hasty: bool
    others: Mapping[str, Floats] = field(default_factory=dict)  # by role; NaN unless sound
    peers: Sequence[Floats] = ()  # the other sensors of the same quantity, likewise

    @property
    def none(self) -> Bools:
        return np.zeros(len(self.values), np.bool_)

    @property
    def as_measured(self) -> "Trace":
        """The trace without the operator's factors, which would hide its rounding and its codes."""
        if self.factors is None:
            return self
        values, peak_kw = np.round(self.values / self.factors, 2), self.peak_kw / self.factors
        return replace(self, values=values, peak_kw=peak_kw, factors=None)

    @cached_property
    def highest(self) -> Floats:
        """The greatest cos zenith within the interval."""
        return self.cos_zenith + self.climb / 2

    @cached_property
    def above_air(self) -> Floats:
        """The light on a level surface above the atmosphere, in W/m²."""
        return self.normal * np.maximum(self.cos_zenith, 0)

    @cached_property
    def counts(self) -> Ints:
        """The values in hundredths of their unit."""
        return np.rint(100 * self.values).astype(np.int64)

    @cached_property
    def _near(self) -> Bools:
        return np.diff(self.minutes, prepend=-2 * REACH_MINUTES) < REACH_MINUTES

    def runs(self, continues: Bools) -> "Runs":
        """Return the runs of rows in which each `continues` the one before. A long gap ends one."""
        return Runs(np.flatnonzero(~(continues & self._near)), len(continues))

    def runs_of(self, marked: Bools) -> "Runs":
        """Return the runs of `marked` rows, and those of the rows between."""
        return self.runs(marked == np.roll(marked, 1))


class Runs:
    """Rows cut into runs, which begin at the indices `firsts`."""

    def __init__(self, firsts: Ints, rows: int) -> None:
        self.firsts, self.lengths = firsts, np.diff(firsts, append=rows)

    def sums(self, values: Floats | Bools) -> Floats:
        return np.add.reduceat(values, self.firsts, dtype=np.float64)

    def rows(self, chosen: Bools) -> Bools:
        """Mark the rows of the `chosen` runs."""
        return np.repeat(chosen, self.lengths)


def sensors_of(observed: Observed, plant: Site | None = None) -> dict[str, Sensor]:
    """Return what each column measures that is a channel, by a plant or else by the rows' site."""
    plant = plant or observed.site
    known = plant.sensor_of if isinstance(plant, Plant) else PLAIN_SENSORS.get
    return {name: sensor for name in observed.columns if (sensor := known(name))}


def traces_of(
    observed: Observed, sensors: Mapping[str, Sensor], peak_kw: Floats | float | None, hasty: bool
) -> dict[str, Trace]:
    """Return a trace for each of the channels in `sensors`."""
    sun, site, found = observed.sun, observed.site, {}
    level = np.sin(np.radians(sun.latitude)) * sun.sin_declination
    swing = np.cos(np.radians(sun.latitude)) * np.sqrt(1 - sun.sin_declination**2)
    turn = np.abs(np.sin((sun.hour_angle_q24 * (2 * np.pi / TURN_Q24)).astype(np.float32)))
    climb, normal = swing * turn * (_RADIANS_A_MINUTE * observed.step), sun.normal_dw / 10
    rating = site.peak_kw if isinstance(site, Plant) else np.nan
    peak = np.broadcast_to(rating if peak_kw is None else peak_kw, len(observed))
    nothing = np.zeros(len(observed), np.int64)
    clock = observed.flags.get("ghi", nothing) & CLOCK_SUSPECT  # which is that of the whole row
    for name, sensor in sensors.items():
        rows = np.flatnonzero(~np.isnan(observed[name]))
        own = rows if len(rows) < len(observed) else slice(None)
        factors = observed.factors[name][own] if name in observed.factors else None
        values = observed[name][own].clip(-1e8, 1e8)
        values = np.round(values, 1 if name == "ghi" else 2) if factors is None else values
        found[name] = Trace(
            ROLES[sensor.role], rows, observed.minutes[own], observed.step, values, factors,
            (observed.flags.get(name, nothing) | clock)[own], observed.cos_zenith[own],
            level[own], swing[own], climb[own], normal[own], peak[own], hasty,
        )  # fmt: skip
    return found
