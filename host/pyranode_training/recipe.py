"""How the shipped networks are made.

Each is distilled from an ensemble: several teachers are fitted to the measurements, and one network
then learns their mean answer on a draw of rows, the lessons.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyranode.irradiance.separation import host_nets
from pyranode.irradiance.separation.choice import HINDSIGHT, NETWORKS
from pyranode.irradiance.separation.coefficients import Layers, pack, pack_networks
from pyranode.irradiance.separation.own_models import Fitted, network_name
from pyranode.studies.calibration.network import Network, Schedule
from pyranode.studies.calibration.refit import fit_table
from pyranode.studies.calibration.samples import Samples, joined, vary_level
from pyranode_core.coefficients import Coefficients
from pyranode_core.kernels.tables import INPUTS, ONE_Q12
from pyranode_core.models import DEFAULT
from pyranode_training.bounds import fit_bounds
from pyranode_training.lessons import coarse_samples, minute_samples
from pyranode_training.spread import spread_samples
from pyranode_training.stations import Measured

ROUNDS = 7  # six networks, and the bounds
STEPS = 10_000  # of fitting a teacher
_LESSONS = 800_000  # rows that the teachers answer
_RATE = 4e-3


@dataclass(frozen=True)
class _Plan:
    """A network's hidden layer sizes, its number of teachers, and their weight decay."""

    hidden: tuple[int, ...]
    teachers: int
    pull: float


_LOGGER = _Plan((32, 16), 6, 0.2)
_HOST = _Plan((64, 32), 4, 0.7)
_SPREAD = _Plan((24, 12), 4, 1.0)


def _distilled(samples: Samples, lessons: Samples, plan: _Plan, steps: int) -> Network:
    """Fit teachers to the samples, and return a network fitted to their mean on the lessons.

    Where data is thin, networks that differ only in their seed disagree, and their mean is better.
    """
    random = np.random.default_rng(1)

    def fitted(rows: Samples, schedule: Schedule) -> Network:
        network = Network.untrained(rows.inputs, plan.hidden, random)
        network.fit(rows, schedule, random)
        return network

    teachers = (fitted(samples, Schedule(steps, _RATE, plan.pull)) for _ in range(plan.teachers))
    answers = np.mean([teacher.fraction(lessons.inputs) for teacher in teachers], axis=0)
    return fitted(replace(lessons, fraction=answers), Schedule(3 * steps, _RATE, pull=0.02))


def _drawn(samples: Samples) -> Samples:
    return samples.drawn(min(_LESSONS, 2 * len(samples)), np.random.default_rng(2))


def _host_network(samples: Samples, plan: _Plan, steps: int) -> Layers:
    lessons = _drawn(samples)
    return _distilled(samples, lessons, plan, steps).quantised(lessons.inputs)


def train_logger(samples: Samples, steps: int = STEPS) -> tuple[bytes, Network]:
    """Return the bytes of a coefficient file, and its network before it was quantised."""
    samples, random = samples.first_inputs(INPUTS), np.random.default_rng(3)
    lessons = _drawn(samples)
    # Some lessons are moved to the high sun and the levels that the data has little of.
    moved = lessons.inputs[: len(lessons) // 5]
    moved[:, 0] = random.integers(moved[:, 0], ONE_Q12 + 1)
    vary_level(moved, 0.03, random)
    network = _distilled(samples, lessons, _LOGGER, steps)
    return pack(fit_table(samples), network.quantised(lessons.inputs)), network


def train(
    stations: Sequence[Measured],
    with_spread: Sequence[Measured],
    report: Callable[[int], None] = lambda _: None,
    steps: int = STEPS,
) -> dict[str, bytes]:
    """Return the contents of `coefficients.bin`, `networks.npz` and `bounds.json`, by name.

    `with_spread` are the stations that record GHI's spread within the minute. `report` is told how
    many of the `ROUNDS` are done.
    """
    networks: dict[str, Layers] = {}

    def add(name: str, samples: Samples, plan: _Plan, steps: int) -> None:
        report(len(networks) + 1)
        networks[name] = _host_network(samples, plan, steps)

    samples = joined([minute_samples(station) for station in stations if station.step == 1])
    data, _ = train_logger(samples, steps)
    add(HINDSIGHT, samples, _HOST, steps)
    samples = joined([each for station in stations for each in coarse_samples(station)])
    add(network_name(HINDSIGHT, 2), samples, _HOST, steps)
    add(network_name(DEFAULT, 2), samples.first_inputs(host_nets.past_inputs(2)), _HOST, steps)
    fitted = Fitted(Coefficients(data), networks)
    for model in NETWORKS:
        samples = joined([spread_samples(station, model, fitted) for station in with_spread])
        add(f"{model} spread", samples, _SPREAD, steps // 2)
    report(ROUNDS - 1)
    files = {"coefficients.bin": data, "networks.npz": pack_networks(networks)}
    return files | {"bounds.json": fit_bounds(stations, fitted).encode()}
