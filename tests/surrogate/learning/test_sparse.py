"""The process on inducing points, against gpytorch's and against the exact one."""

import tracemalloc
from functools import partial

import gpytorch
import numpy as np
import pandas as pd
import pytest
import torch

import surrogate
from pricing_core import InputError
from surrogate.coordinates import FeatureMap
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import KERNELS, Process, variable
from surrogate.learning.deep_kernel import Architecture
from surrogate.learning.inducing_points import Whitened, add_centres, condition
from surrogate.learning.labels import Labels
from surrogate.learning.options import Fixed
from surrogate.learning.regression import regress
from surrogate.learning.sparse_fit import SparseFit
from tests.surrogate.learning.peer import unit_kernel

NOISE, AMPLITUDE = 0.05, 1.7


def noisy(count, seed=0):
    random = np.random.default_rng(seed)
    points = random.uniform(-3, 3, (count, 2))
    return points, np.sin(points[:, 0]) * points[:, 1] + NOISE * random.normal(size=count)


def whitened(points, values):
    return Whitened(points, np.full(len(values), 1 / NOISE), values / NOISE)


def evaluated(process, points):
    return Program([process(map(variable, "xy"))], "xy")(points.T)[0]


def gpytorchs_mean(kernel, centres, points, values, at):
    likelihood = gpytorch.likelihoods.GaussianLikelihood().double()
    likelihood.noise = NOISE**2

    class Sparse(gpytorch.models.ExactGP):
        def forward(self, x):
            return gpytorch.distributions.MultivariateNormal(x.new_zeros(len(x)), self.kernel(x))

    model = Sparse(torch.tensor(points), torch.tensor(values), likelihood)
    scaled = gpytorch.kernels.ScaleKernel(unit_kernel(kernel)).double()
    scaled.outputscale = AMPLITUDE**2
    model.kernel = gpytorch.kernels.InducingPointKernel(scaled, torch.tensor(centres), likelihood)
    with torch.no_grad(), gpytorch.settings.sgpr_diagonal_correction(False):
        return model.eval()(torch.tensor(at)).mean.numpy()


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_mean_is_that_of_gpytorchs_inducing_point_kernel(kernel):
    (points, values), at = noisy(5000), noisy(50, 1)[0]
    centres = add_centres(kernel, points[:0], points, np.ones(len(points)), 40)
    weights = condition(kernel, centres, whitened(points, values), AMPLITUDE).weights
    expected = gpytorchs_mean(kernel, centres, points, values, at)
    assert evaluated(Process(kernel, centres, weights), at) == pytest.approx(expected, abs=1e-6)


def test_a_residual_is_what_a_fit_without_that_label_misses_it_by():
    kernel, (points, values) = "matern52", noisy(60)
    found = condition(kernel, points[:20], whitened(points, values), AMPLITUDE)
    weights = condition(kernel, points[:20], whitened(points[:-1], values[:-1]), AMPLITUDE).weights
    without = evaluated(Process("matern52", points[:20], weights), points[-1:])
    assert NOISE * found.residuals[-1] == pytest.approx(values[-1] - without.item())


def test_the_amplitude_of_a_draw_from_the_prior_comes_back():
    kernel, (points, _), random = "matern52", noisy(3000), np.random.default_rng(2)
    centres = add_centres(kernel, points[:0], points, np.ones(len(points)), 200)
    root = np.linalg.cholesky(unit_kernel(kernel)(torch.tensor(centres)).to_dense().numpy())
    weights = AMPLITUDE * np.linalg.solve(root.T, random.normal(size=len(centres)))
    values = evaluated(Process("matern52", centres, weights), points)
    data = whitened(points, values + NOISE * random.normal(size=len(points)))
    assert condition(kernel, centres, data).amplitude == pytest.approx(AMPLITUDE, rel=0.15)


def test_no_matrix_of_all_the_labels_is_made():
    kernel, data = "squared_exponential", whitened(*noisy(100_000))
    tracemalloc.start()
    condition(kernel, data.points[:100], data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000 * 100 * 8 / 5


def ridge(count, seed):
    x, y = np.random.default_rng(seed).uniform(0, 1, (2, count))
    return pd.DataFrame({"x": x, "y": y, "price": np.tanh(30 * (x - y**2))})


def test_a_learned_deviation_is_never_above_the_largest_error():
    """Labels keep their noise where the scale vanishes, so their ratio to it has no limit."""
    x, random = variable("x"), np.random.default_rng(0)
    points, noise = random.random((2000, 1)), random.normal(0, 1e-3, 2000)
    labels = Labels.of(("x",), points, points[:, 0] ** 3 + noise, np.full(2000, 1e-3))
    features = FeatureMap(name="raw", coordinates={"x": x}, scale=x * x * x)
    stage = partial(SparseFit(Fixed(), Architecture((8,), 2, 8)).stage, KERNELS[0], 200, 1e-2, True)
    fit = regress(features, labels, stage)
    deviations = Program([fit.deviation], ["x"])(np.linspace(0, 3, 300)[None])
    assert deviations.max() == pytest.approx(np.abs(fit.process.leave_one_out).max())


def test_a_large_table_gets_a_sparse_process_whose_warp_follows_a_curved_ridge():
    fresh = ridge(500, 1)
    fits = [
        surrogate.fit(ridge(11_000, 0), kernel="squared_exponential", steps=1000, **settings)
        for settings in ({}, {"length_scales": 0.3})
    ]
    warped, plain = (np.abs(f.price(x=fresh.x, y=fresh.y) - fresh.price).mean() for f in fits)
    assert [f.details["process"] for f in fits] == ["sparse", "sparse"]
    assert fits[1].details["length_scales"]["squared_exponential"] == pytest.approx(
        {"x": 0.3, "y": 0.3}
    )
    assert warped < 1e-3 < plain / 10


@pytest.mark.parametrize(
    ("settings", "words"), [({"process": "dense"}, "dense"), ({"steps": 0}, "steps is 0")]
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        surrogate.fit(ridge(20, 0), **settings)
