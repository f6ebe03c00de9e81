"""A process whose kernel sees the coordinates through a small network, learned with its centres.

f(x) = the sum over j of weight_j kernel(|warp(x) - centre_j|), for x of [label, coordinate]. The
warp stretches space where the price has most shape, and straightens its ridges. Wilson, Hu,
Salakhutdinov and Xing 2016, "Deep kernel learning"; Snelson and Ghahramani 2006, "Sparse Gaussian
processes using pseudo-inputs".
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import expit

from pricing_core import Array
from surrogate.expressions.graph import Kernel, Process
from surrogate.learning import backpropagation
from surrogate.learning.objectives import Objective
from surrogate.learning.process import one_thread
from surrogate.learning.soap import minimise

_BATCH = 1024
_ROWS_AT_ONCE = 8192


class Size(NamedTuple):
    """The units of each hidden layer, the coordinates that come out, and the learned centres."""

    hidden: tuple[int, ...]
    outputs: int
    centres: int


@dataclass(frozen=True)
class Warped:
    """`matrices` are the layers, the centres and their weights, which `train` moves in place."""

    kernel: Kernel
    matrices: list[Any]
    random: np.random.Generator

    @classmethod
    def initial(cls, kernel: Kernel, width: int, size: Size) -> Self:
        random = np.random.default_rng(0)

        def drawn(rows: int, columns: int, deviation: float) -> Any:
            return random.normal(0, deviation, (rows, columns)).astype(np.float32)

        sizes = pairwise((width, *size.hidden, size.outputs))
        layers = [drawn(below + 1, units, below**-0.5) for below, units in sizes]
        centres, weights = drawn(size.centres, size.outputs, 1.0), drawn(size.centres, 1, 0.1)
        return cls(kernel, [*layers, centres, weights], random)

    def with_kernel(self, kernel: Kernel) -> Self:
        """A copy, to be trained further."""
        matrices = [matrix.copy() for matrix in self.matrices]
        return replace(self, kernel=kernel, matrices=matrices, random=np.random.default_rng(1))

    def train(self, points: Array, objective: Objective, steps: int, rate: float) -> None:
        count = min(_BATCH, 4 * len(points))
        batch, inputs = Batch(self, count), np.ascontiguousarray(points, np.float32)
        batches = objective.batches(count, self.random)

        def gradients() -> list[Any]:
            rows = next(batches)
            value, slopes = objective(batch.values(inputs, rows), rows)
            return batch.gradients(slopes, tether=abs(value) / count)

        with one_thread():
            minimise(gradients, self.matrices, steps, rate)

    def place(self, points: Array) -> Array:
        """Where the kernel sees `points`, in double precision."""
        layers, starts = self.process().warp, range(0, len(points), _ROWS_AT_ONCE)
        return np.vstack([_through(layers, points[at : at + _ROWS_AT_ONCE]) for at in starts])

    def process(self) -> Process:
        *layers, centres, weights = (matrix.astype(float) for matrix in self.matrices)
        return Process(self.kernel, centres, weights.ravel(), tuple(layers))


class Batch:
    """Room for a pass forward over `count` points, and then for one back."""

    def __init__(self, warped: Warped, count: int) -> None:
        *self._layers, self._centres, self._weights = warped.matrices
        self._matern = warped.kernel == "matern52"

        def room(rows: int) -> Any:
            return np.ones((rows, count), np.float32)

        self._reads = [room(len(layer)) for layer in self._layers]
        self._slopes = [room(layer.shape[1]) for layer in self._layers[:-1]]
        self._placed = room(self._centres.shape[1] + 1)
        self._kernel, self._falls = room(len(self._centres)), room(len(self._centres))
        self._strays = np.zeros(count, np.int32)

    def values(self, points: Any, rows: Any) -> Any:
        layers, reads, found = self._layers, self._reads, (self._kernel, self._falls, self._strays)
        backpropagation.gather(points, rows, reads[0])
        for depth, slopes in enumerate(self._slopes):
            backpropagation.activate(layers[depth], reads[depth], reads[depth + 1], slopes)
        np.matmul(layers[-1].T, reads[-1], self._placed[:-1])
        backpropagation.evaluate(self._centres, self._placed, self._matern, *found)
        return self._weights[:, 0] @ self._kernel

    def gradients(self, slopes: Any, tether: float) -> list[Any]:
        """In each matrix, of a loss with these slopes in the last `values`."""
        of_centres, above = backpropagation.to_places(
            self._centres, self._weights, self._placed, self._falls, slopes, self._strays, tether
        )
        found = [of_centres, self._kernel @ slopes[:, None]]
        for depth in reversed(range(len(self._layers))):
            found.insert(0, self._reads[depth] @ above.T)
            if depth:
                above = backpropagation.back(self._layers[depth], above, self._slopes[depth - 1])
        return found


def _through(layers: tuple[Array, ...], values: Array) -> Array:
    for depth, layer in enumerate(layers):
        values = (values * expit(values) if depth else values) @ layer[:-1] + layer[-1]
    return values
