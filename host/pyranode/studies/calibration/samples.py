"""Training samples: the models' inputs, each with a measured diffuse fraction and a weight."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.irradiance.separation.window_net import Inputs
from pyranode_core.kernels.tables import FIRST_WINDOW_INPUT, INPUTS, INPUTS_PER_WINDOW


@dataclass(frozen=True)
class Samples:
    """Intervals to learn from. `inputs` has the shape (rows, inputs); the rest are by row.

    `weight` is how much a row counts in a fit. It grows with GHI².
    """

    inputs: Inputs
    kt_e4: Ints
    mf_e4: Ints
    fraction: Floats  # as measured: two sensors can disagree, and put it above 1
    weight: Floats

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, rows: Ints | Bools) -> "Samples":
        return Samples(*(getattr(self, field.name)[rows] for field in fields(self)))

    def drawn(self, count: int, random: np.random.Generator) -> "Samples":
        """Return `count` rows, drawn by weight with replacement, which then all weigh the same."""
        rows = random.choice(len(self), count, p=self.weight / self.weight.sum())
        return replace(self.take(rows), weight=np.ones(count))

    def first_inputs(self, count: int) -> "Samples":
        """Return these samples with only their first `count` inputs, for a smaller network."""
        return replace(self, inputs=np.ascontiguousarray(self.inputs[:, :count]))

    def weighing(self, total: float) -> "Samples":
        """Return these samples with their weights scaled to add up to `total`."""
        return replace(self, weight=self.weight * (total / self.weight.sum()))


def vary_level(inputs: Inputs, deviation: float, random: np.random.Generator) -> None:
    """Scale each row's kc and its window means in place, as a brighter or a hazier sky would.

    The factor is drawn from a normal distribution about 1, with this standard `deviation`.
    """
    levels = [1, *range(FIRST_WINDOW_INPUT, INPUTS, INPUTS_PER_WINDOW)]
    inputs[:, levels] = inputs[:, levels] * random.normal(1, deviation, (len(inputs), 1))


def joined(parts: Sequence[Samples]) -> Samples:
    return Samples(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Samples)))


def samples_of(measured: FixedPointRows, fraction: Floats, inputs: Inputs | None = None) -> Samples:
    """Return the samples of the daylight rows whose measured diffuse `fraction` is not NaN.

    `inputs` has the shape (inputs, daylight rows), and is by default the logger's.
    """
    inputs = measured.net_inputs if inputs is None else inputs
    known = measured.daylight & ~np.isnan(fraction)
    # The error in W/m² is what counts; the floor keeps dim minutes from being ignored.
    brightness = (measured.light_dw[known] / 5000) ** 2 + 0.05
    return Samples(
        inputs.T[known[measured.daylight]],
        measured.kt_e4[known],
        measured.mf_e4[known],
        fraction[known],
        brightness,
    )
