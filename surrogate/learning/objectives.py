"""What a warped process is trained to do: which labels it is shown, and its loss on them."""

import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from pricing_core import Array

_BATCHES_TO_A_DRAW = 200
_MOST_EMPHASIS = 10
_NOISE_MEMORY = 50


class Objective(Protocol):
    def batches(self, size: int, random: np.random.Generator) -> Iterator[Any]:
        """The rows of each batch, without end."""

    def __call__(self, found: Any, rows: Any) -> tuple[float, Any]:
        """The loss of the values `found` at these rows, and its slope in each."""


class Prices:
    """Scale times the process should be each value, or no more than it where that is `floored`.

    The loss is quadratic up to the noise and linear beyond (Charbonnier's), so that no batch is
    thrown by the few worst labels in it. Those are drawn more often instead.

    Attributes:
        noise: What all labels have besides their own errors. It follows the fit's error.
    """

    def __init__(
        self, scales: Array, values: Array, errors: Array, floored: Any, noise: float
    ) -> None:
        self._scales, self._values, self._variances = _singles(scales, values, errors**2)
        self._floored, self.noise = floored, noise
        self._last_misses = np.ones_like(self._values)

    def batches(self, size: int, random: np.random.Generator) -> Iterator[Any]:
        count = _BATCHES_TO_A_DRAW * size
        while True:
            emphasis = np.sqrt(self._last_misses / (self._last_misses.mean() + 1e-30))
            chances = np.cumsum(1 + np.minimum(emphasis, _MOST_EMPHASIS), dtype=float)
            evenly = (np.arange(count) + random.random()) * (chances[-1] / count)
            yield from random.permutation(np.searchsorted(chances[:-1], evenly)).reshape(-1, size)

    def __call__(self, found: Any, rows: Any) -> tuple[float, Any]:
        scales, weights = self._scales[rows], 1 / (self._variances[rows] / self.noise**2 + 1)
        misses = found * scales - self._values[rows]
        misses[self._floored[rows] & (misses < 0)] = 0
        self._last_misses[rows] = np.abs(misses) * np.sqrt(weights)
        weights /= np.hypot(1, misses / self.noise)
        pulls = weights / weights.sum() * misses
        error = math.sqrt(float(pulls @ misses) + 1e-20)
        self.noise += (error - self.noise) / _NOISE_MEMORY
        return error, pulls * scales / error


class Sizes:
    """1 + scale exp(3 process) should be the mean of each size, by an exponential's likelihood."""

    def __init__(self, scales: Array, sizes: Array) -> None:
        self._scales, self._sizes = _singles(scales, sizes)

    def batches(self, size: int, random: np.random.Generator) -> Iterator[Any]:
        while True:
            yield random.integers(len(self._sizes), size=size)

    def __call__(self, found: Any, rows: Any) -> tuple[float, Any]:
        excess = self._scales[rows] * np.exp(np.minimum(3 * found, 30))
        ratios = self._sizes[rows] / (1 + excess)
        slopes = 3 * (1 - ratios) * excess / (1 + excess) / len(rows)
        return float(np.mean(ratios + np.log1p(excess))), slopes


def _singles(*arrays: Array) -> list[Any]:
    return [array.astype(np.float32) for array in arrays]
