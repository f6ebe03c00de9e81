"""Early exercise and compound options."""

import math
from dataclasses import replace

import numpy as np
import pytest

from montecarlo import MonteCarlo
from montecarlo.exercise.regression import PolynomialFit
from pricing_core import Basket, Compound, Formula, Heston, Rainbow
from solvers import FiniteDifference
from tests.montecarlo.examples import (
    BLACK_SCHOLES,
    CALL,
    ELASTIC,
    HESTON,
    ONE_ASSET_MODELS,
    PUT,
    TWO_ASSETS,
    assert_agrees,
    assert_same,
    name,
    price,
)

DEEP_PUT = replace(PUT, strike=120, maturity=3)
WILD = Heston(
    spot=83.46,
    rate=0.01626,
    dividend_yield=0.01317,
    variance=0.1941,
    mean_reversion=0.5675,
    long_variance=0.04433,
    vol_of_vol=1.76,
    correlation=-0.7545,
)


@pytest.mark.parametrize("model", ONE_ASSET_MODELS, ids=name)
def test_more_exercise_dates_are_worth_more(model):
    bermudan = replace(DEEP_PUT, exercise="bermudan", exercise_count=2)
    contracts = DEEP_PUT, bermudan, replace(DEEP_PUT, exercise="american")
    european, twice, american = (price(model, contract, steps=24) for contract in contracts)
    assert european.price + 2 * european.error < twice.price
    assert twice.price + 2 * twice.error < american.price


@pytest.mark.parametrize("model", [BLACK_SCHOLES, ELASTIC, HESTON], ids=name)
def test_a_call_without_dividends_is_not_exercised_early(model):
    model, call = replace(model, dividend_yield=0), replace(CALL, strike=80)
    quote = price(model, replace(call, exercise="american"), steps=32)
    assert_agrees(quote, Formula().price(model, call).price)


def test_a_policy_fitted_on_few_paths_has_no_foresight():
    # Priced on the paths it was fitted to, a policy would beat the European it cannot beat.
    model = replace(BLACK_SCHOLES, rate=0, dividend_yield=0)
    bermudan = replace(PUT, exercise="bermudan", exercise_count=5)
    prices = [price(model, bermudan, paths=2048, seed=seed).price for seed in range(30)]
    excess = np.mean(prices) - Formula().price(model, PUT).price
    assert -0.1 < excess < 3 * np.std(prices) / math.sqrt(30)


@pytest.mark.parametrize(("seed", "steps"), [(5, None), (6, None), (7, 256)])
def test_a_policy_holds_up_where_most_variances_are_zero(seed, steps):
    put = replace(PUT, maturity=1.873, exercise="american")
    solved = FiniteDifference(tolerance=1e-2, settle_greeks=False).price(WILD, put).price
    assert solved == pytest.approx(17.98, abs=0.02)
    assert_agrees(price(WILD, put, paths=4000, seed=seed, steps=steps), solved)


@pytest.mark.parametrize(
    "terms", [{"exercise": "american"}, {"exercise": "bermudan", "exercise_count": 4}], ids=str
)
def test_a_policy_that_is_worse_than_waiting_gives_way_to_it(monkeypatch, terms):
    monkeypatch.setattr(PolynomialFit, "__call__", lambda _, features: -(features.rows[0] ** 0))
    model = replace(BLACK_SCHOLES, spot=90, rate=0.001)
    quote = price(model, replace(PUT, **terms), steps=16, greeks=True)
    european = Formula().price(model, PUT)
    assert_agrees(quote, european.price)
    assert abs(quote.delta - european.delta) < 4 * quote.statistics["delta_error"]


def test_bermudans_that_share_their_paths_are_priced_as_they_are_alone():
    puts = [replace(PUT, strike=k, exercise="bermudan", exercise_count=3) for k in (90, 120)]
    method = MonteCarlo(paths=4000, workers=1)
    alone = [method.price(BLACK_SCHOLES, put).price for put in puts]
    assert method.price_many(BLACK_SCHOLES, puts).price.values == pytest.approx(alone, rel=1e-12)


def test_a_call_is_exercised_just_before_a_dividend():
    model = replace(BLACK_SCHOLES, dividend_yield=0, dividends=[(0.37, 500)])
    exact = Formula().price(replace(model, dividends=()), replace(CALL, maturity=0.37)).price
    assert_agrees(price(model, replace(CALL, exercise="american"), steps=8), exact)


def test_an_american_may_be_exercised_today_and_a_bermudan_may_not():
    model = replace(BLACK_SCHOLES, spot=10)
    assert price(model, replace(PUT, exercise="american"), steps=8).price == 90
    bermudan = replace(PUT, exercise="bermudan", exercise_times=[0.25])
    assert_agrees(price(model, bermudan), 100 * math.exp(-0.0125) - 10 * math.exp(-0.005), 1e-9)


def test_very_many_dates_share_rules_and_lose_nothing():
    few, many = (replace(PUT, exercise="bermudan", exercise_count=n) for n in (50, 1100))
    assert_same(price(BLACK_SCHOLES, few), price(BLACK_SCHOLES, many))


def test_an_american_exchange_is_an_american_on_the_ratio():
    model = replace(TWO_ASSETS, dividend_yield=[0.1, 0.02])
    exchange = Basket(option="call", strike=0, maturity=1, weight=[1, -1], exercise="american")
    volatility = math.sqrt(0.3**2 + 0.2**2 - 2 * 0.4 * 0.3 * 0.2)
    ratio = replace(BLACK_SCHOLES, rate=0.02, dividend_yield=0.1, volatility=volatility)
    call = replace(CALL, strike=90, exercise="american")
    assert_same(price(model, exchange, steps=16), price(ratio, call, steps=16))


def test_exercise_on_a_ridge_converges_at_half_order_and_the_bias_says_so():
    put = Rainbow(option="put", strike=110, maturity=1, on="best", exercise="american")
    coarse, fine = (price(TWO_ASSETS, put, steps=steps, paths=50_000) for steps in (16, 64))
    assert fine.bias < -10 * fine.error
    assert fine.bias == pytest.approx(coarse.price - fine.price, rel=0.4)


@pytest.mark.parametrize("maturity", [0, 0.4, 1])
@pytest.mark.parametrize("inner_option", ["call", "put"])
@pytest.mark.parametrize("option", ["call", "put"])
def test_all_four_compounds_meet_their_formula(option, inner_option, maturity):
    terms = {"inner_option": inner_option, "inner_strike": 100, "inner_maturity": 1}
    compound = Compound(option=option, strike=11.5, maturity=maturity, **terms)
    quote = price(BLACK_SCHOLES, compound, paths=100_000)
    assert_agrees(quote, Formula().price(BLACK_SCHOLES, compound).price, 1e-9)


def test_a_call_on_a_put_under_heston_is_its_nested_expectation():
    # With no vol of vol the variance is known at every date, and the nesting is Black-Scholes's.
    model = replace(HESTON, long_variance=0.09, vol_of_vol=0)
    terms = {"inner_option": "put", "inner_strike": 100, "inner_maturity": 1}
    compound = Compound(option="call", strike=8, maturity=0.5, **terms)
    assert_agrees(price(model, compound), Formula().price(BLACK_SCHOLES, compound).price)
