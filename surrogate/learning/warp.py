"""A process whose kernel sees the coordinates through a small network, learned with its centres.

f(x) = the sum over j of weight_j kernel(|warp(x) - centre_j|), for x of [label, coordinate]. The
warp stretches space where the price has most shape, and straightens its ridges. Wilson, Hu,
Salakhutdinov and Xing 2016, "Deep kernel learning"; Snelson and Ghahramani 2006, "Sparse Gaussian
processes using pseudo-inputs".
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import torch

from pricing_core import Array
from surrogate.expressions.graph import Kernel, Process
from surrogate.learning.process import one_thread
from surrogate.learning.soap import minimise

_BATCH = 1024
_ROWS_AT_ONCE = 8192
_REACH = 2.0

Loss = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]
"""Of the values at a batch of rows, and the numbers of those rows."""


class Size(NamedTuple):
    """The units of each hidden layer, the coordinates that come out, and the learned centres."""

    hidden: tuple[int, ...]
    outputs: int
    centres: int


@dataclass(frozen=True)
class Warped:
    """Its tensors are in single precision, and `train` moves them in place."""

    kernel: Kernel
    layers: list[torch.Tensor]
    centres: torch.Tensor
    weights: torch.Tensor
    random: torch.Generator

    @classmethod
    def initial(cls, kernel: Kernel, width: int, size: Size) -> Self:
        random = torch.Generator().manual_seed(0)

        def drawn(rows: int, columns: int, deviation: float) -> torch.Tensor:
            normal = torch.randn(rows, columns, generator=random, dtype=torch.float32)
            return (normal * deviation).requires_grad_()

        sizes = pairwise((width, *size.hidden, size.outputs))
        layers = [drawn(below + 1, units, below**-0.5) for below, units in sizes]
        centres, weights = drawn(size.centres, size.outputs, 1.0), drawn(size.centres, 1, 0.1)
        return cls(kernel, layers, centres, weights, random)

    def with_kernel(self, kernel: Kernel) -> Self:
        """A copy, to be trained further."""
        *layers, centres, weights = (m.detach().clone().requires_grad_() for m in self._matrices)
        random = torch.Generator().manual_seed(1)
        return replace(
            self, kernel=kernel, layers=layers, centres=centres, weights=weights, random=random
        )

    def train(self, points: Array, loss: Loss, steps: int, rate: float) -> None:
        inputs = torch.from_numpy(points.astype(np.float32))

        def on_a_batch() -> torch.Tensor:
            rows = torch.randint(
                len(inputs), (min(_BATCH, 4 * len(inputs)),), generator=self.random
            )
            exponents = self._exponents(inputs[rows])
            found = loss(self._values(exponents), rows)
            # Out of reach of every centre the process is flat, and no gradient leads a point back.
            strayed = (-exponents.max(dim=1).values - _REACH**2 / 2).relu().mean()
            return found + strayed * found.detach().abs()

        with one_thread():
            minimise(on_a_batch, self._matrices, steps, rate)

    def place(self, points: Array) -> Array:
        """Where the kernel sees `points`, in double precision."""
        layers = [layer.detach().double() for layer in self.layers]
        batches = torch.from_numpy(points).split(_ROWS_AT_ONCE)
        return torch.cat([_through(layers, batch) for batch in batches]).numpy()

    def process(self) -> Process:
        *layers, centres, weights = (m.detach().double().numpy() for m in self._matrices)
        return Process(self.kernel, centres, weights.ravel(), tuple(layers))

    @property
    def _matrices(self) -> list[torch.Tensor]:
        return [*self.layers, self.centres, self.weights]

    def _exponents(self, points: torch.Tensor) -> torch.Tensor:
        """Minus half the squared distances, as [point, centre]."""
        placed, centres = _through(self.layers, points), self.centres
        exponents = torch.addmm(centres.square().sum(1) / -2, placed, centres.T)
        return exponents - placed.square().sum(1, keepdim=True) / 2

    def _values(self, exponents: torch.Tensor) -> torch.Tensor:
        if self.kernel == "squared_exponential":
            return (exponents.exp() @ self.weights)[:, 0]
        r = (-10 * exponents).clamp(min=1e-6).sqrt()
        return (((1 + r + r * r / 3) * (-r).exp()) @ self.weights)[:, 0]


def _through(layers: list[torch.Tensor], values: torch.Tensor) -> torch.Tensor:
    for depth, layer in enumerate(layers):
        values = torch.nn.functional.silu(values) if depth else values
        values = torch.addmm(layer[-1], values, layer[:-1])
    return values
