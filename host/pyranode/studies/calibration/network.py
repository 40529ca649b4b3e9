"""The network in floating point: fitting it, and turning it into the logger's integers.

It has its own few lines of Adam because scikit-learn can neither leave out the error of an output
that will be clipped, nor pull the weights towards those that they started from.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation.window_net import Inputs, layers_of
from pyranode.studies.calibration.samples import Samples
from pyranode_core.coefficients import Coefficients, cannot_overflow
from pyranode_core.kernels.tables import MAX_ACTIVATION
from pyranode_core.limits import ONE_E4

_BATCH = 512
_MAX_WEIGHT = 32767
_LEAST_SPREAD = 400  # of an input, so that one which seldom moves is not blown up


@dataclass(frozen=True)
class Schedule:
    """The number of Adam steps, the first learning rate, and the weight decay `pull`.

    The rate falls linearly to zero. The decay draws the weights to zero or, with `towards_start`,
    all parameters to their values before the fit.
    """

    steps: int
    rate: float
    pull: float
    towards_start: bool = False


class Network:
    """A network of ReLU layers, from inputs of shape (rows, inputs) to a diffuse fraction.

    Each input is standardised by its `centre` and `spread`. `parameters` alternate each layer's
    weights, of shape (inputs, neurons), and its biases.
    """

    def __init__(self, centre: Floats, spread: Floats, parameters: list[Floats]) -> None:
        self._centre, self._spread = centre.astype(np.float32), spread.astype(np.float32)
        self.parameters = [values.astype(np.float32) for values in parameters]

    @classmethod
    def untrained(
        cls, inputs: Inputs, hidden: tuple[int, ...], random: np.random.Generator
    ) -> "Network":
        """Return a network with random weights, and `hidden` neurons in its hidden layers."""
        parameters: list[Floats] = []
        for width, neurons in pairwise((inputs.shape[1], *hidden, 1)):
            parameters += [random.normal(0, width**-0.5, (width, neurons)), np.zeros(neurons)]
        parameters[-2:] = [0.1 * parameters[-2], np.array([0.5])]
        some = inputs[:: len(inputs) // 100_000 + 1]
        return cls(some.mean(axis=0), np.maximum(some.std(axis=0), _LEAST_SPREAD), parameters)

    @classmethod
    def of(cls, coefficients: Coefficients, inputs: Inputs) -> "Network":
        """Return a coefficient file's network, scaled so one learning rate suits all layers."""
        centre, spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), _LEAST_SPREAD)
        layers, scale, shift = layers_of(coefficients.layers), spread, centre
        parameters: list[Floats] = []
        for number, (weights, biases) in enumerate(layers, 1):
            scaled = weights.T * scale[:, None]
            size = np.maximum(np.linalg.norm(scaled, axis=0), 1e-9)
            scale = np.array([ONE_E4]) if number == len(layers) else size
            parameters += [scaled / scale, (biases[:, 0] + weights @ shift) / scale]
            shift = np.zeros(len(scale))
        return cls(centre, spread, parameters)

    def _forward(self, inputs: Inputs) -> list[Floats]:
        """Return the standardised inputs, followed by the output of each layer."""
        values = [(inputs - self._centre) / self._spread]
        for index in range(0, len(self.parameters), 2):
            total = values[-1] @ self.parameters[index] + self.parameters[index + 1]
            values.append(total if index + 2 == len(self.parameters) else np.maximum(total, 0))
        return values

    def fraction(self, inputs: Inputs) -> Floats:
        return self._forward(inputs)[-1][:, 0].clip(0, 1)

    def _gradients(self, inputs: Inputs, wanted: Floats) -> list[Floats]:
        """Return the gradient of half the mean squared error, for each of `parameters`.

        An output above 1 is no error where 1 is wanted, as it will be clipped.
        """
        *values, output = self._forward(inputs)
        error = np.where((output > 1) & (wanted >= 1), 0, output - wanted) / np.float32(len(inputs))
        gradients: list[Floats] = []
        for layer in reversed(range(len(values))):
            gradients[:0] = [values[layer].T @ error, error.sum(axis=0)]
            if layer:
                error = (error @ self.parameters[2 * layer].T) * (values[layer] > 0)
        return gradients

    def fit(
        self,
        samples: Samples,
        schedule: Schedule,
        random: np.random.Generator,
    ) -> None:
        """Fit the parameters in place by Adam, on batches drawn by the samples' weights."""
        counts = random.multinomial(schedule.steps * _BATCH, samples.weight / samples.weight.sum())
        drawn = random.permutation(np.repeat(np.arange(len(samples), dtype=np.int32), counts))
        wanted = samples.fraction.clip(0, 1).astype(np.float32)[:, None]
        anchors = [values * schedule.towards_start for values in self.parameters]
        means = [np.zeros_like(values) for values in self.parameters]
        squares = [np.zeros_like(values) for values in self.parameters]
        for step, rows in enumerate(drawn.reshape(-1, _BATCH), 1):
            rate = schedule.rate * (1 - step / schedule.steps)
            unbiased = (1 - 0.999**step) ** 0.5 / (1 - 0.9**step)
            gradients = self._gradients(samples.inputs.take(rows, axis=0), wanted[rows])
            for values, gradient, mean, square, anchor in zip(
                self.parameters, gradients, means, squares, anchors, strict=True
            ):
                mean += 0.1 * (gradient - mean)
                square += 0.001 * (gradient * gradient - square)
                values -= rate * unbiased * mean / (np.sqrt(square) + 1e-8)
                if values.ndim == 2 or schedule.towards_start:
                    values -= rate * schedule.pull * (values - anchor)
                values[np.abs(values) < 1e-12] = mean[np.abs(mean) < 1e-20] = (
                    0  # denormals are slow
                )

    def quantised(self, inputs: Inputs) -> list[list[int]]:
        """Return the layers in integers, as `Coefficients.layers` holds them.

        Each hidden neuron is scaled so that these `inputs` use up to about half of its range.
        """
        values = self._forward(inputs[:: len(inputs) // 200_000 + 1])
        scale, shift, layers = self._spread.astype(np.float64), self._centre, []
        for layer, outputs in enumerate(values[1:]):
            weights = self.parameters[2 * layer] / scale[:, None]
            biases = self.parameters[2 * layer + 1] - shift @ weights
            # Half the range is kept for skies that training never saw.
            reach = np.maximum(outputs.max(axis=0), np.abs(self.parameters[2 * layer]).sum(axis=0))
            last = layer + 2 == len(values)
            scale = np.array([ONE_E4]) if last else MAX_ACTIVATION / 2 / np.maximum(reach, 0.01)
            layers.append(_integer_layer(weights * scale, biases * scale))
            shift = np.zeros(len(scale), np.float32)
        return layers


def _integer_layer(weights: Floats, biases: Floats) -> list[int]:
    """Return a layer with the most precision at which no sum can overflow."""
    for shift in reversed(range(21)):
        # Half a unit in the bias makes the shift round to nearest.
        rows = np.rint(np.column_stack([biases + 0.5, weights.T]) * 2**shift).astype(np.int64)
        safe = all(cannot_overflow(row[0], row[1:]) for row in rows.tolist())
        if safe and np.abs(rows[:, 1:]).max() <= _MAX_WEIGHT:
            return [*weights.shape, shift, *rows.ravel().tolist()]
    raise ArithmeticError("the fit has diverged")
