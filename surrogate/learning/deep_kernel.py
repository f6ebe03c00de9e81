"""A deep kernel: a process that sees the coordinates through a small feature network.

f(x) = the sum over j of weight_j kernel(|network(x) - centre_j|), for x of [label, coordinate]. The
network stretches space where the price has most shape, and straightens its ridges. Wilson, Hu,
Salakhutdinov and Xing 2016, "Deep kernel learning"; Snelson and Ghahramani 2006, "Sparse Gaussian
processes using pseudo-inputs".
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from pricing_core.arrays import Array, Indices, Singles
from surrogate.common.threads import one_blas_thread
from surrogate.expressions.graph import Kernel, Process
from surrogate.learning import backpropagation
from surrogate.learning.losses import Loss
from surrogate.learning.soap import minimise

_BATCH = 1024
_ROWS_AT_ONCE = 8192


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

    def train(self, points: Array, loss: Loss, steps: int, rate: float) -> None:
        count = min(_BATCH, 4 * len(points))
        batch, inputs = Minibatch(self, count), np.ascontiguousarray(points, np.float32)
        batches = loss.batches(count, self.random)

        def gradients() -> list[Singles]:
            rows = next(batches)
            value, slopes = loss(batch.values(inputs, rows), rows)
            return batch.gradients(slopes, penalty=abs(value) / count)

        with one_blas_thread():
            minimise(gradients, self.matrices, steps, rate)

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
