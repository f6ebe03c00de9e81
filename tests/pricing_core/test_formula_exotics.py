"""Black-Scholes closed forms, against their equation and against plain quadrature."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from pricing_core import (
    Asian,
    Barrier,
    Basket,
    BlackScholes,
    DoubleNoTouch,
    Formula,
    Lookback,
    Rainbow,
)
from pricing_core.formulas import black, black_scholes, geometric_asian
from tests.pricing_core.examples import (
    BARRIERS,
    BLACK_SCHOLES,
    CALL,
    COMPOUNDS,
    EXOTICS,
    MARKET,
    OPTIONS,
    PUT,
    TWO_ASSETS,
    name_of,
)

quote = Formula().price
# At zero carry the lookback is 0 / 0, and this negative rate makes the rebate's root imaginary.
MODELS = [
    BLACK_SCHOLES,
    replace(BLACK_SCHOLES, dividend_yield=0.05),
    replace(BLACK_SCHOLES, rate=-0.03, dividend_yield=-0.06),
]


def price(model, contract):
    return quote(model, contract).price


def aged(contract, years):
    times = {"maturity", "inner_maturity"} & contract.parameters().keys()
    return replace(contract, **{name: getattr(contract, name) - years for name in times})


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("contract", [c for c in EXOTICS if c.name != "asian"], ids=name_of)
def test_price_and_greeks_solve_the_black_scholes_equation(model, contract):
    down, here, up = (quote(replace(model, spot=100 + h), contract) for h in (-1e-3, 0, 1e-3))
    assert here.delta == pytest.approx((up.price - down.price) / 2e-3, abs=1e-8)
    assert here.gamma == pytest.approx((up.delta - down.delta) / 2e-3, abs=1e-8)
    theta = (price(model, aged(contract, 1e-4)) - price(model, aged(contract, -1e-4))) / 2e-4
    moves = (model.rate - model.dividend_yield) * 100 * here.delta + 25**2 / 2 * here.gamma
    assert theta + moves == pytest.approx(model.rate * here.price, abs=1e-6)
    assert here.error < 1e-9


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("contract", BARRIERS)
def test_at_a_barrier_and_past_it_the_contract_is_knocked(model, contract):
    for level, inward in ((contract.lower, 1), (contract.upper, -1)):
        for offset in (1e-9, 0, -5) if level else ():
            there = replace(model, spot=level + inward * offset)
            vanilla = price(there, replace(CALL, option=contract.option))
            expected = vanilla if contract.knock == "in" else 3
            assert price(there, contract) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("contract", [c for c in EXOTICS if c.name != "compound"], ids=name_of)
@pytest.mark.parametrize("maturity", [0, 1e-9])
def test_at_maturity_the_payoff_is_paid(contract, maturity):
    observed = [np.array(getattr(contract, "extremum", 100.0))] if contract.observation else []
    expected = contract.payoff(np.array(100.0), *observed)
    if getattr(contract, "knock", None) == "in":
        expected = contract.rebate
    assert price(BLACK_SCHOLES, replace(contract, maturity=maturity)) == pytest.approx(
        expected, abs=1e-7
    )


@pytest.mark.parametrize("contract", EXOTICS, ids=name_of)
@pytest.mark.parametrize("dividend_yield", [-0.2, 0.02, 0.3])
def test_zero_volatility_is_the_limit_of_small_ones(contract, dividend_yield):
    model = replace(BLACK_SCHOLES, dividend_yield=dividend_yield)
    still, nearly = (price(replace(model, volatility=v), contract) for v in (0, 1e-4))
    assert still == pytest.approx(nearly, abs=1e-4)


@pytest.mark.parametrize("contract", EXOTICS, ids=name_of)
def test_zero_spot_is_the_limit_of_small_ones(contract):
    contract = replace(contract, extremum=None) if contract.name == "lookback" else contract
    zero, small = (price(replace(BLACK_SCHOLES, spot=spot), contract) for spot in (0, 1e-9))
    assert zero == pytest.approx(small, abs=1e-8)


@given(
    volatility=st.floats(0.001, 3),
    maturity=st.floats(1e-4, 30),
    rate=st.floats(-0.1, 0.2),
    lower=st.floats(1, 99.9),
    upper=st.floats(100.1, 1000),
)
def test_a_double_no_touch_and_a_rebate_at_the_hit_share_one_unit(
    volatility, maturity, rate, lower, upper
):
    model = BlackScholes(spot=100, rate=0, dividend_yield=-rate, volatility=volatility)
    terms = {"lower": lower, "upper": upper, "maturity": maturity}
    touch = Barrier(**terms, option="put", strike=0, knock="out", rebate=1)
    assert price(model, DoubleNoTouch(**terms)) + price(model, touch) == pytest.approx(1, abs=1e-9)


def test_a_distant_second_barrier_changes_nothing():
    single = Barrier(option="put", strike=105, maturity=1.5, knock="out", lower=80, rebate=3)
    assert price(BLACK_SCHOLES, replace(single, upper=1e9)) == pytest.approx(
        price(BLACK_SCHOLES, single)
    )
    assert price(BLACK_SCHOLES, replace(single, lower=0)) == pytest.approx(
        price(BLACK_SCHOLES, PUT)
    )


@pytest.mark.parametrize("contract", COMPOUNDS)
@pytest.mark.parametrize(
    "changes", [{}, {"strike": 0}, {"strike": 150}, {"inner_maturity": 0.5}, {"maturity": 0}]
)
def test_a_compound_is_the_mean_payoff_on_its_inner_option(contract, changes):
    contract = replace(contract, **changes)
    first, rest = contract.maturity, contract.inner_maturity - contract.maturity
    z = np.linspace(-9, 9, 200_001)
    spots = 100 * np.exp((0.03 - 0.25**2 / 2) * first + 0.25 * math.sqrt(first) * z)
    inner = black_scholes(
        contract.inner_option,
        **MARKET | {"spot": spots},
        strike=105,
        maturity=rest,
        volatility=0.25,
    )
    expected = math.exp(-0.05 * first) * np.trapezoid(contract.payoff(inner) * norm.pdf(z), z)
    assert price(BLACK_SCHOLES, contract) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("carry", [0.03, 0, 1e-12, 1e-4, 1.1e-4, -0.05])
def test_a_lookback_is_a_strip_of_one_touch_options(carry):
    model = replace(BLACK_SCHOLES, dividend_yield=0.05 - carry)

    def touch(level):
        never = Barrier(option="put", strike=0, maturity=1.5, knock="in", upper=level, rebate=1)
        return math.exp(-0.075) - price(model, never)

    expected = quad(touch, 110, 2000, epsabs=1e-11)[0]
    assert price(model, Lookback(option="call", strike=110, maturity=1.5)) == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize("fixings", [1, 6])
@pytest.mark.parametrize("option", OPTIONS)
def test_a_geometric_asian_has_the_moments_of_its_fixings(option, fixings):
    asian = Asian(option=option, strike=95, maturity=1.5, fixings=fixings, average="geometric")
    dates = np.array(asian.observation.dates)
    variance = 0.25**2 * np.minimum.outer(dates, dates).mean()
    forward = 100 * math.exp((0.03 - 0.25**2 / 2) * dates.mean() + variance / 2)
    expected = math.exp(-0.075) * black(option, forward, 95, variance)
    broadcast = geometric_asian(
        option, **MARKET, strike=95, maturity=1.5, volatility=0.25, fixings=fixings
    )
    assert (price(BLACK_SCHOLES, asian), broadcast) == pytest.approx((expected, expected))


ON_TWO = [
    *(
        Rainbow(option=o, on=on, strike=105, maturity=1.5)
        for o in OPTIONS
        for on in ("best", "worst")
    ),
    *(Basket(option=o, weight=[-2, 1.5], strike=0, maturity=1.5) for o in OPTIONS),
    *(Basket(option=o, weight=[0, -2], strike=k, maturity=1.5) for o in OPTIONS for k in (-200, 5)),
]


@pytest.mark.parametrize("contract", ON_TWO, ids=name_of)
@pytest.mark.parametrize(
    "changes",
    [
        {"correlation": 1},
        {"correlation": -1},
        {"volatility": [0, 0.35]},
        {"volatility": [0, 0]},
        {"spot": [0, 95], "correlation": 1},
        {"spot": [0, 0]},
        {"spot": [95, 95], "volatility": 0.3, "dividend_yield": 0, "correlation": 1},
    ],
)
def test_two_assets_with_one_source_of_noise(contract, changes):
    model, z = replace(TWO_ASSETS, **changes), np.linspace(-9, 9, 100_001)
    noises = (z, math.copysign(1, model.correlation) * z)
    spots = [
        spot * np.exp((0.05 - q - sigma**2 / 2) * 1.5 + sigma * math.sqrt(1.5) * noise)
        for spot, q, sigma, noise in zip(
            model.spot, model.dividend_yield, model.volatility, noises, strict=True
        )
    ]
    expected = math.exp(-0.075) * np.trapezoid(contract.payoff(*spots) * norm.pdf(z), z)
    assert price(model, contract) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("contract", ON_TWO, ids=name_of)
@pytest.mark.parametrize("asset", [0, 1])
def test_each_asset_has_its_own_greeks(contract, asset):
    bumped = (TWO_ASSETS.spot + h * np.eye(2)[asset] for h in (-1e-3, 0, 1e-3))
    down, here, up = (quote(replace(TWO_ASSETS, spot=spot), contract) for spot in bumped)
    assert here.delta[asset] == pytest.approx((up.price - down.price) / 2e-3, abs=1e-8)
    assert here.gamma[asset] == pytest.approx(
        (up.delta[asset] - down.delta[asset]) / 2e-3, abs=1e-8
    )


@given(correlation=st.floats(-1, 1), strike=st.floats(0, 300), option=st.sampled_from(OPTIONS))
def test_the_best_and_the_worst_are_both_assets(correlation, strike, option):
    model, terms = (
        replace(TWO_ASSETS, correlation=correlation),
        {"option": option, "strike": strike, "maturity": 2},
    )
    rainbows = sum(price(model, Rainbow(**terms, on=on)) for on in ("best", "worst"))
    singles = sum(price(model, Basket(**terms, weight=weight)) for weight in np.eye(2))
    assert rainbows == pytest.approx(singles, abs=1e-8)
