"""Parities, bounds and limits."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from pricing_core import (
    CEV,
    Barrier,
    Basket,
    BlackScholes,
    Compound,
    Digital,
    DoubleNoTouch,
    Formula,
    Heston,
    Merton,
    MultiAsset,
    Vanilla,
)
from solvers import Binomial, FiniteDifference
from tests.solvers.cases import AMERICAN_PUT, BLACK_SCHOLES, CALL, HESTON, HULL_WHITE, PUT

price = FiniteDifference().price
market = {
    "spot": st.floats(85, 120),
    "rate": st.floats(-0.02, 0.1),
    "dividend_yield": st.floats(0, 0.05),
}
models = st.one_of(
    st.builds(BlackScholes, volatility=st.floats(0.001, 0.8), **market),
    st.builds(CEV, scale=st.floats(0.5, 4), exponent=st.just(0.5), **market),
    st.builds(
        Heston,
        variance=st.floats(0.01, 0.3),
        mean_reversion=st.floats(0.5, 4),
        long_variance=st.floats(0.02, 0.3),
        vol_of_vol=st.floats(0.05, 0.7),
        correlation=st.floats(-0.8, 0.3),
        **market,
    ),
)


@given(models, st.floats(0.01, 3))
def test_put_call_parity_and_convexity(model, maturity):
    call, put = (price(model, replace(c, maturity=maturity)) for c in (CALL, PUT))
    carry = math.exp(-model.dividend_yield * maturity)
    forward = model.spot * carry - 100 * math.exp(-model.rate * maturity)
    assert call.price - put.price == pytest.approx(forward, abs=call.error + put.error + 1e-6)
    assert call.delta - put.delta == pytest.approx(carry, abs=1e-3)
    assert min(call.gamma, put.gamma) >= -1e-6


@given(models, st.sampled_from([{"lower": 80}, {"upper": 130}, {"lower": 90, "upper": 125}]))
def test_in_plus_out_is_the_vanilla(model, walls):
    contracts = (
        Barrier(option="put", strike=100, maturity=0.5, knock=k, **walls) for k in ("in", "out")
    )
    total = sum(price(model, contract).price for contract in contracts)
    assert total == pytest.approx(
        Formula().price(model, replace(PUT, maturity=0.5)).price, abs=2e-3
    )


@given(models, st.floats(1e-4, 0.02))
def test_a_short_double_no_touch_is_worth_from_nothing_to_the_discounted_payout(model, maturity):
    quote = FiniteDifference(tolerance=1e-4).price(
        model, DoubleNoTouch(lower=84, upper=121, maturity=maturity)
    )
    assert 0 <= quote.price <= math.exp(-model.rate * maturity) + quote.error + 1e-9


@pytest.mark.parametrize(
    ("model", "limit"),
    [
        (replace(HESTON, vol_of_vol=0, long_variance=0.09), BLACK_SCHOLES),
        (replace(HULL_WHITE, rate_volatility=0, rate_level=0.05, rate_level_gap=0), HESTON),
        (CEV(spot=100, rate=0.05, dividend_yield=0.02, scale=0.3, exponent=1), BLACK_SCHOLES),
        (
            Merton(
                spot=100,
                rate=0.05,
                dividend_yield=0.02,
                volatility=0.3,
                jump_intensity=0,
                jump_mean=-0.5,
                jump_volatility=0.3,
            ),
            BLACK_SCHOLES,
        ),
    ],
    ids=["no vol of vol", "no rate volatility", "exponent 1", "no jumps"],
)
@pytest.mark.parametrize("contract", [PUT, AMERICAN_PUT], ids=["european", "american"])
def test_a_model_without_its_extra_is_the_simpler_one(model, limit, contract):
    quote = FiniteDifference(tolerance=3e-3).price(model, contract)
    assert quote.price == pytest.approx(price(limit, contract).price, abs=3e-3)


@pytest.mark.parametrize(
    "model",
    [
        replace(BLACK_SCHOLES, volatility=0),
        replace(BLACK_SCHOLES, spot=0),
        replace(HESTON, spot=0),
        replace(HESTON, vol_of_vol=0),
        replace(HESTON, variance=0),
        replace(HESTON, variance=0, long_variance=0),
        replace(HESTON, mean_reversion=0),
        replace(HESTON, correlation=-1),
        CEV(spot=0, rate=0.05, scale=2, exponent=0.5),
    ],
)
@pytest.mark.parametrize("maturity", [0, 1])
def test_zero_parameters_give_their_limits(model, maturity):
    put = replace(PUT, strike=110, maturity=maturity)
    assert price(model, put).price == pytest.approx(Formula().price(model, put).price, abs=1.1e-3)


def test_without_volatility_the_best_date_is_chosen_and_barriers_are_met_on_time():
    still = BlackScholes(spot=60, rate=0.05, dividend_yield=0.1, volatility=0)
    best = math.log(0.1 * 60 / (0.05 * 100)) / 0.05
    expected = 100 * math.exp(-0.05 * best) - 60 * math.exp(-0.1 * best)
    for method in (FiniteDifference(), Binomial()):
        quote = method.price(still, replace(AMERICAN_PUT, maturity=10))
        assert quote.price == pytest.approx(expected, abs=1e-4)
    out = Barrier(option="put", strike=100, maturity=10, knock="out", lower=50, rebate=6)
    assert price(still, out).price == pytest.approx(6 * 50 / 60, abs=1e-5)


def test_a_spot_past_a_barrier_is_a_knocked_contract():
    out = Barrier(option="call", strike=100, maturity=1, knock="out", lower=105, rebate=2)
    quote = price(HESTON, out)
    assert (quote.price, quote.delta, quote.error) == (2, 0, 0)
    knocked_in = price(HESTON, replace(out, knock="in"))
    assert knocked_in.price == pytest.approx(Formula().price(HESTON, CALL).price, abs=1e-3)


@pytest.mark.parametrize(("correlation", "spread"), [(1, 0.1), (-1, 0.5)])
def test_perfectly_correlated_assets_exchange_like_one(correlation, spread):
    model = MultiAsset(spot=(100, 95), rate=0.05, volatility=(0.3, 0.2), correlation=correlation)
    exchange = Basket(option="call", strike=0, maturity=1, weight=(1, -1))
    ratio = BlackScholes(spot=100, rate=0, volatility=spread)
    expected = Formula().price(ratio, replace(CALL, strike=95)).price
    assert price(model, exchange).price == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("correlation", [1, -1])
def test_a_basket_of_perfectly_correlated_assets_is_an_integral_over_one_normal(correlation):
    def by_quadrature(first):
        z = np.linspace(-8, 8, 400_001)
        level = first * np.exp(0.005 + 0.3 * z) + 95 * np.exp(0.03 + 0.2 * correlation * z)
        return math.exp(-0.05) * np.trapezoid(norm.pdf(z) * np.maximum(100 - level / 2, 0), z)

    model = MultiAsset(spot=(100, 95), rate=0.05, volatility=(0.3, 0.2), correlation=correlation)
    quote = price(model, Basket(option="put", strike=100, maturity=1, weight=(0.5, 0.5)))
    low, middle, high = map(by_quadrature, (99.9, 100, 100.1))
    found = (quote.price, quote.delta[0], quote.gamma[0])
    assert found == pytest.approx(
        (middle, (high - low) / 0.2, (high - 2 * middle + low) / 0.01), abs=1e-3
    )


@pytest.mark.parametrize(("time", "cash"), [(0.4, 5), (0.99, 5), (1, 5), (0.4, 70)])
@pytest.mark.parametrize("contract", [PUT, Digital(option="call", strike=100, maturity=1)])
def test_a_cash_dividend_is_a_drop_in_the_spot(time, cash, contract):
    def after_the_drop(z):
        spot = 100 * math.exp((0.03 - 0.045) * time + 0.3 * math.sqrt(time) * z)
        later = replace(BLACK_SCHOLES, spot=max(spot - cash, 0))
        return norm.pdf(z) * Formula().price(later, replace(contract, maturity=1 - time)).price

    edges = [
        (math.log(s / 100) + 0.015 * time) / (0.3 * math.sqrt(time)) for s in (cash, 100 + cash)
    ]
    expected = math.exp(-0.05 * time) * quad(after_the_drop, -16, 8, points=edges, epsabs=1e-7)[0]
    quote = price(replace(BLACK_SCHOLES, dividends=[(time, cash)]), contract)
    assert quote.price == pytest.approx(expected, abs=1e-5 * contract.size(BLACK_SCHOLES))


@pytest.mark.parametrize("model", [BLACK_SCHOLES, HESTON], ids=["one", "two"])
@pytest.mark.parametrize("maturity", [0, 0.4, 1])
def test_a_call_less_a_put_on_an_option_is_that_option_less_the_strike(model, maturity):
    call = Compound(
        option="call",
        strike=8,
        maturity=maturity,
        inner_option="put",
        inner_strike=100,
        inner_maturity=1,
    )
    method = FiniteDifference(tolerance=5e-4)
    gap = method.price(model, call).price - method.price(model, replace(call, option="put")).price
    inner = Formula().price(model, PUT).price
    assert gap == pytest.approx(inner - 8 * math.exp(-0.05 * maturity), abs=1e-3)


@pytest.mark.parametrize("scale", [1e-6, 1e8])
def test_prices_scale_with_spot_and_strike(scale):
    scaled = price(replace(HESTON, spot=100 * scale), replace(AMERICAN_PUT, strike=100 * scale))
    np.testing.assert_allclose(scaled.price / scale, price(HESTON, AMERICAN_PUT).price, rtol=1e-6)


def test_a_strike_of_zero_leaves_the_asset():
    quote = price(HESTON, Vanilla(option="call", strike=0, maturity=2))
    assert quote.price == pytest.approx(100 * math.exp(-0.04), abs=1e-3)
