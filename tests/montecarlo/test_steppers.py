from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from montecarlo.steppers import GenericStepper, kernels, stepper_for
from pricing_core import CEV, MultiAsset
from tests.montecarlo.examples import (
    BLACK_SCHOLES,
    HESTON,
    HULL_WHITE,
    ONE_ASSET_MODELS,
    TWO_ASSETS,
    name,
)

WILD_HESTON = replace(HESTON, vol_of_vol=1.5, variance_premium=0.3)
ABSORBED = CEV(spot=1, rate=0.03, scale=0.9, exponent=0.3)
TIMES = np.linspace(0, 1, 11) ** 1.2


def normals(steps, factors, paths):
    return np.random.default_rng(0).standard_normal((steps, factors, paths), np.float32)


def walked(stepper, times, z):
    paths = stepper.start(z.shape[2])
    stepper.advance(paths, times, z)
    paths.time = times[-1]
    return paths


@pytest.mark.parametrize("log_spot", [True, False])
@pytest.mark.parametrize("scheme", ["euler", "milstein"])
@pytest.mark.parametrize("model", [*ONE_ASSET_MODELS, TWO_ASSETS, WILD_HESTON, ABSORBED], ids=name)
def test_compiled_steppers_follow_the_generic_one_path_by_path(model, scheme, log_spot):
    z = normals(len(TIMES) - 1, len(model.factors), 501)
    compiled = walked(stepper_for(model, scheme, log_spot), TIMES, z)
    generic = walked(GenericStepper(model, scheme, log_spot), TIMES, z)
    # The generic stepper differentiates numerically, and a root near 0 magnifies the difference.
    tolerance = 1e-4 if scheme == "milstein" or model is ABSORBED else 1e-8
    gap = np.abs(compiled.state - generic.state) / (np.abs(generic.state) + 0.1)
    assert np.quantile(gap, 0.99) < tolerance
    assert gap.max() < 100 * tolerance
    assert compiled.discount == pytest.approx(generic.discount, rel=1e-12)


def andersen(mean, variance, z):
    """The quadratic-exponential draw in the notation of Andersen's 2008 paper."""
    psi = variance / mean**2
    inverse = 2 / np.minimum(psi, 1.5)
    b2 = inverse - 1 + np.sqrt(inverse * (inverse - 1))
    p = (psi - 1) / (psi + 1)
    exponential = np.maximum(np.log((1 - p) / special.ndtr(-z)), 0) * mean / (1 - p)
    return np.where(psi <= 1.5, mean / (1 + b2) * (np.sqrt(b2) + z) ** 2, exponential)


def variance_moments(model, variance, dt):
    kappa, theta = model.mean_reversion, model.long_variance
    decay = np.exp(-kappa * dt)
    spread = (1 - decay) / kappa * (variance * decay + theta * (1 - decay) / 2)
    return theta + (variance - theta) * decay, model.vol_of_vol**2 * spread


def test_quadratic_exponential_draws_are_andersens():
    variance, z = (
        a.ravel() for a in np.meshgrid(np.geomspace(1e-4, 50, 40), np.arange(-6, 7, 0.1))
    )
    mean = np.full_like(z, 0.5)
    draws = kernels.quadratic_exponential(mean, variance, z)
    assert draws == pytest.approx(andersen(mean, variance, z), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("near_zero", [3, 90])
def test_the_heston_kernel_draws_each_variance_by_the_law_that_suits_it(near_zero):
    model, z = replace(HESTON, vol_of_vol=1.5), normals(1, 2, 100)
    stepper = stepper_for(model, "qe", True)
    paths, variance = stepper.start(100), np.where(np.arange(100) * 37 % 100 < near_zero, 1e-3, 0.5)
    paths.state[1] = variance
    stepper.advance(paths, np.array([0, 0.1]), z)
    moments = variance_moments(model, variance, 0.1)
    assert paths.state[1] == pytest.approx(andersen(*moments, z[0, 0].astype(float)), abs=1e-6)


@pytest.mark.parametrize("dt", [0.01, 0.25, 2.0])
@pytest.mark.parametrize("variance", [0.0, 0.002, 0.09])
@pytest.mark.parametrize("vol_of_vol", [0.0, 0.3, 1.5])
def test_a_qe_step_has_the_exact_moments_of_the_variance_and_the_forward(vol_of_vol, variance, dt):
    model = replace(HESTON, variance=variance, vol_of_vol=vol_of_vol)
    # A quadrature over both normals: fine in the variance's, whose law has a kink.
    first = np.linspace(-7, 7, 4001)
    second, weights = np.polynomial.hermite_e.hermegauss(8)
    weights = np.outer(weights, np.exp(-(first**2) / 2)).ravel()
    z = np.reshape(np.meshgrid(first, second), (1, 2, -1)).astype(np.float32)
    spot, drawn = walked(stepper_for(model, "qe", True), np.array([0, dt]), z).state

    mean, spread = variance_moments(model, variance, dt)
    assert np.average(drawn, weights=weights) == pytest.approx(mean, rel=1e-5)
    assert np.average((drawn - mean) ** 2, weights=weights) == pytest.approx(spread, rel=1e-4)
    assert np.average(spot, weights=weights) == pytest.approx(100 * np.exp(0.03 * dt), rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        HULL_WHITE,
        replace(HULL_WHITE, correlation=-1, spot_rate_correlation=1, variance_rate_correlation=-1),
        MultiAsset(spot=[1] * 4, rate=0, volatility=0.2, correlation=1),
        MultiAsset(spot=[1] * 3, rate=0, volatility=0.2, correlation=-0.5),
    ],
    ids=name,
)
def test_singular_correlations_have_a_root_too(model):
    root = stepper_for(model, None, True).root
    assert root @ root.T == pytest.approx(model.correlation_matrix, abs=1e-12)


@pytest.mark.parametrize(
    ("model", "scheme", "log_spot", "factor", "order"),
    [
        (BLACK_SCHOLES, "euler", False, 0, 0.5),
        (BLACK_SCHOLES, "milstein", False, 0, 1),
        (CEV(spot=1, rate=0, scale=0.2, exponent=0.5), "euler", True, 0, 0.5),
        (CEV(spot=1, rate=0, scale=0.2, exponent=0.5), "milstein", True, 0, 1),
        (replace(HESTON, mean_reversion=0.5, long_variance=0.2), "euler", True, 1, 0.5),
        (replace(HESTON, mean_reversion=0.5, long_variance=0.2), "milstein", True, 1, 1),
        (HESTON, "milstein", True, 0, 0.5),  # the spot's step is Euler's
    ],
    ids=name,
)
def test_strong_order(model, scheme, log_spot, factor, order):
    stepper, z = stepper_for(model, scheme, log_spot), normals(256, len(model.factors), 2000)
    ends = []
    while len(z) >= 32:
        ends.append(walked(stepper, np.linspace(0, 1, len(z) + 1), z).state[factor])
        z = (z[::2] + z[1::2]) / np.float32(np.sqrt(2))
    gaps = np.abs(np.diff(ends, axis=0)).mean(axis=1)
    assert np.diff(np.log2(gaps)) == pytest.approx(order, abs=0.2)
