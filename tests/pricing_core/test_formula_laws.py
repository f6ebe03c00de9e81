"""Vanillas, digitals and corridors under each one-asset model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.stats import norm

from pricing_core import CEV, Corridor, Digital, Formula, Heston, Vanilla
from pricing_core.formulas import black, black_scholes
from tests.pricing_core.examples import (
    BLACK_SCHOLES,
    CALL,
    ELASTIC,
    HESTON,
    HULL_WHITE,
    KOU,
    MARKET,
    MERTON,
    ONE_ASSET_MODELS,
    OPTIONS,
    PUT,
    TERMINAL,
    VARIANCE,
    name_of,
)

quote = Formula().price
each_model = pytest.mark.parametrize("model", ONE_ASSET_MODELS, ids=name_of)
each_contract = pytest.mark.parametrize("contract", TERMINAL, ids=name_of)


def price(model, contract):
    return quote(model, contract).price


def bond(model, maturity):
    return sum(price(model, Digital(option=o, strike=100, maturity=maturity)) for o in OPTIONS)


@each_model
@given(strike=st.floats(20, 400), maturity=st.floats(0.003, 15))
def test_parity_and_bounds(model, strike, maturity):
    call, put = (price(model, Vanilla(option=o, strike=strike, maturity=maturity)) for o in OPTIONS)
    asset, cash = 100 * math.exp(-0.02 * maturity), strike * bond(model, maturity)
    assert call - put == pytest.approx(asset - cash, abs=1e-9)
    assert 0 <= call <= asset
    assert 0 <= put <= cash


@each_model
@each_contract
def test_greeks_are_the_derivatives_of_the_price(model, contract):
    down, here, up = (quote(replace(model, spot=100 + h), contract) for h in (-0.01, 0, 0.01))
    assert here.delta == pytest.approx((up.price - down.price) / 0.02, abs=1e-7)
    assert here.gamma == pytest.approx((up.delta - down.delta) / 0.02, abs=1e-7)


@each_model
def test_a_digital_is_the_slope_of_a_vanilla_in_its_strike(model):
    def slope(strike):
        low, high = (price(model, replace(CALL, strike=strike + h)) for h in (-1e-3, 1e-3))
        return (low - high) / 2e-3

    digital = Digital(option="call", strike=105, maturity=1.5)
    corridor = Corridor(lower=90, upper=120, maturity=1.5)
    assert price(model, digital) == pytest.approx(slope(105), abs=1e-8)
    assert price(model, corridor) == pytest.approx(slope(90) - slope(120), abs=1e-8)


@each_model
@each_contract
@pytest.mark.parametrize("spot", [0, 95, 105, 120, 130])
def test_zero_maturity_gives_the_payoff(model, contract, spot):
    expected = contract.payoff(np.array(float(spot)))
    assert price(replace(model, spot=spot), replace(contract, maturity=0)) == expected


@each_model
@each_contract
def test_a_zero_spot_stays_at_zero(model, contract):
    expected = contract.payoff(np.array(0.0)) * bond(model, 1.5)
    assert price(replace(model, spot=0), contract) == pytest.approx(expected, abs=1e-12)


@each_model
def test_a_call_struck_at_zero_is_the_asset(model):
    result = quote(model, replace(CALL, strike=0))
    assert (result.price, result.delta) == pytest.approx((100 * math.exp(-0.03), math.exp(-0.03)))


@each_contract
@pytest.mark.parametrize("small", [0, 1e-12])
def test_each_model_has_black_scholes_as_a_limit(contract, small):
    flat = {"variance": 0.0625, "long_variance": 0.0625, "vol_of_vol": small}
    limits = [
        replace(HESTON, **flat),
        replace(HESTON, **flat, mean_reversion=0),
        replace(HULL_WHITE, **flat, rate_volatility=small, rate_reversion=small),
        replace(ELASTIC, scale=0.25, exponent=1 - small),
        replace(MERTON, jump_intensity=small),
        replace(KOU, jump_intensity=small),
    ]
    for model in limits:
        assert price(model, contract) == pytest.approx(price(BLACK_SCHOLES, contract), abs=1e-9)


@each_contract
def test_without_noise_the_forward_is_paid(contract):
    expected = math.exp(-0.075) * contract.payoff(np.array(100 * math.exp(0.045)))
    for model in (
        replace(BLACK_SCHOLES, volatility=0),
        replace(ELASTIC, scale=0),
        replace(HESTON, variance=0, long_variance=0),
    ):
        assert price(model, contract) == pytest.approx(expected, abs=1e-12)


def test_jumps_alone_have_a_price():
    for model in (MERTON, KOU):
        still, nearly = (quote(replace(model, volatility=v), PUT) for v in (0, 1e-5))
        assert still.price == pytest.approx(nearly.price, abs=1e-7)
        assert still.error < 1e-9


def riccati_call(model, strike, maturity):
    """With no closed form and no complex logarithm: the equations are integrated numerically."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    deviation = math.sqrt(maturity * model.variance)
    edges = np.concatenate(([0], np.geomspace(0.25, 60 / deviation, 40)))
    radii = np.diff(edges)[:, None] / 2
    u, du = (edges[:-1, None] + radii * (1 + nodes)).ravel(), (radii * weights).ravel()
    z, xi = 0.5 + 1j * u, model.vol_of_vol
    pull = model.mean_reversion + model.variance_premium - model.correlation * xi * z

    def slopes(_, state):
        b = state[: len(u)]
        inflow = model.mean_reversion * model.long_variance
        return np.concatenate((z * (z - 1) / 2 - pull * b + xi**2 * b * b / 2, inflow * b))

    start = np.zeros(2 * len(u), complex)
    solution = solve_ivp(slopes, (0, maturity), start, "DOP853", [maturity], rtol=1e-12, atol=1e-12)
    b, a = np.split(solution.y[:, 0], 2)
    forward = model.spot * math.exp((model.rate - model.dividend_yield) * maturity)
    moments = np.exp(a + b * model.variance + z * math.log(forward / strike))
    lesser = strike / math.pi * du @ (moments / (z * (1 - z))).real
    return math.exp(-model.rate * maturity) * (forward - lesser)


