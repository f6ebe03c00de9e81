"""An exact Gaussian process: its marginal likelihood and its posterior, by Cholesky at every size.

The mean at x is k(x, X) inv(K + noise) y, for points X of [label, coordinate]. Rasmussen and
Williams 2006, "Gaussian processes for machine learning", which has the leave-one-out residuals and
the gradient of the likelihood.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.spatial.distance import cdist

from pricing_core import Array, InputError
from surrogate.expressions.graph import Kernel

_ROWS_AT_ONCE = 256
_JITTERS = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4)


class Observed(NamedTuple):
    """Values of a process of unit amplitude and length scales, each with noise of its own variance.

    Where `bias` is not 0, that multiple of a second, independent unit process is in the value too.
    """

    points: Array
    values: Array
    noise: Array
    bias: Array


class Posterior(NamedTuple):
    """The mean's weights, and how each value would be predicted were it left out."""

    weights: Array
    residuals: Array
    variances: Array


def covariance(kernel: Kernel, left: Array, right: Array) -> Array:
    """The unit kernel between each of some points and each of others."""
    return _kernel(kernel, left, right)[0]


def _kernel(kernel: Kernel, left: Array, right: Array) -> tuple[Array, Array]:
    """The kernel k(r), and -k'(r) / r."""
    squares = cdist(left, right, "sqeuclidean")
    if kernel == "squared_exponential":
        return np.exp(-0.5 * squares, out=squares), squares
    r = np.sqrt(5 * squares)
    decay = np.exp(-r)
    steepness = 5 / 3 * (1 + r) * decay
    return 0.6 * steepness + 5 / 3 * squares * decay, steepness


def negative_log_likelihood(kernel: Kernel, observed: Observed) -> tuple[float, Observed]:
    """Minus the log marginal likelihood up to a constant, and its gradient in all that is observed.

    Its gradient in the covariance K is (inv(K) - w w') / 2, for the weights w = inv(K) y.
    """
    points, values, noise, bias = observed
    unbiased, steepness = _kernel(kernel, points, points)
    multiples = 1 + np.outer(bias, bias) if bias.any() else 1.0
    factor = _cholesky(lambda: unbiased * multiples, noise)
    weights = cho_solve((factor, True), values, check_finite=False)
    loss = values @ weights / 2 + np.log(factor.diagonal()).sum()
    triangle = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    np.fill_diagonal(triangle, triangle.diagonal() / 2)
    twice = triangle + triangle.T - np.outer(weights, weights)
    pairs = twice * steepness * multiples
    in_points = pairs @ points - pairs.sum(axis=1)[:, None] * points
    in_bias = np.einsum("ij,ij,j->i", twice, unbiased, bias)
    return float(loss), Observed(in_points, weights, twice.diagonal() / 2, in_bias)


def factorise(kernel: Kernel, observed: Observed) -> Array:
    """The Cholesky factor of the values' covariance. It is the only square matrix in memory."""
    points, values, noise, bias = observed
    matrix = np.empty((len(values), len(values)))

    def fill() -> Array:
        for start in range(0, len(values), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            matrix[rows] = covariance(kernel, points[rows], points) * (1 + bias[rows, None] * bias)
        return matrix

    return _cholesky(fill, noise)


def condition(kernel: Kernel, observed: Observed) -> Posterior:
    factor = factorise(kernel, observed)
    weights = cho_solve((factor, True), observed.values, check_finite=False)
    inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    precision = np.einsum("ij,ij->j", inverse, inverse)
    return Posterior(weights, weights / precision, 1 / precision)


def _cholesky(signal: Callable[[], Array], noise: Array) -> Array:
    """Factors `signal()` plus the noise in place, with the least jitter that rounding needs."""
    for jitter in _JITTERS:
        matrix = signal()
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + jitter) + noise)
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=True)
        if not failed and np.isfinite(factor.diagonal()).all():
            return np.asarray(factor)
    raise InputError(
        "these points have no valid covariance; check the inputs, prices and errors for extreme "
        "values"
    )
