"""A Gaussian process on inducing points, conditioned on labels a block at a time.

The process is taken to be its own interpolant on m centres U: f(x) = k(x, U) w, with the prior
w ~ N(0, amplitude^2 inv(k(U, U))). That is the subset of regressors, whose mean is also that of
Titsias's variational process. Work is linear in the labels, and memory is m^2. Quinonero-Candela
and Rasmussen 2005, "A unifying view of sparse approximate Gaussian process regression".
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.optimize import minimize_scalar

from pricing_core import Array
from surrogate.expressions.graph import Kernel
from surrogate.learning.exact import covariance

_JITTER = 1e-9
_ROWS_AT_ONCE = 2048
_LEAST_NEW_VARIANCE = 1e-7


@dataclass(frozen=True)
class Whitened:
    """Each of `values` is its one of `multiples` times the process, plus noise of variance 1."""

    points: Array
    multiples: Array
    values: Array


class SparsePosterior(NamedTuple):
    """A conditioned process, with its leave-one-out residuals."""

    weights: Array
    amplitude: float
    residuals: Array


def add_centres(
    kernel: Kernel,
    centres: Array,
    points: Array,
    importance: Array,
    count: int,
    enough: float = 0.0,
) -> Array:
    """`centres` and then some of `points`, up to `count` in all, by a pivoted Cholesky.

    Each is the point whose variance given those before it, times its importance, is greatest, until
    that is `enough`.
    Harbrecht, Peters and Schneider 2012, "On the low-rank approximation by the pivoted Cholesky
    decomposition".
    """
    factor, known = np.zeros((count, len(points))), len(centres)
    if known:
        shared = covariance(kernel, centres, points)
        factor[:known] = solve_triangular(_root(kernel, centres), shared, lower=True)
    left, chosen = 1 - np.square(factor[:known]).sum(axis=0), []
    for row in range(known, count):
        best = int(np.where(left > _LEAST_NEW_VARIANCE, left * importance, -1).argmax())
        if left[best] <= _LEAST_NEW_VARIANCE or left[best] * importance[best] < enough:
            break
        shared = covariance(kernel, points[best : best + 1], points)[0]
        factor[row] = (shared - factor[:row, best] @ factor[:row]) / np.sqrt(left[best])
        left -= factor[row] ** 2
        chosen.append(best)
    return np.vstack([centres, points[chosen]])


def condition(
    kernel: Kernel,
    centres: Array,
    data: Whitened,
    amplitude: float | None = None,
    folds: Sequence[slice] = (),
) -> SparsePosterior:
    """The posterior, by default at the most likely amplitude. Each of `folds` is left out."""
    root = _root(kernel, centres)
    gram, moments = np.zeros((len(centres),) * 2), np.zeros(len(centres))
    for rows, basis in _blocks(kernel, centres, root, data):
        gram += basis @ basis.T
        moments += basis @ data.values[rows]
    strengths, directions = eigh(gram)
    strengths, moments = np.maximum(strengths, 0), directions.T @ moments
    amplitude = amplitude or _most_likely_amplitude(strengths, moments)
    variances = 1 / (strengths + amplitude**-2)
    coefficients = directions @ (variances * moments)
    residuals = np.empty(len(data.values))
    for rows, basis in _blocks(kernel, centres, root, data, folds):
        errors, turned = data.values[rows] - coefficients @ basis, directions.T @ basis
        if folds:
            unexplained = (1 + 1e-9) * np.eye(len(errors)) - turned.T @ (
                variances[:, None] * turned
            )
            residuals[rows] = np.linalg.solve(unexplained, errors)
        else:
            residuals[rows] = errors / np.maximum(1 - variances @ np.square(turned), 1e-9)
    return SparsePosterior(solve_triangular(root.T, coefficients), amplitude, residuals)


def _most_likely_amplitude(strengths: Array, moments: Array) -> float:
    def twice_the_loss(log_amplitude: float) -> float:
        signal = strengths * np.exp(2 * log_amplitude)
        unexplained = moments[known] ** 2 / (strengths * (1 + signal))[known]
        return float(np.log1p(signal).sum() + unexplained.sum())

    known = strengths > 1e-14 * strengths.max()
    return float(np.exp(minimize_scalar(twice_the_loss, bounds=(-12, 6), method="bounded").x))


def _blocks(
    kernel: Kernel, centres: Array, root: Array, data: Whitened, parts: Sequence[slice] = ()
) -> Iterator[tuple[slice, Array]]:
    """Rows, and their basis functions under a prior of the identity, as [centre, row]."""
    starts = range(0, len(data.values), _ROWS_AT_ONCE)
    for rows in parts or [slice(start, start + _ROWS_AT_ONCE) for start in starts]:
        shared = covariance(kernel, data.points[rows], centres).T * data.multiples[rows]
        yield rows, solve_triangular(root, shared, lower=True, overwrite_b=True, check_finite=False)


def _root(kernel: Kernel, centres: Array) -> Array:
    shared = covariance(kernel, centres, centres) + _JITTER * np.eye(len(centres))
    return np.asarray(cholesky(shared, lower=True))
