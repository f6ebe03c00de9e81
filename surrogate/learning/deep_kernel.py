"""A deep kernel: a process that sees the coordinates through a small feature network.

f(x) = the sum over j of weight_j kernel(|network(x) - centre_j|), for x of [label, coordinate]. The
network stretches space where the price has most shape, and straightens its ridges. Wilson, Hu,
Salakhutdinov and Xing 2016, "Deep kernel learning"; Snelson and Ghahramani 2006, "Sparse Gaussian
processes using pseudo-inputs".
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.special import expit

from pricing_core.arrays import Array, Indices, Mask, Singles
from surrogate.common.threads import one_blas_thread
from surrogate.expressions.graph import Kernel, Process
from surrogate.learning import backpropagation
from surrogate.learning.soap import minimise

_BATCHES_TO_A_DRAW = 200
_MOST_EMPHASIS = 10
_NOISE_MEMORY = 50
_BATCH, _UNITS_TO_A_BATCH = 1024, 64
"""The optimiser's work grows with the cube of a layer's units, so a wide one has larger batches."""
_ROWS_AT_ONCE = 8192


class Loss(Protocol):
    def batches(self, size: int, random: np.random.Generator) -> Iterator[Indices]:
        """The rows of each batch, without end."""

    def __call__(self, values: Singles, rows: Indices) -> tuple[float, Singles]:
        """The loss of the process's `values` at these rows, and its slope in each."""


class CharbonnierLoss:
    """Scale times the process should be each value, or no more than it where that is `floored`.

    The loss is quadratic up to the noise and linear beyond (Charbonnier's), so that no batch is
    thrown by the few worst labels in it. Those are drawn more often instead.

    Attributes:
        noise: What all labels have besides their own errors. It follows the fit's error.
    """

    def __init__(
        self, scales: Array, values: Array, errors: Array, floored: Mask, noise: float
    ) -> None:
        self._scales, self._targets, self._variances = _singles(scales, values, errors**2)
        self._floored, self.noise = floored, noise
        self._last_errors = np.ones_like(self._targets)

    def batches(self, size: int, random: np.random.Generator) -> Iterator[Indices]:
        count = _BATCHES_TO_A_DRAW * size
        while True:
            emphasis = np.sqrt(self._last_errors / (self._last_errors.mean() + 1e-30))
            chances = np.cumsum(1 + np.minimum(emphasis, _MOST_EMPHASIS), dtype=float)
            evenly = (np.arange(count) + random.random()) * (chances[-1] / count)
            yield from random.permutation(np.searchsorted(chances[:-1], evenly)).reshape(-1, size)

    def __call__(self, values: Singles, rows: Indices) -> tuple[float, Singles]:
        scales, weights = self._scales[rows], 1 / (self._variances[rows] / self.noise**2 + 1)
        errors = values * scales - self._targets[rows]
        errors[self._floored[rows] & (errors < 0)] = 0
        self._last_errors[rows] = np.abs(errors) * np.sqrt(weights)
        weights /= np.hypot(1, errors / self.noise)
        gradient = weights / weights.sum() * errors
        error = math.sqrt(float(gradient @ errors) + 1e-20)
        self.noise += (error - self.noise) / _NOISE_MEMORY
        return error, gradient * scales / error


class LaplaceScaleLoss:
    """1 + scale exp(3 process) should be the mean of each size, by an exponential's likelihood."""

    def __init__(self, scales: Array, sizes: Array) -> None:
        self._scales, self._sizes = _singles(scales, sizes)

    def batches(self, size: int, random: np.random.Generator) -> Iterator[Indices]:
        while True:
            yield random.integers(len(self._sizes), size=size)

    def __call__(self, values: Singles, rows: Indices) -> tuple[float, Singles]:
        excess = self._scales[rows] * np.exp(np.minimum(3 * values, 30))
        ratios = self._sizes[rows] / (1 + excess)
        slopes = 3 * (1 - ratios) * excess / (1 + excess) / len(rows)
        return float(np.mean(ratios + np.log1p(excess))), slopes


def _singles(*arrays: Array) -> list[Singles]:
    return [array.astype(np.float32) for array in arrays]


class Architecture(NamedTuple):
    """The units of each hidden layer, the coordinates that come out, and the learned centres."""

    hidden: tuple[int, ...]
    outputs: int
    centres: int


