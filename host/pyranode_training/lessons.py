"""Turning one station's measurements into training samples, at each interval."""

import numpy as np

from pyranode.irradiance.separation import host_nets
from pyranode.studies.calibration.samples import Samples, joined, samples_of
from pyranode_training.stations import Measured

_COARSE_STEPS = (2, 3, 5, 10, 15, 30, 60)
_MINUTES_A_STATION = (150_000, 500_000)  # a short station is copied, and a long one cut
_COARSE_ROWS_A_WEIGHT = 100


def minute_samples(station: Measured) -> Samples:
    """Return the samples of a one-minute station, from copies with other loggers' errors.

    They have the inputs of `hindsight-net`, which begin with those of the logger's network.
    """
    random, (least, most) = station.random(1), _MINUTES_A_STATION
    part = station.shortened(most, random)
    copies = (
        part.as_another_logger(random) for _ in range(min(least // part.sound_minutes + 1, 16))
    )
    samples = joined(
        [samples_of(copy, part.fraction, host_nets.inputs(copy, True)) for copy in copies]
    )
    # A day of minutes already teaches much, so length counts for less than it does in hours.
    return samples.weighing(station.weight**0.6)


def at_step(station: Measured, step: int, rows: int, random: np.random.Generator) -> list[Measured]:
    """Return a station averaged to `step` minutes, with about `rows` usable intervals in all.

    A short station is averaged up to eight times, each from a random offset. The list is empty if
    `step` is no multiple of the station's own.
    """
    if step % station.step:
        return []
    part = station.shortened(rows * step, random)
    count = int(np.clip(round(rows * step / max(part.sound_minutes, 1)), 1, 8))
    offsets = random.integers(step // station.step, size=count) * station.step
    parts = (part.averaged(step, offset) for offset in offsets.tolist())
    return [each for each in parts if each.sound_minutes]


def coarse_samples(station: Measured) -> list[Samples]:
    """Return a station's samples at each longer step that it can give, with hindsight's inputs."""
    random, found = station.random(2), []
    for step in _COARSE_STEPS:
        samples = []
        for part in at_step(station, step, round(_COARSE_ROWS_A_WEIGHT * station.weight), random):
            copy = part.as_another_logger(random, days_a_gain=10, rows_a_gap=300)
            samples.append(samples_of(copy, part.fraction, host_nets.inputs(copy, True)))
        if sum(map(len, samples)):
            found.append(joined(samples).weighing(station.weight))
    return found