@pytest.mark.parametrize(
    ("changes", "strike", "maturity"),
    [
        ({}, 101, 1 / 365),
        ({"vol_of_vol": 1.0, "variance": 0.04}, 160, 15),
        (
            {"vol_of_vol": 1.0, "correlation": 0.8, "mean_reversion": 0.3, "long_variance": 0.6},
            70,
            15,
        ),
        ({"variance_premium": 0.4}, 90, 4),
        ({"variance_premium": -1.8}, 90, 4),
        ({"variance_premium": -1.8, "vol_of_vol": 1e-9}, 90, 0.25),
    ],
)
def test_heston_agrees_with_its_differential_equations(changes, strike, maturity):
    model = replace(HESTON, **changes)
    result = quote(model, Vanilla(option="call", strike=strike, maturity=maturity))
    assert result.price == pytest.approx(riccati_call(model, strike, maturity), abs=1e-9)
    assert result.error < 1e-10


def test_heston_agrees_with_quantlib_from_a_day_to_fifteen_years():
    ql = pytest.importorskip("QuantLib")
    today, rng = ql.Date(1, 1, 2025), np.random.default_rng(1)
    ql.Settings.instance().evaluationDate = today
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed()))
        for r in (0.05, 0.02)
    )
    analytic = ql.AnalyticHestonEngine
    for days in np.geomspace(1, 15 * 365, 60).round().astype(int).tolist():
        values = rng.uniform([0.01, 0.2, 0.01, 0.5, -0.95], [0.3, 3, 0.2, 1.5, 0.5]).tolist()
        strike = 100 * math.exp(rng.normal() * 0.4 * math.sqrt(days / 365))
        process = ql.HestonProcess(rate, dividend, ql.QuoteHandle(ql.SimpleQuote(100)), *values)
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(today + days)
        )
        option.setPricingEngine(analytic(ql.HestonModel(process), 1e-13, 1_000_000))
        model = Heston(**MARKET, **dict(zip(VARIANCE, values, strict=True)))
        ours = price(model, Vanilla(option="put", strike=strike, maturity=days / 365))
        assert ours == pytest.approx(option.NPV(), abs=1e-8)


def test_perfect_correlation_caps_the_spot():
    # With correlation -1, ln(S / F) <= (variance + mean_reversion long_variance T) / vol_of_vol.
    model = replace(HESTON, correlation=-1)
    cap = 100 * math.exp(0.045 + (0.06 + 1.5 * 0.04 * 1.5) / 0.6)
    assert price(model, replace(CALL, strike=1.001 * cap)) < 1e-11
    assert price(model, replace(CALL, strike=0.95 * cap)) > 1e-4


@pytest.mark.parametrize("reversion", [0, 0.1, 1.0, 4.0])
def test_the_hull_white_bond_follows_from_the_rate_equation(reversion):
    model = replace(HULL_WHITE, rate_reversion=reversion)

    def duration(time):
        return quad(lambda s: math.exp(-reversion * s), 0, 3 - time)[0]

    mean = 0.05 * duration(0) + quad(lambda t: reversion * model.level(t) * duration(t), 0, 3)[0]
    variance = 0.02**2 * quad(lambda t: duration(t) ** 2, 0, 3)[0]
    assert bond(model, 3) == pytest.approx(math.exp(variance / 2 - mean), abs=1e-12)


@pytest.mark.parametrize("scale", [0.002, 0.01, 30, 200])
def test_cev_with_exponent_zero_is_brownian_motion_absorbed_at_zero(scale):
    strike = 100 + scale / 2

    def bachelier(spot):
        d = (spot - strike) / scale
        return scale * (d * norm.cdf(d) + norm.pdf(d))

    model = CEV(spot=100, rate=0, scale=scale, exponent=0)
    result = quote(model, Vanilla(option="call", strike=strike, maturity=1))
    assert abs(result.price - (bachelier(100) - bachelier(-100))) <= result.error < 1e-8


@pytest.mark.parametrize("spot", [1e-9, 1e-6, 0.04, 1e4])
@pytest.mark.parametrize("exponent", [0, 0.9974])
def test_cev_far_from_the_strike_is_worth_its_intrinsic_value(spot, exponent):
    model = CEV(spot=spot, rate=0, scale=0.032, exponent=exponent)
    for contract in (replace(PUT, strike=1), Digital(option="put", strike=1, maturity=1)):
        result = quote(model, contract)
        assert result.price == pytest.approx(contract.payoff(np.array(spot)), abs=1e-12)
        assert math.isfinite(result.delta + result.gamma)


@pytest.mark.parametrize("option", OPTIONS)
def test_the_array_form_broadcasts_and_has_the_same_limits(option):
    spots, volatilities = np.array([[0.0], [80.0], [105.0]]), np.array([0, 0.25, 2.0])
    prices = black_scholes(
        option, **MARKET | {"spot": spots}, strike=105, maturity=1.5, volatility=volatilities
    )
    for (i, j), value in np.ndenumerate(prices):
        model = replace(BLACK_SCHOLES, spot=spots[i, 0], volatility=volatilities[j])
        assert value == pytest.approx(price(model, replace(CALL, option=option)), abs=1e-12)
    assert black(option, 0.0, 0.0, 0.1) == black(option, 1.0, 1.0, 0.0) == 0