@dataclass(frozen=True)
class DeepKernel:
    """`matrices` are the layers, the centres and their weights, which `train` moves in place."""

    kernel: Kernel
    matrices: list[Singles]
    random: np.random.Generator

    @classmethod
    def initial(cls, kernel: Kernel, width: int, size: Architecture) -> Self:
        random = np.random.default_rng(0)

        def drawn(rows: int, columns: int, deviation: float) -> Singles:
            return random.normal(0, deviation, (rows, columns)).astype(np.float32)

        sizes = pairwise((width, *size.hidden, size.outputs))
        layers = [drawn(below + 1, units, below**-0.5) for below, units in sizes]
        centres, weights = drawn(size.centres, size.outputs, 1.0), drawn(size.centres, 1, 0.1)
        return cls(kernel, [*layers, centres, weights], random)

    def with_kernel(self, kernel: Kernel) -> Self:
        """A copy with another kernel, to be trained further."""
        matrices = [matrix.copy() for matrix in self.matrices]
        return replace(self, kernel=kernel, matrices=matrices, random=np.random.default_rng(1))

    def train(self, points: Array, loss: Loss, steps: int, rate: float, decay: float = 0) -> None:
        """The hidden layers' weights, but not their biases, shrink by `decay` times the rate."""
        decays = [(layer[:-1], decay) for layer in self.matrices[:-3] if decay]
        units = self.matrices[0].shape[1]
        count = min(_BATCH * max(units // _UNITS_TO_A_BATCH, 1), 4 * len(points))
        batch, inputs = Minibatch(self, count), np.ascontiguousarray(points, np.float32)
        batches = loss.batches(count, self.random)

        def gradients() -> list[Singles]:
            rows = next(batches)
            value, slopes = loss(batch.values(inputs, rows), rows)
            return batch.gradients(slopes, penalty=abs(value) / count)

        with one_blas_thread():
            minimise(gradients, self.matrices, steps, rate, decays)

    def embed(self, points: Array) -> Array:
        """Where the kernel sees `points`, in double precision."""
        layers, starts = self.process().network, range(0, len(points), _ROWS_AT_ONCE)
        return np.vstack([_through(layers, points[at : at + _ROWS_AT_ONCE]) for at in starts])

    def process(self) -> Process:
        *layers, centres, weights = (matrix.astype(float) for matrix in self.matrices)
        return Process(self.kernel, centres, weights.ravel(), tuple(layers))


class Minibatch:
    """Room for a pass forward over `count` points, and then for one back."""

    def __init__(self, deep: DeepKernel, count: int) -> None:
        *self._layers, self._centres, self._weights = deep.matrices
        self._matern = deep.kernel == "matern52"

        def room(rows: int) -> Singles:
            return np.ones((rows, count), np.float32)

        self._inputs = [room(len(layer)) for layer in self._layers]
        self._slopes = [room(layer.shape[1]) for layer in self._layers[:-1]]
        self._features = room(self._centres.shape[1] + 1)
        self._kernel, self._derivatives = room(len(self._centres)), room(len(self._centres))
        self._nearest = np.zeros(count, np.int32)

    def values(self, points: Singles, rows: Indices) -> Singles:
        layers, inputs = self._layers, self._inputs
        outputs = self._kernel, self._derivatives, self._nearest
        backpropagation.gather(points, rows, inputs[0])
        for depth, slopes in enumerate(self._slopes):
            backpropagation.activate(layers[depth], inputs[depth], inputs[depth + 1], slopes)
        np.matmul(layers[-1].T, inputs[-1], self._features[:-1])
        backpropagation.evaluate(self._centres, self._features, self._matern, *outputs)
        return np.asarray(self._weights[:, 0] @ self._kernel)

    def gradients(self, slopes: Singles, penalty: float) -> list[Singles]:
        """The gradient in each matrix of a loss that has these slopes in the last `values`."""
        of_centres, above = backpropagation.to_features(
            self._centres,
            self._weights,
            self._features,
            self._derivatives,
            slopes,
            self._nearest,
            penalty,
        )
        gradients = [of_centres, self._kernel @ slopes[:, None]]
        for depth in reversed(range(len(self._layers))):
            gradients.insert(0, self._inputs[depth] @ above.T)
            if depth:
                above = backpropagation.back(self._layers[depth], above, self._slopes[depth - 1])
        return gradients


def _through(layers: tuple[Array, ...], values: Array) -> Array:
    for depth, layer in enumerate(layers):
        values = (values * expit(values) if depth else values) @ layer[:-1] + layer[-1]
    return values
