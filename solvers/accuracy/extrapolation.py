"""Richardson extrapolation over a family of grids, and the error that is left.

A reading on level n is V + a / n^2 + ..., with a term in 1 / n too where the method is first order.
Readings are arrays of [asset, probe, column], as `solvers.results.greeks.read` gives them.

Richardson and Gaunt 1927, "The deferred approach to the limit".
"""

import math
from functools import reduce
from operator import add, mul
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array, Mask
from pricing_core.compiled import kernel
from solvers.problem import Problem
from solvers.results.greeks import DELTA, DOUBT, EXERCISED, PRICE

_FASTEST_ORDER = 3
"""A gap that falls faster than this power of the level is taken to be small by chance."""
_SLOWEST_RATIO = 0.75
"""Gaps that fall slowly are summed as a geometric series, whose ratio is held below this."""
HIGH_CORRELATION = 0.9
"""Past this the price hardly diffuses in one oblique direction, and its errors fall slowly."""
_CALL_MARGIN = 2.0
"""With a front over variance, a call's errors often fall at first order, so a gap is too small."""
_FIRST_FRONT_MARGIN = 2.0
"""With a front over other factors the first gap may be the start of a slow series, or chance."""
_SLOPE_REACH = 0.1
"""The standard deviations of the spot over which an error in delta counts as one in price."""
_FIRST_FACTORS = np.array([1.0, 2.0, 2.0])


class Extrapolated(NamedTuple):
    """Values, errors and largest sizes over the probes, each as [asset, PRICE to GAMMA]."""

    greeks: Array
    errors: Array
    nearby: Array


def richardson(levels: list[int]) -> list[float]:
    """Weights that cancel the error in 1 / level^2; from three levels, that in 1 / level too."""
    power = 2 if len(levels) == 2 else 1
    return [math.prod(a**power / (a**power - b**power) for b in levels if b != a) for a in levels]


