"""Adam in the eigenvectors of each matrix's own gradients.

Vyas, Morwani, Zhao, Shapira, Brandfonbrener, Janson and Kakade 2024, "SOAP: improving and
stabilizing Shampoo using Adam". Unlike theirs, this one finds the eigenvectors afresh by `eigh`,
which is cheap at our sizes.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pricing_core.arrays import Singles
from pricing_core.compiled import kernel

_MOMENTUM, _SQUARES, _MOMENTS = 0.95, 0.98, 0.99
_REFRESH = 20
_WARM_UP = 100


class _Matrix:
    """One matrix of parameters, with the running moments of its gradient."""

    def __init__(self, values: Singles) -> None:
        self.values = values
        self.mean, self.squares = np.zeros_like(values), np.zeros_like(values)
        self.rows, self.columns = (np.zeros((size, size), values.dtype) for size in values.shape)
        self.left, self.right = self.rows, self.columns

    def step(self, gradient: Singles, length: float, refresh: bool) -> None:
        _follow(gradient, self.mean, self.rows, self.columns)
        if refresh:
            self.left, self.right = map(_eigenvectors, (self.rows, self.columns))
        _descend(self.values, gradient, self.mean, self.squares, self.left, self.right, length)


@kernel
def _blend(average: Singles, latest: Singles, memory: float) -> None:
    kept, added = np.float32(memory), np.float32(1 - memory)
    for i in range(average.shape[0]):
        for j in range(average.shape[1]):
            average[i, j] = kept * average[i, j] + added * latest[i, j]


@kernel
def _follow(gradient: Singles, mean: Singles, rows: Singles, columns: Singles) -> None:
    _blend(mean, gradient, _MOMENTUM)
    _blend(rows, np.dot(gradient, gradient.T), _MOMENTS)
    _blend(columns, np.dot(gradient.T, gradient), _MOMENTS)


@kernel
def _descend(
    values: Singles,
    gradient: Singles,
    mean: Singles,
    squares: Singles,
    left: Singles,
    right: Singles,
    length: float,
) -> None:
    _blend(squares, np.square(np.dot(np.dot(left.T, gradient), right)), _SQUARES)
    scaled = np.dot(np.dot(left.T, mean), right) / (np.sqrt(squares) + np.float32(1e-12))
    values -= np.float32(length) * np.dot(np.dot(left, scaled), right.T)


def _eigenvectors(moments: Singles) -> Singles:
    return np.ascontiguousarray(np.linalg.eigh(moments.astype(float)).eigenvectors, moments.dtype)


def minimise(
    gradients: Callable[[], Sequence[Singles]],
    matrices: Sequence[Singles],
    steps: int,
    rate: float,
    decays: Sequence[tuple[Singles, float]] = (),
) -> None:
    """Move `matrices` in place, at a rate that falls to 0. `gradients` takes a batch each time.

    Args:
        decays: Parts of them, each with its weight decay (Loshchilov and Hutter 2019).
    """
    states = [_Matrix(matrix) for matrix in matrices]
    for step in range(1, steps + 1):
        unbiased = (1 - _SQUARES**step) ** 0.5 / (1 - _MOMENTUM**step)
        length = rate * min(step / _WARM_UP, 1) * (1 - step / (steps + 1)) * unbiased
        for state, gradient in zip(states, gradients(), strict=True):
            state.step(gradient, length, refresh=step % _REFRESH == 1)
        for weights, decay in decays:
            weights *= np.float32(1 - length * decay)
