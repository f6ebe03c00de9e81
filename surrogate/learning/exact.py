"""An exact Gaussian process on gpytorch's kernels: float64 and Cholesky at every size.

gpytorch's defaults suit noisy data. It floors the noise and, above 800 points, turns to conjugate
gradients; prices need neither. So it supplies the kernel matrix, and this module factors it.

The mean at x is k(x, X) inv(K + noise) y, for points X of [label, coordinate]. Rasmussen and
Williams 2006, "Gaussian processes for machine learning", which has the leave-one-out residuals.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import gpytorch
import numpy as np
import torch
from scipy.linalg import cho_solve, lapack

from pricing_core import Array
from surrogate.common.threads import one_blas_thread
from surrogate.expressions.graph import Kernel
from surrogate.learning.likelihood import Likelihood, cholesky

_ROWS_AT_ONCE = 256


@contextmanager
def torch_defaults() -> Iterator[None]:
    """Gradients on and tensors on the CPU, whatever the caller's own use of torch has set."""
    with torch.inference_mode(False), torch.enable_grad(), torch.device("cpu"):
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep torch to one thread, in a search of small steps between which others would spin."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with one_blas_thread():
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
        """The covariance of those rows with all, leaving out the noise."""
        matrix = model.covariance(self.points[rows], self.points)
        return matrix if self.bias is None else matrix * (1 + self.bias[rows, None] * self.bias)


@dataclass(frozen=True)
class Posterior:
    """The mean's weights, and how each value would be predicted were it left out."""

    weights: Array
    residuals: Array
    variances: Array


def negative_log_marginal_likelihood(model: ExactModel, observed: Observed) -> torch.Tensor:
    """The loss as a tensor that has its gradient.

    Handing autograd the gradient in the covariance, in place of the factorisation, makes a step
    several times cheaper.
    """
    covariance = observed.covariance(model)
    parts = (covariance, observed.noise, observed.values)
    loss, weights, in_covariance = Likelihood.of(*(part.detach().numpy() for part in parts))
    gradient = torch.from_numpy(in_covariance)
    linear = (
        torch.dot(gradient.ravel(), covariance.ravel())
        + gradient.diagonal() @ observed.noise
        + torch.from_numpy(weights) @ observed.values
    )
    return linear - linear.detach() + loss


def factorise(model: ExactModel, observed: Observed) -> Array:
    """The Cholesky factor of the values' covariance. It is the only square matrix in memory."""
    count = len(observed.values)
    matrix = np.empty((count, count))

    def fill() -> Array:
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            matrix[rows] = observed.covariance(model, rows).numpy()
        return matrix

    return cholesky(fill, observed.noise.numpy())


def condition(model: ExactModel, observed: Observed) -> Posterior:
    factor = factorise(model, observed)
    weights = cho_solve((factor, True), observed.values.numpy(), check_finite=False)
    inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    precision = np.einsum("ij,ij->j", inverse, inverse)
    return Posterior(weights, weights / precision, 1 / precision)
