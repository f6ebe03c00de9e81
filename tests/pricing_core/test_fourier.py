"""Characteristic functions, and the quadrature that inverts them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import spherical_jn
from scipy.stats import gamma

from pricing_core import Digital, Formula, Market, UnsupportedError, Vanilla
from pricing_core.formulas import black
from pricing_core.formulas.catalogue import fourier_law
from pricing_core.formulas.numerics.dual import Jet
from pricing_core.formulas.numerics.filon import _STEPS, _bessel
from tests.pricing_core.examples import (
    BATES,
    BLACK_SCHOLES,
    ELASTIC,
    HESTON,
    MERTON,
    ONE_ASSET_MODELS,
    VARIANCE_GAMMA,
)


@pytest.mark.parametrize("reach", [1e-9, 0.3, 5, 23.9, 400])
def test_the_compiled_bessel_functions_are_scipys(reach):
    x = np.linspace(-reach, reach, 41)
    values = np.empty((_STEPS.size + 2, x.size))
    rows = _bessel(x, values)
    values[rows:] = 0
    orders = np.arange(24)[:, None]
    exact = spherical_jn(orders, np.abs(x)) * np.where(x < 0, -1, 1) ** orders
    assert values[:24] == pytest.approx(exact, abs=3e-15)


@pytest.mark.parametrize(
    "model", [m for m in ONE_ASSET_MODELS if m is not ELASTIC], ids=lambda m: m.name
)
def test_a_characteristic_function_has_mass_1_and_the_forward_as_its_mean(model):
    assert model.characteristic_exponent(np.array([0, -1j]), 2.0) == pytest.approx(0, abs=1e-14)


def test_a_model_without_one_says_so():
    with pytest.raises(UnsupportedError, match="no known characteristic function"):
        ELASTIC.characteristic_exponent(np.array([1.0]), 1.0)


@pytest.mark.parametrize("u", [0.3, 7, 2 - 0.2j, 30 - 0.9j])
@pytest.mark.parametrize("correlation", [-1, -0.7, 0.9])
def test_hestons_exponent_solves_its_riccati_equations_all_over_the_strip(u, correlation):
    model, z = replace(HESTON, correlation=correlation, vol_of_vol=2.5), 1j * u

    def slopes(_, state):
        pull = model.mean_reversion - correlation * model.vol_of_vol * z
        growth = z * (z - 1) / 2 - pull * state[0] + (model.vol_of_vol * state[0]) ** 2 / 2
        return growth, model.mean_reversion * model.long_variance * state[0]

    slope, level = solve_ivp(slopes, (0, 4), [0j, 0j], "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    exponent = model.characteristic_exponent(np.array([u]), 4.0).item()
    assert exponent == pytest.approx(level + slope * model.variance, abs=1e-8)


@pytest.mark.parametrize("model", [BLACK_SCHOLES, MERTON], ids=lambda model: model.name)
@pytest.mark.parametrize("maturity", [1 / 365, 1, 20])
@pytest.mark.parametrize("strike", [20, 99, 100.1, 400])
def test_inversion_meets_the_closed_forms(model, maturity, strike):
    inverted = fourier_law(Market.of(model), Jet(100, 1), maturity).vanilla(1, strike)
    exact = Formula().price(model, Vanilla(option="call", strike=strike, maturity=maturity))
    found = inverted.value, inverted.delta, inverted.gamma
    assert found == pytest.approx((exact.price, exact.delta, exact.gamma), abs=1e-10)


def on_the_gamma_clock(model, maturity, value):
    """The mean over the clock of `value(forward, variance)`, by quadrature in its quantile."""
    nu, growth = model.gamma_variance, model.gamma_drift + model.volatility**2 / 2
    carry = model.rate - model.dividend_yield + math.log(1 - growth * nu) / nu

    def given(probability):
        clock = gamma.isf(probability, maturity / nu, scale=nu)
        forward = model.spot * math.exp(carry * maturity + growth * clock)
        return value(forward, model.volatility**2 * clock)

    points = np.geomspace(1e-12, 0.5, 13)
    mean = quad(given, 0, 1, points=points, epsabs=1e-11, epsrel=1e-11, limit=500)[0]
    return math.exp(-model.rate * maturity) * mean


@pytest.mark.parametrize("maturity", [1 / 365, 0.1, 3])
@pytest.mark.parametrize("strike", [70, 100, 104])
def test_variance_gamma_is_black_scholes_mixed_over_its_clock(maturity, strike):
    exact = on_the_gamma_clock(VARIANCE_GAMMA, maturity, lambda f, v: black("put", f, strike, v))
    put = Vanilla(option="put", strike=strike, maturity=maturity)
    assert Formula().price(VARIANCE_GAMMA, put).price == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("kind", [Vanilla, Digital])
@pytest.mark.parametrize("maturity", [1 / 365, 0.05])
def test_the_greeks_converge_where_the_characteristic_function_hardly_decays(kind, maturity):
    contract, bump = kind(option="call", strike=103, maturity=maturity), 0.01
    low, here, high = (
        Formula().price(replace(VARIANCE_GAMMA, spot=100 + k * bump), contract) for k in (-1, 0, 1)
    )
    assert here.delta == pytest.approx((high.price - low.price) / (2 * bump), rel=1e-4)
    assert here.gamma == pytest.approx((high.delta - low.delta) / (2 * bump), rel=1e-4)


def test_bates_with_a_steady_variance_is_merton():
    steady = replace(BATES, variance=0.0625, long_variance=0.0625, vol_of_vol=1e-9)
    put = Vanilla(option="put", strike=90, maturity=2)
    assert Formula().price(steady, put).price == pytest.approx(
        Formula().price(MERTON, put).price, abs=1e-7
    )


@pytest.mark.parametrize("intensity", [3, 10, 40])
@pytest.mark.parametrize("size", [-0.3, 0.1])
@pytest.mark.parametrize("volatility", [0.01, 0.05])
def test_a_characteristic_function_that_revives_is_followed(intensity, size, volatility):
    """Many jumps of one size put narrow peaks in it, with next to nothing between them."""
    model = replace(
        MERTON,
        volatility=volatility,
        jump_intensity=intensity,
        jump_mean=size,
        jump_volatility=0.002,
    )
    inverted = fourier_law(Market.of(model), Jet(100, 1), 10).vanilla(-1, 100)
    exact = Formula().price(model, Vanilla(option="put", strike=100, maturity=10))
    assert (inverted.value, inverted.gamma) == pytest.approx((exact.price, exact.gamma), abs=1e-8)
