"""From the outcomes of paths to a mean and its standard error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pricing_core import Array, InputError
from pricing_core.compiled import compile_with

_SAMPLES_PER_CONTROL = 50
_IMPLAUSIBLE = 6.0  # standard errors
_ROUNDING = 1e-12


def require_finite(numbers: NDArray[np.floating]) -> None:
    if not np.isfinite(numbers).all():
        raise InputError(
            "some paths gave NaN or overflowed; check that the model's coefficients and the payoff "
            "are finite for every positive spot, or take more steps"
        )


@compile_with(fastmath={"contract", "reassoc"})
def _centre(samples: Array) -> tuple[Array, Array]:
    """Subtract each row's mean, and return the means and the rows' inner products."""
    rows, count = samples.shape
    mean, scatter = np.empty(rows), np.empty((rows, rows))
    for i in range(rows):
        total, varies = 0.0, False
        for j in range(count):
            total += samples[i, j]
            varies |= samples[i, j] != samples[i, 0]
        mean[i] = total / count if varies else samples[i, 0]  # so a sure thing has no error
        for j in range(count):
            samples[i, j] -= mean[i]
        for k in range(i + 1):
            total = 0.0
            for j in range(count):
                total += samples[i, j] * samples[k, j]
            scatter[i, k] = scatter[k, i] = total
    return mean, scatter


@dataclass(frozen=True)
class Moments:
    """The means and centred cross-products of some rows: all that is kept of a block of paths."""

    count: int
    mean: Array
    scatter: Array

    @classmethod
    def of(cls, samples: Array) -> Self:
        """Of the rows of `samples`, which is overwritten."""
        return cls(samples.shape[1], *_centre(np.ascontiguousarray(samples)))

    def __add__(self, other: "Moments") -> "Moments":
        count, gap = self.count + other.count, other.mean - self.mean
        between = np.outer(gap, gap) * (self.count * other.count / count)
        mean = self.mean + gap * (other.count / count)
        return Moments(count, mean, self.scatter + other.scatter + between)

    @property
    def deviation(self) -> Array:
        return np.sqrt(np.diag(self.scatter) / max(self.count - 1, 1))


class Estimate(NamedTuple):
    """A mean and its standard error."""

    mean: float
    error: float


class Estimator:
    """Combines rows of outcomes: a value, then its controls, then the same again for the twin.

    Attributes:
        pooled: The moments of all the samples.
        stray: The controls whose mean is implausibly far from 0. The scheme does not preserve
            them, or the paths missed their tail; regressing on them would extrapolate.
    """

    def __init__(
        self, groups: Sequence[Moments], twinned: bool, controlled: bool, unit: float
    ) -> None:
        """Samples are independent within a single group, and otherwise only between groups."""
        self.pooled = pooled = reduce(Moments.__add__, groups)
        require_finite(pooled.scatter)
        self._groups, self._twinned = groups, twinned
        rows = len(pooled.mean) // (2 if twinned else 1)
        deviation, mean = pooled.deviation[:rows], pooled.mean[:rows]
        self.stray = np.abs(mean) > _IMPLAUSIBLE * deviation / math.sqrt(pooled.count)
        self.stray[0] = False

        used = np.flatnonzero(~self.stray & (deviation > _ROUNDING * unit))
        used = used[used > 0][: pooled.count // _SAMPLES_PER_CONTROL if controlled else 0]
        self._weights = np.zeros(rows)
        self._weights[0] = 1.0
        self._fitted = len(used)
        if len(used):
            norms = deviation[used]
            gram = pooled.scatter[used][:, used] / np.outer(norms, norms)
            slopes = np.linalg.lstsq(gram, pooled.scatter[used, 0] / norms, rcond=1e-10)[0]
            self._weights[used] = -slopes / norms

    @property
    def price(self) -> Estimate:
        return self._estimate(1.0, 0.0)

    @property
    def gap(self) -> Estimate:
        """The twin's price minus this one's, with the same controls."""
        return self._estimate(-1.0, 1.0) if self._twinned else Estimate(0.0, 0.0)

    def _estimate(self, own: float, twin: float) -> Estimate:
        weights = np.outer([own, twin] if self._twinned else [own], self._weights).ravel()
        mean = float(weights @ self.pooled.mean)
        if len(self._groups) > 1:
            means = [weights @ group.mean for group in self._groups]
            return Estimate(mean, float(np.std(means, ddof=1)) / math.sqrt(len(means)))
        count, squares = self.pooled.count, max(float(weights @ self.pooled.scatter @ weights), 0.0)
        freedom = count - 1 - self._fitted
        return Estimate(mean, math.sqrt(squares / freedom / count) if freedom else math.nan)
