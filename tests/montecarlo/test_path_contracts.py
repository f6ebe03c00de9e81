import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from montecarlo.payoffs.barriers import crossing
from pricing_core import CEV, Asian, Barrier, DoubleNoTouch, Formula, Lookback, Merton
from tests.montecarlo.examples import (
    BLACK_SCHOLES,
    CALL,
    ONE_ASSET_MODELS,
    PUT,
    assert_agrees,
    assert_same,
    name,
    price,
)

BROWNIAN = CEV(spot=100, rate=0, scale=60, exponent=0)


@pytest.mark.parametrize("variance", [0.01, 0.2, 1.0, 5.0, 10.0])
def test_crossing_probabilities_match_the_sine_series(variance):
    start, end = (a.ravel() for a in np.meshgrid([0.05, 0.2, 0.4], [0.02, 0.3, 0.45]))
    start, end = np.r_[start, 1 - start], np.r_[end, 1 - end]
    waves = np.pi * np.arange(1, 200)[:, None]
    killed = 2 * np.sin(waves * start) * np.sin(waves * end) * np.exp(-(waves**2) * variance / 2)
    survival = killed.sum(axis=0) / stats.norm.pdf(end, start, math.sqrt(variance))
    hit, late = np.empty((2, len(start)))
    crossing(start, end, np.full_like(start, variance), 0.0, 1.0, hit, late)
    assert 1 - hit == pytest.approx(survival, abs=1e-10)


@pytest.mark.parametrize("model", ONE_ASSET_MODELS, ids=name)
def test_in_plus_out_is_the_vanilla_on_every_path(model):
    out = Barrier(option="call", strike=100, maturity=1, knock="out", lower=80, upper=130)
    settings = {"steps": 10, "paths": 2000, "variance_reduction": False}
    parts = [price(model, c, **settings).price for c in (out, replace(out, knock="in"), CALL)]
    assert min(parts) > 0.01 * parts[2]
    assert parts[0] + parts[1] == pytest.approx(parts[2], rel=1e-9)


@pytest.mark.parametrize("model", ONE_ASSET_MODELS, ids=name)
def test_a_lookback_is_the_integral_of_one_touch_options(model):
    # E(max S - K)+ is the integral over H > K of P(max S > H), here for a narrow call spread.
    low, high = (Lookback(option="call", strike=strike, maturity=1) for strike in (119, 121))
    touch = Barrier(option="put", strike=1e9, maturity=1, knock="in", upper=120)
    spread = [price(model, c, steps=16, variance_reduction=False).price for c in (low, high)]
    quote = price(model, touch, steps=16, variance_reduction=False)
    assert (spread[0] - spread[1]) / 2 == pytest.approx(quote.price / 1e9, abs=0.005)


@pytest.mark.parametrize("maturity", [1e-6, 1e-3, 0.05])
def test_a_double_no_touch_lies_between_zero_and_the_discounted_payout(maturity):
    contract = DoubleNoTouch(lower=99, upper=101, maturity=maturity)
    assert 0 <= price(BLACK_SCHOLES, contract).price <= math.exp(-0.05 * maturity)


def test_cev_is_absorbed_with_the_probability_of_the_reflection_principle():
    survives = DoubleNoTouch(lower=0, upper=1e6, maturity=1)
    assert_agrees(price(BROWNIAN, survives), 2 * special.ndtr(100 / 60) - 1)


def test_paths_near_zero_do_not_fake_a_high_maximum():
    # The maximum of a martingale absorbed at 0 passes H with probability S / H, given time.
    model = replace(BROWNIAN, scale=1500)
    touch = Barrier(option="put", strike=0, maturity=1, knock="out", upper=400, rebate=1)
    assert_agrees(price(model, touch), 100 / 400)


def test_a_jump_through_a_barrier_knocks():
    model = Merton(
        spot=100, rate=0, volatility=0, jump_intensity=0.5, jump_mean=-3, jump_volatility=0
    )
    assert_agrees(price(model, DoubleNoTouch(lower=50, upper=500, maturity=1)), math.exp(-0.5))


def test_a_dividend_through_a_barrier_knocks_on_its_date():
    model = replace(BLACK_SCHOLES, volatility=0, dividends=[(0.3, 30)])
    contract = Barrier(option="call", strike=50, maturity=1, knock="out", lower=80, rebate=1)
    assert price(model, contract, paths=4).price == pytest.approx(math.exp(-0.05 * 0.3))


@pytest.mark.parametrize("cash", [5, 90])
def test_a_cash_dividend_drops_the_spot_but_not_below_zero(cash):
    z, after = np.linspace(-7, 7, 281), replace(PUT, maturity=0.6)
    spots = np.maximum(100 * np.exp(-0.015 * 0.4 + 0.3 * math.sqrt(0.4) * z) - cash, 0)
    values = [Formula().price(replace(BLACK_SCHOLES, spot=spot), after).price for spot in spots]
    exact = math.exp(-0.05 * 0.4) * np.average(values, weights=np.exp(-z * z / 2))
    assert_agrees(price(replace(BLACK_SCHOLES, dividends=[(0.4, cash)]), PUT), exact, 1e-3)


def test_a_dividend_on_a_fixing_is_paid_first_whatever_the_rounding():
    model = replace(BLACK_SCHOLES, rate=0, dividend_yield=0, volatility=0, dividends=[(0.1, 30)])
    asian = Asian(option="call", strike=0, maturity=0.3, fixings=3)
    assert asian.observation.dates[0] < 0.1
    assert price(model, asian, paths=4).price == pytest.approx(70)


def test_a_geometric_asian_meets_its_formula():
    asian = Asian(option="put", strike=105, maturity=2, fixings=9, average="geometric")
    assert_agrees(price(BLACK_SCHOLES, asian), Formula().price(BLACK_SCHOLES, asian).price)


@pytest.mark.parametrize("model", ONE_ASSET_MODELS, ids=name)
def test_the_geometric_control_is_unbiased_under_every_model(model):
    asian = Asian(option="put", strike=100, maturity=1, fixings=4)
    plain = price(model, asian, steps=8, sobol=True, variance_reduction=False, paths=2**16)
    assert_same(price(model, asian, steps=8, paths=2**16), plain)