class Extrapolation:
    """Takes the readings of one level after another.

    Args:
        spreads: For each row, the distance in its spot over which the price changes shape.
        together: Whether the rows are of one point, read along several assets.
        promised: Whether each error is to be held to a tolerance, and so must seldom fall short.
            Otherwise they are weights, and need only be typical.

    Attributes:
        depth: How many levels each extrapolation draws on.
        weights: What the latest multiplied them by.
    """

    def __init__(self, problem: Problem, spreads: Array, *, together: bool, promised: bool) -> None:
        axes = problem.axes
        first_order = problem.convection == "upwind" or problem.scheme.first_order(len(axes))
        self.depth = 3 if first_order else 2
        self.weights: list[float] = []
        self._problem, self._spreads, self._together = problem, spreads, together
        self._levels: list[int] = []
        self._readings: list[Array] = []
        self._best: Array | None = None
        self._gap: Array | None = None
        self._uneven = promised and problem.contract.american and len(axes) > 1
        self._met_the_front: Mask | bool = False

    @property
    def levels(self) -> list[int]:
        """The levels that the latest extrapolation drew on."""
        return self._levels[-self.depth :]

    def add(self, level: int, reading: Array) -> Extrapolated | None:
        """Extrapolate with one more level; None until there are two extrapolations to compare."""
        self._levels.append(level)
        self._readings = [*self._readings[1 - self.depth :], reading]
        if len(self._readings) < self.depth:
            return None
        self.weights = richardson(self.levels)
        best = reduce(add, map(mul, self.weights, self._readings))
        before, self._best = self._best, best
        if before is None:
            return None
        if self._problem.contract.american:
            return self._beside_a_front(best, before)
        smooth = np.zeros(best.shape[:2], bool)
        gap = _largest(best - before, smooth)
        errors = self._errors(gap, best - reading, smooth, 0.05)
        if not (self._problem.scheme.transformed or self._problem.is_on_a_cusp):
            errors[:, PRICE] = np.maximum(errors[:, PRICE], self._by_slope(gap))
        return Extrapolated(best[:, 0, :EXERCISED], errors, self._nearby(best))

    def _by_slope(self, gap: Array) -> Array:
        """Prices that agree while their slopes do not would disagree a little way off."""
        return np.asarray(_SLOPE_REACH * self._spreads * gap[:, DELTA])

    def _nearby(self, best: Array) -> Array:
        """With infinitely many jumps, the density may have a pole. One probe may be beside it."""
        if self._problem.cut:
            sizes = np.abs(best[..., :EXERCISED])
            return np.asarray(np.maximum(sizes[:, 0], np.median(sizes, axis=1)))
        return _largest(best, np.zeros(best.shape[:2], bool))

    def _errors(self, gap: Array, corrections: Array, rough: Mask, share: float) -> Array:
        """The gap between two extrapolations is the error of the coarser, and bounds the finer's.

        That fails where the errors pass through a turning point or fall slowly, which the gap
        before shows. What is not smooth in the level can escape both, and is taken as a `share`
        of extrapolation's correction.
        """
        before, self._gap = self._gap, gap
        errors = np.maximum(gap, share * _largest(corrections, rough))
        if before is None:
            errors = np.maximum(errors, self._first_errors(gap, corrections[:, 0]))
        elif self._uneven or not self._problem.contract.american:
            expected = before * (self._levels[-3] / self._levels[-2]) ** _FASTEST_ORDER
            ratio = np.minimum(gap / (before + 1e-300), _SLOWEST_RATIO)
            errors = np.maximum(errors, np.maximum(expected, gap * ratio / (1 - ratio)))
        return np.asarray(errors)

    def _first_errors(self, gap: Array, correction: Array) -> Array:
        """With no earlier gap to show how fast the errors fall, assume what is usual."""
        axes = self._problem.axes
        errors = gap * _FIRST_FACTORS
        if len(axes) > 1 and abs(self._problem.model.correlation_matrix[0, 1]) > HIGH_CORRELATION:
            errors = gap * _SLOWEST_RATIO / (1 - _SLOWEST_RATIO)
        if axes[-1].kind == "rate":  # it has only a handful of nodes so far
            errors[:, PRICE] = np.maximum(errors[:, PRICE], np.abs(correction[:, PRICE]) / 5)
        return np.asarray(errors)

    def _beside_a_front(self, best: Array, before: Array) -> Extrapolated:
        """Gamma jumps at an exercise boundary, where there is nothing smooth to extrapolate."""
        problem, readings = self._problem, np.array(self._readings)
        near, is_first = _near_a_front(readings), self._gap is None
        if len(problem.axes) > 1:
            # The fronts on the neighbouring lines ripple a probe's Greeks long after it is clear.
            near = self._met_the_front = near | self._met_the_front
        near[:, 0] = readings[-1, :, 0, EXERCISED] > 0
        gap, share = _largest(best - before, near), 0.1 if problem.tracked else 0.25
        errors = self._errors(gap, best - readings[-1], near, share)
        if self._uneven and is_first:
            widened = _FIRST_FRONT_MARGIN * errors[:, PRICE]
            errors[:, PRICE] = np.maximum(widened, self._by_slope(gap))
        if len(problem.axes) > 1 and problem.tracked and problem.region.side > 0:
            errors[:, PRICE] *= _CALL_MARGIN
        if len(problem.axes) > 1 or not problem.tracked:
            errors[:, PRICE] = np.maximum(errors[:, PRICE], readings[-1, :, 0, DOUBT])
        greeks, exercised = best[:, 0, :EXERCISED].copy(), readings[:, :, 0, EXERCISED]
        if np.count_nonzero(exercised):
            ever, last = exercised.max(axis=0) > 0, exercised[-1] > 0
            if self._together:
                ever[:], last[:] = True, last.all()
            greeks[ever, DELTA:] = readings[-1, ever, 0, DELTA:EXERCISED]
            greeks[last, PRICE] = readings[-1, last, 0, PRICE]
        return Extrapolated(greeks, errors, self._nearby(best))


@kernel
def _largest(values: Array, rough: Mask) -> Array:
    """The largest sizes as [asset, PRICE to GAMMA]. Only the price of a `rough` probe counts."""
    largest = np.zeros((len(values), EXERCISED))
    for row, probe in np.ndindex(rough.shape):
        for column in range(DELTA if rough[row, probe] else EXERCISED):
            largest[row, column] = np.maximum(largest[row, column], abs(values[row, probe, column]))
    return largest


@kernel
def _near_a_front(readings: Array) -> Mask:
    """Whether each [asset, probe] is exercised or beside a front, on any level."""
    near = np.zeros(readings.shape[1:3], np.bool_)
    for level, row, probe in np.ndindex(readings.shape[:3]):
        doubtful = readings[level, row, probe, DOUBT] > 0
        near[row, probe] |= doubtful or readings[level, row, probe, EXERCISED] > 0
    return near
