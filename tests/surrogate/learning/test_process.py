"""The compiled predictor and the hand-made gradient, against gpytorch's own."""

from contextlib import contextmanager

import gpytorch
import numpy as np
import pandas as pd
import pytest
import torch

import surrogate
from surrogate.expressions.graph import KERNELS
from surrogate.learning.exact import Observed, condition, covariance, negative_log_likelihood
from surrogate.learning.hyperparameters import SHAPE, Hyperparameters, ScaledLabels
from tests.surrogate.learning.peer import unit_kernel

SCALES, AMPLITUDE = [0.7, 2.0], 3.0


def noisy_table(count):
    generator = np.random.default_rng(0)
    x, y, error = generator.uniform([0, 0, 1e-4], [2, 5, 1e-2], (count, 3)).T
    return pd.DataFrame({"x": x, "y": y, "price": np.sin(3 * x) * y, "error": error})


@contextmanager
def exactly():
    settings = gpytorch.settings
    with settings.fast_computations(False, False, False), settings.min_fixed_noise(0, 0, 0):
        yield


def gpytorch_posterior(kernel, table, points):
    """Built from gpytorch alone, as its manual would."""

    class Plain(gpytorch.models.ExactGP):
        def forward(self, x):
            return gpytorch.distributions.MultivariateNormal(x.new_zeros(len(x)), self.kernel(x))

    x, y, error = (torch.tensor(table[c].to_numpy()) for c in (["x", "y"], "price", "error"))
    kernels = gpytorch.kernels
    shape = kernels.MaternKernel if kernel == "matern52" else kernels.RBFKernel
    with exactly(), torch.no_grad():
        model = Plain(x, y, gpytorch.likelihoods.FixedNoiseGaussianLikelihood(error**2))
        model.kernel = kernels.ScaleKernel(shape(ard_num_dims=2)).double()
        model.kernel.base_kernel.lengthscale = torch.tensor(SCALES, dtype=torch.float64)
        model.kernel.outputscale = AMPLITUDE**2
        posterior = model.eval()(torch.tensor(points))
        return posterior.mean.numpy(), posterior.covariance_matrix.diagonal().sqrt().numpy()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("count", [40, 800, 801])
def test_the_prediction_is_gpytorchs_posterior_at_any_size(kernel, count):
    table, points = (
        noisy_table(count),
        np.random.default_rng(1).uniform([0.2, 1], [1.8, 4], (50, 2)),
    )
    settings = {"kernel": kernel, "length_scales": SCALES, "amplitude": AMPLITUDE}
    mean, deviation = gpytorch_posterior(kernel, table, points)
    fitted = surrogate.fit(table, coordinates="raw", calibration=0, **settings)
    assert fitted.price(x=points[:, 0], y=points[:, 1]) == pytest.approx(mean, abs=1e-6)
    assert fitted.training_size == count
    regressor = surrogate.GaussianProcess(**settings)
    regressor.fit(table[["x", "y"]].to_numpy(), table.price, errors=table.error)
    assert regressor.predict(points, return_std=True)[1] == pytest.approx(deviation, rel=1e-3)


def observed(count):
    table = noisy_table(count)
    parts = (table[["x", "y"]], table.price, table.error, 0.3 * (table.x > 1))
    return Observed(*(part.to_numpy() for part in parts))


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_likelihood_and_its_gradient_are_those_of_gpytorchs_kernel(kernel):
    loss, gradient = negative_log_likelihood(kernel, observed(30))
    points, values, noise, bias = leaves = [
        torch.tensor(x, requires_grad=True) for x in observed(30)
    ]
    matrix = unit_kernel(kernel)(points).to_dense() * (1 + bias[:, None] * bias) + noise.diag()
    theirs = -torch.distributions.MultivariateNormal(0 * values, matrix).log_prob(values)
    assert loss + 15 * np.log(2 * np.pi) == pytest.approx(theirs.item(), rel=1e-7)
    for ours, expected in zip(gradient, torch.autograd.grad(theirs, leaves), strict=True):
        assert ours == pytest.approx(expected.numpy(), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("name", Hyperparameters._fields)
def test_the_gradient_in_each_hyperparameter_is_the_slope_of_the_loss(kernel, name):
    random, (points, values, errors, biased) = np.random.default_rng(2), observed(30)
    data = ScaledLabels(points, values, errors, random.uniform(0.5, 2, 30), np.sign(biased))
    shape = (0.1 * random.normal(size=size) for size in (2, (2, 2), (2, 2)))
    here = Hyperparameters(np.array(SCALES), *shape, amplitude=2, nugget=0.1, noise=0.2, bias=0.3)
    value = getattr(here, name)
    direction = random.normal(size=np.shape(value))

    def loss(step):
        moved = value + step * direction if name in SHAPE else value * np.exp(step * direction)
        return here._replace(**{name: moved}).loss(kernel, data)[0]

    slope = np.sum(getattr(here.loss(kernel, data)[1], name) * direction)
    assert slope == pytest.approx((loss(1e-5) - loss(-1e-5)) / 2e-5, rel=1e-6)


def test_leave_one_out_is_what_leaving_one_out_gives():
    every = observed(25)._replace(bias=np.zeros(25))
    others = condition("matern52", Observed(*(column[1:] for column in every)))
    predicted = covariance("matern52", every.points[:1], every.points[1:]) @ others.weights
    assert condition("matern52", every).residuals[0] == pytest.approx(
        every.values[0] - predicted[0]
    )
