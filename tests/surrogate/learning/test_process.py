"""The compiled predictor and the hand-made gradient, against gpytorch's own."""

from contextlib import contextmanager

import gpytorch
import numpy as np
import pandas as pd
import pytest
import torch

import surrogate
from surrogate.expressions.graph import KERNELS
from surrogate.learning.exact import (
    ExactModel,
    Observed,
    condition,
    negative_log_marginal_likelihood,
)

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


def observed(count, requires_grad=False):
    table = noisy_table(count)
    parts = (table[["x", "y"]], table.price, table.error)
    return [torch.tensor(part.to_numpy(), requires_grad=requires_grad) for part in parts]


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_likelihood_and_its_gradient_are_gpytorchs(kernel):
    model, (points, values, noise) = ExactModel(kernel), (leaves := observed(30, True))
    ours = negative_log_marginal_likelihood(model, Observed(points, values, noise))
    with exactly():
        theirs = -model.likelihood(model.forward(points), noise=noise).log_prob(values)
    assert ours.item() + 15 * np.log(2 * np.pi) == pytest.approx(theirs.item(), rel=1e-7)
    for a, b in zip(*(torch.autograd.grad(loss, leaves) for loss in (ours, theirs)), strict=True):
        assert a.numpy() == pytest.approx(b.numpy(), rel=1e-5, abs=1e-5)


def test_leave_one_out_is_what_leaving_one_out_gives():
    model, (points, values, noise) = ExactModel("matern52"), observed(25)
    everything = condition(model, Observed(points, values, noise))
    others = condition(model, Observed(points[1:], values[1:], noise[1:]))
    predicted = model.covariance(points[:1], points[1:]).numpy() @ others.weights
    assert everything.residuals[0] == pytest.approx(values[0].item() - predicted[0])
