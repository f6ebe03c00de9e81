"""What a deep kernel is trained to do: which labels it is shown, and its loss on them."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from pricing_core.arrays import Array, Indices, Mask, Singles

_BATCHES_TO_A_DRAW = 200
_MOST_EMPHASIS = 10
_NOISE_MEMORY = 50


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
