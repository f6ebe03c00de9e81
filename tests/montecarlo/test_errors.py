"""The standard error means what it says."""

from dataclasses import replace

import numpy as np
import pytest

from montecarlo.numerics.linear import inner_products, product
from montecarlo.statistics.estimator import Moments
from pricing_core import AccuracyWarning, Asian, Digital, Formula, Heston, Vanilla
from tests.montecarlo.examples import (
    BLACK_SCHOLES,
    CALL,
    ELASTIC,
    HESTON,
    MERTON,
    PUT,
    as_users_own,
    assert_agrees,
    assert_same,
    name,
    price,
)

ASIAN = Asian(option="call", strike=100, maturity=1, fixings=12)


@pytest.mark.parametrize(
    ("model", "contract", "settings"),
    [
        (BLACK_SCHOLES, PUT, {"variance_reduction": False}),
        (BLACK_SCHOLES, CALL, {}),
        (BLACK_SCHOLES, Digital(option="call", strike=110, maturity=1), {}),
        (HESTON, PUT, {"steps": 8}),
        (MERTON, PUT, {}),
    ],
    ids=name,
)
def test_two_standard_errors_cover_95_percent(model, contract, settings):
    exact = Formula().price(model, contract).price
    quotes = [price(model, contract, paths=2048, seed=seed, **settings) for seed in range(200)]
    scores = np.array([(quote.price - exact) / quote.error for quote in quotes])
    assert 0.89 <= np.mean(abs(scores) < 2) <= 0.99
    assert 0.85 < scores.std() < 1.25
    assert abs(scores.mean()) < 0.4


def test_scrambles_give_sobol_points_an_honest_error():
    exact = Formula().price(BLACK_SCHOLES, PUT).price
    quotes = [price(BLACK_SCHOLES, PUT, paths=4096, seed=seed, sobol=True) for seed in range(60)]
    scores = np.array([(quote.price - exact) / quote.error for quote in quotes])
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.4


def test_plain_paths_give_the_textbook_error():
    forward = Vanilla(option="call", strike=0, maturity=1)
    quote = price(BLACK_SCHOLES, forward, variance_reduction=False, paths=100_001)
    deviation = 100 * np.exp(-0.02) * np.sqrt(np.expm1(0.3**2))
    assert quote.error == pytest.approx(deviation / np.sqrt(100_001), rel=0.02)
    assert (quote.error_kind, quote.statistics["paths"]) == ("standard_error", 100_001)


@pytest.mark.parametrize(
    ("model", "contract", "gain"),
    [(BLACK_SCHOLES, CALL, 4), (BLACK_SCHOLES, ASIAN, 20), (ELASTIC, ASIAN, 8), (HESTON, ASIAN, 2)],
    ids=name,
)
def test_variance_reduction_shrinks_the_error_and_keeps_the_price(model, contract, gain):
    plain, reduced = (price(model, contract, variance_reduction=on) for on in (False, True))
    assert reduced.error < plain.error / gain
    assert_same(plain, reduced)


@pytest.mark.parametrize(
    "contract", [PUT, replace(ASIAN, average="geometric"), replace(ASIAN, fixings=1)], ids=name
)
def test_a_contract_is_not_its_own_control(contract):
    plain, reduced = (price(BLACK_SCHOLES, contract, variance_reduction=v) for v in (False, True))
    assert reduced.error > plain.error / 10


@pytest.mark.parametrize("model", [BLACK_SCHOLES, ELASTIC, HESTON], ids=name)
def test_sobol_points_beat_random_ones(model):
    settings = {"paths": 2**15, "steps": 48, "variance_reduction": False}
    random, sobol = (price(model, ASIAN, sobol=on, **settings) for on in (False, True))
    assert sobol.error < random.error / 4
    assert_same(random, sobol)


@pytest.mark.parametrize("strike", [30, 350])
def test_a_strike_that_no_path_reaches_does_not_look_exact(strike):
    call = replace(CALL, strike=strike)
    quote = price(BLACK_SCHOLES, call, paths=2000)
    assert quote.error > 1e-4
    assert_agrees(quote, Formula().price(BLACK_SCHOLES, call).price)


def test_a_tail_too_rare_to_draw_is_reported_where_it_matters():
    wild = replace(BLACK_SCHOLES, volatility=4)
    call, put = replace(CALL, maturity=5), replace(PUT, maturity=5)
    with pytest.warns(AccuracyWarning, match="too rare"):
        quote = price(wild, call, variance_reduction=False)
    assert_agrees(quote, Formula().price(wild, call).price)
    for contract in (put, call):
        quote = price(wild, contract)
        assert_agrees(quote, Formula().price(wild, contract).price)
        assert quote.error < 0.05


@pytest.mark.parametrize("stepper", [lambda model: model, as_users_own], ids=["compiled", "own"])
def test_parity_prices_a_call_whose_spot_has_no_finite_variance(stepper):
    terms = {"variance": 0.04, "long_variance": 0.04, "mean_reversion": 0.4, "vol_of_vol": 1}
    model = Heston(spot=100, rate=0.03, correlation=0.8, **terms)
    quote = price(stepper(model), replace(CALL, maturity=10))
    assert_agrees(quote, 29.772)
    assert quote.error < 0.1


def test_compiled_products_are_numpys():
    matrix, rows = np.random.default_rng(0).standard_normal((2, 5, 1300))
    assert inner_products(rows) == pytest.approx(rows @ rows.T)
    assert product(np.tril(matrix[:, :5]), rows) == pytest.approx(np.tril(matrix[:, :5]) @ rows)


def test_moments_of_blocks_add_up_to_those_of_the_whole():
    samples = 1e6 + np.random.default_rng(0).standard_normal((3, 1000))
    total = Moments.of(samples[:, :300]) + Moments.of(samples[:, 300:])
    assert total.mean == pytest.approx(samples.mean(axis=1), rel=1e-14)
    assert total.scatter / 999 == pytest.approx(np.cov(samples), abs=1e-8)
