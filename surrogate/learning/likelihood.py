"""The marginal likelihood of a Gaussian process, and the search that maximises it.

Rasmussen and Williams 2006, "Gaussian processes for machine learning".
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.optimize import minimize

from pricing_core import Array, InputError

Objective = Callable[[Array], tuple[float, Array]]
"""An objective gives a loss and its gradient."""

_JITTERS = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4)


class Likelihood(NamedTuple):
    """Minus the log marginal likelihood of some values, up to a constant.

    Attributes:
        weights: inv(K) y, which is also the gradient of `loss` in the values y.
        gradient: That of `loss` in the covariance K is (inv(K) - w w') / 2. K is symmetric, so one
            triangle of its inverse stands here for half of the whole.
    """

    loss: float
    weights: Array
    gradient: Array

    @classmethod
    def of(cls, covariance: Array, noise: Array, values: Array) -> "Likelihood":
        factor = cholesky(covariance.copy, noise)
        weights = cho_solve((factor, True), values, check_finite=False)
        loss = values @ weights / 2 + np.log(factor.diagonal()).sum()
        half = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
        np.fill_diagonal(half, half.diagonal() / 2)
        return cls(float(loss), weights, half - np.outer(weights / 2, weights))


def cholesky(covariance: Callable[[], Array], noise: Array) -> Array:
    """Factors `covariance()` plus the noise in place, with the least jitter that rounding needs."""
    for jitter in _JITTERS:
        matrix = covariance()
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + jitter) + noise)
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=True)
        if not failed and np.isfinite(factor.diagonal()).all():
            return np.asarray(factor)
    raise InputError(
        "these points have no valid covariance; check the inputs, prices and errors for extreme "
        "values"
    )


def descend(
    objective: Objective,
    start: Array,
    limits: Sequence[Sequence[float]],
    evaluations: int,
    least_gain: float,
) -> Array:
    """The minimum by L-BFGS within limits, from a cautious first step."""
    # Within limits the first step is the whole gradient. A long one lands on the plateau of tiny
    # length scales, where all is noise and there is no way back.
    damping = max(1.0, float(np.linalg.norm(objective(start)[1])))

    def damped(point: Array) -> tuple[float, Array]:
        value, gradient = objective(point)
        return value / damping, gradient / damping

    options: dict[str, float] = {"maxfun": evaluations, "maxcor": 30}
    options |= {"ftol": least_gain / damping, "gtol": 10 * least_gain / damping}
    return np.asarray(minimize(damped, start, jac=True, bounds=limits, options=options).x)
