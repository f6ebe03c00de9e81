"""An exact Gaussian process on gpytorch's kernels: float64 and Cholesky at every size.

gpytorch's defaults suit noisy data. It floors the noise and, above 800 points, turns to conjugate
gradients; prices need neither. So it supplies the kernel matrix, and this module factors it.

The mean at x is k(x, X) inv(K + noise) y, for points X of [label, coordinate]. Rasmussen and
Williams 2006, "Gaussian processes for machine learning", which has the likelihood's gradient and
the leave-one-out residuals too.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import gpytorch
import numpy as np
import torch
from scipy.linalg import cho_solve, lapack
from threadpoolctl import ThreadpoolController

from pricing_core import Array, InputError
from surrogate.expressions.graph import Kernel

_THREAD_POOLS = ThreadpoolController()
_JITTERS = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
_ROWS_AT_ONCE = 256


@contextmanager
def torch_defaults() -> Iterator[None]:
    """Gradients on and tensors on the CPU, whatever the caller's own use of torch has set."""
    with torch.inference_mode(False), torch.enable_grad(), torch.device("cpu"):
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """For a search of many small steps, between which idle threads would spin."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with _THREAD_POOLS.limit(limits=1, user_api="blas"):
            yield
    finally:
        torch.set_num_threads(threads)


class ExactModel(gpytorch.models.ExactGP):  # type: ignore[misc]
    """Zero mean, unit amplitude and unit length scales: the caller has scaled the data to suit."""

    def __init__(self, kernel: Kernel) -> None:
        noise = torch.ones(1, dtype=torch.float64)
        super().__init__(None, None, gpytorch.likelihoods.FixedNoiseGaussianLikelihood(noise))
        kernels = gpytorch.kernels
        self.kernel = kernels.MaternKernel(nu=2.5) if kernel == "matern52" else kernels.RBFKernel()
        self.double()
        self.kernel.lengthscale = 1.0
        self.requires_grad_(False)

    def forward(self, points: torch.Tensor) -> Any:
        mean = points.new_zeros(len(points))
        return gpytorch.distributions.MultivariateNormal(mean, self.kernel(points))

    def covariance(self, left: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
        matrix: torch.Tensor = self.kernel(left, right).to_dense()
        return matrix

    def between(self, left: Array, right: Array) -> Array:
        """`covariance`, for arrays."""
        return self.covariance(torch.from_numpy(left), torch.from_numpy(right)).numpy()


@dataclass(frozen=True)
class Observed:
    """Values of a unit process, each with noise of its own variance.

    Where `bias` is not 0, that multiple of a second, independent unit process is in the value too.
    """

    points: torch.Tensor
    values: torch.Tensor
    noise: torch.Tensor
    bias: torch.Tensor | None = None

    def covariance(self, model: ExactModel, rows: slice = slice(None)) -> torch.Tensor:
        """Of those rows with all, leaving out the noise."""
        matrix = model.covariance(self.points[rows], self.points)
        return matrix if self.bias is None else matrix * (1 + self.bias[rows, None] * self.bias)


@dataclass(frozen=True)
class Posterior:
    """The mean's weights, and how each value would be predicted were it left out."""

    weights: Array
    residuals: Array
    variances: Array


def negative_log_marginal_likelihood(model: ExactModel, observed: Observed) -> torch.Tensor:
    """Minus the log marginal likelihood, up to a constant.

    Its gradient in the covariance K is (inv(K) - w w') / 2, for weights w. Handing autograd that,
    in place of the factorisation, makes a step several times cheaper.
    """
    covariance = observed.covariance(model)
    matrix, values = covariance.detach().numpy(), observed.values.detach().numpy()
    factor = _cholesky(matrix.copy, observed.noise.detach().numpy())
    weights = cho_solve((factor, True), values, check_finite=False)
    value = values @ weights / 2 + np.log(factor.diagonal()).sum()
    half = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
    np.fill_diagonal(half, half.diagonal() / 2)
    # K is symmetric, so one triangle of its inverse stands for half of the whole.
    slope = torch.from_numpy(half - np.outer(weights / 2, weights))
    linear = (
        torch.dot(slope.ravel(), covariance.ravel())
        + slope.diagonal() @ observed.noise
        + torch.from_numpy(weights) @ observed.values
    )
    return linear - linear.detach() + float(value)


def factorise(model: ExactModel, observed: Observed) -> Array:
    """The Cholesky factor of the values' covariance. It is the only square matrix in memory."""
    count = len(observed.values)
    matrix = np.empty((count, count))

    def fill() -> Array:
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            matrix[rows] = observed.covariance(model, rows).numpy()
        return matrix

    return _cholesky(fill, observed.noise.numpy())


def condition(model: ExactModel, observed: Observed) -> Posterior:
    factor = factorise(model, observed)
    weights = cho_solve((factor, True), observed.values.numpy(), check_finite=False)
    inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    precision = np.einsum("ij,ij->j", inverse, inverse)
    return Posterior(weights, weights / precision, 1 / precision)


def _cholesky(covariance: Callable[[], Array], noise: Array) -> Array:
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
