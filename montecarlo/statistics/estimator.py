"""From the outcomes of paths to a mean and its standard error.

The estimate is mean(Y) - b . mean(C), for controls C of mean 0 and the least-squares slope b.
Samples are [value and then each control, path]. Glasserman 2003, "Monte Carlo methods in financial
engineering".
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from montecarlo.numerics.linear import inner_products, solve_normal_equations
from pricing_core import Array, InputError

_SAMPLES_PER_CONTROL = 50
_SUSPICIOUS, _IMPLAUSIBLE = 3.0, 6.0  # standard errors
_ROUNDING = 1e-12


def require_finite(numbers: NDArray[np.floating]) -> None:
    if not np.isfinite(numbers).all():
        raise InputError(
            "some paths gave NaN or overflowed; check that the model's coefficients and the payoff "
            "are finite for every positive spot, or take more steps"
        )


@dataclass(frozen=True)
class Moments:
    """The means and centred cross-products of some rows: all that is kept of a block of paths."""

    count: int
    mean: Array
    scatter: Array

    @classmethod
    def of(cls, samples: Array) -> Self:
        # Measured from the first sample, a sure thing has a scatter of exactly 0.
        centred = samples - samples[:, :1]
        shift = centred.mean(axis=1)
        centred -= shift[:, None]
        return cls(samples.shape[1], samples[:, 0] + shift, inner_products(centred))

    def __add__(self, other: "Moments") -> "Moments":
        count, gap = self.count + other.count, other.mean - self.mean
        between = np.outer(gap, gap) * (self.count * other.count / count)
        mean = self.mean + gap * (other.count / count)
        return Moments(count, mean, self.scatter + other.scatter + between)

    def first_half(self) -> "Moments":
        """The moments of the priced grid's rows, where the rest are its coupled grid's."""
        rows = len(self.mean) // 2
        return Moments(self.count, self.mean[:rows], self.scatter[:rows, :rows])

    @property
    def deviation(self) -> Array:
        return np.sqrt(self.scatter.diagonal() / max(self.count - 1, 1))


class SampleMean(NamedTuple):
    """A mean and its standard error."""

    mean: float
    error: float


class Estimator:
    """The mean of a row of values, sharpened by regression on the rows of controls after it.

    The samples of a single group are independent. Of several groups, only their means are.

    Attributes:
        pooled: The moments of all the samples.
        stray: The controls whose mean is implausibly far from 0. The scheme does not preserve
            them, or the paths missed their tail; regressing on them would extrapolate.
        by_parity: Whether the paths seemed to miss the spot's tail, so that the static hedge was
            taken in place of a fitted one. For a call that is put-call parity.
    """

    def __init__(
        self, groups: Sequence[Moments], controlled: bool, unit: float, static_hedge: Array | None
    ) -> None:
        """
        Args:
            unit: The size of a spot, which tells a control's variation from its rounding.
            static_hedge: Amounts of the first controls that leave a bounded rest, if any do.
        """
        self.pooled = pooled = reduce(Moments.__add__, groups)
        require_finite(pooled.scatter)
        deviation = pooled.deviation
        errors = deviation / math.sqrt(pooled.count)
        self.stray = np.abs(pooled.mean) > _IMPLAUSIBLE * errors
        usable = 1 + np.flatnonzero((~self.stray & (deviation > _ROUNDING * unit))[1:])
        used = usable[: pooled.count // _SAMPLES_PER_CONTROL if controlled else 0]

        self._fitted, self._weights = len(used), np.zeros(len(deviation))
        self._weights[0] = 1.0
        self.by_parity = False
        if controlled and static_hedge is not None and pooled.mean[1] < -_SUSPICIOUS * errors[1]:
            self.by_parity, self._fitted, self._weights[1] = True, 0, -static_hedge[0]
        elif len(used):
            gram = pooled.scatter[used][:, used]
            self._weights[used] = -solve_normal_equations(gram, pooled.scatter[used, 0])
        self._groups = groups
        self.price = self._estimate(self._weights, groups)

    def rows(self) -> list[SampleMean]:
        """The plain mean of each row."""
        return [self._estimate(unit, self._groups) for unit in np.eye(len(self._weights))]

    def gap(self, coupled: Sequence[Moments]) -> SampleMean:
        """The coupled grid's price minus this one's, from groups that hold the rows of both."""
        if not coupled:
            return SampleMean(0.0, 0.0)
        for group in coupled:
            require_finite(group.scatter)
        return self._estimate(np.concatenate((-self._weights, self._weights)), coupled)

    def _estimate(self, weights: Array, groups: Sequence[Moments]) -> SampleMean:
        means = [float(weights @ group.mean) for group in groups]
        if len(groups) > 1:
            return SampleMean(
                statistics.mean(means), statistics.stdev(means) / math.sqrt(len(means))
            )
        count, squares = groups[0].count, max(float(weights @ groups[0].scatter @ weights), 0.0)
        freedom = count - 1 - self._fitted
        return SampleMean(means[0], math.sqrt(squares / freedom / count) if freedom else math.nan)
