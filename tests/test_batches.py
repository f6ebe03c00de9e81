"""`price_many` over many models: each row is what `price` gives, whatever stands beside it."""

import math
import tracemalloc
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from experiments.benchmarks.boxes import random_cases
from montecarlo import MonteCarlo
from pricing_core import (
    AccuracyWarning,
    Basket,
    BlackScholes,
    Curve,
    Digital,
    Formula,
    Heston,
    InputError,
    Merton,
    MultiAsset,
    UnsupportedError,
    Vanilla,
    batches,
)
from solvers import Binomial, FiniteDifference, IntegralEquation

MODEL = BlackScholes(spot=95, rate=0.05, dividend_yield=0.02, volatility=0.3)
PUT = Vanilla(option="put", strike=100, maturity=1)
AMERICAN = replace(PUT, exercise="american")
ROUGH = FiniteDifference(tolerance=3e-3, settle_greeks=False)


def cases(study, count, **fixed):
    """Every third is a call."""
    pairs = enumerate(random_cases(study, count, seed=3, **fixed))
    return [(m, c if row % 3 else replace(c, option="call")) for row, (m, c) in pairs]


def many(method, pairs):
    return method.price_many(*map(list, zip(*pairs, strict=True)))


BATCHES = {
    "american": (FiniteDifference(), cases("american_put", 21)),
    "european": (FiniteDifference(), cases("american_put", 9, exercise="european")),
    "heston": (FiniteDifference(), cases("heston_put", 9)),
    "american heston": (ROUGH, cases("heston_american_put", 9)),
    "black's formula": (Formula(), cases("american_put", 9, exercise="european")),
    "fourier": (Formula(), cases("heston_put", 9)),
    "integral": (IntegralEquation(), cases("american_put", 21)),
}


@pytest.mark.parametrize(("method", "pairs"), BATCHES.values(), ids=BATCHES)
def test_rows_that_are_priced_together_have_the_quotes_that_they_have_alone(method, pairs):
    together = method.quotes_at_once(dict(enumerate(pairs)))
    assert len(together) >= len(pairs) - 1
    for row, quote in together.items():
        alone = method.price(*pairs[row])
        for name in ("price", "error", "delta", "gamma"):
            assert getattr(quote, name) == pytest.approx(getattr(alone, name), abs=1e-7), name
        assert quote.statistics.keys() == alone.statistics.keys()
        for name, value in alone.statistics.items():
            near = pytest.approx(value, 1e-6, 1e-6, nan_ok=True) if type(value) is float else value
            assert quote.statistics[name] == near, name


@pytest.mark.parametrize(("method", "pairs"), BATCHES.values(), ids=BATCHES)
def test_no_digit_of_a_row_depends_on_its_neighbours(method, pairs):
    table = many(method, pairs).to_dataframe().to_numpy()
    assert np.array_equal(many(method, pairs[::-1]).to_dataframe().to_numpy(), table[::-1])
    for row in (0, 5):
        assert np.array_equal(many(method, [pairs[row]]).to_dataframe().to_numpy()[0], table[row])


@pytest.mark.parametrize(
    ("study", "judge"),
    [("american_put", IntegralEquation(tolerance=1e-7)), ("heston_put", Formula())],
)
def test_each_row_meets_its_tolerance_by_another_method(study, judge):
    pairs = cases(study, 60)
    solved = many(FiniteDifference(tolerance=5e-4, settle_greeks=False), pairs)
    errors = np.abs(solved.price - [judge.price(*pair).price for pair in pairs])
    assert errors.max() < 5e-4
    assert (solved.error <= 5e-4).all()
    assert np.mean(errors <= 3 * solved.error + 5e-6) > 0.95


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize(
    ("market", "terms"),
    [
        ({"rate": 0, "dividend_yield": 0}, {}),
        ({"rate": -0.01, "dividend_yield": -0.03}, {}),
        ({"rate": -0.03, "dividend_yield": -0.01}, {}),
        ({"rate": 0.05, "dividend_yield": -0.02}, {}),
        ({"rate": 0, "dividend_yield": -0.02}, {}),
        ({"rate": 1e-12}, {}),
        ({"volatility": 0}, {}),
        ({"volatility": 0.01}, {}),
        ({"volatility": 2.5}, {"maturity": 5}),
        ({"spot": 0}, {}),
        ({"spot": 5}, {}),
        ({"spot": 3000}, {}),
        ({"spot": 1e-4}, {"strike": 1e-4}),
        ({"spot": 100}, {"maturity": 1 / 8760}),
        ({}, {"maturity": 0}),
        ({}, {"strike": 0}),
        ({"dividends": [(0, 2)]}, {}),
        ({"dividends": [(0.5, 2)]}, {}),
        ({"rate": Curve(times=[0.5, 2], rates=[0.02, 0.05])}, {}),
        ({"rate": Curve(times=[1.5, 2], rates=[0.02, 0.05])}, {}),
    ],
)
def test_the_corners_are_priced_as_they_are_alone(option, market, terms):
    pair = replace(MODEL, **market), replace(AMERICAN, option=option, **terms)
    solver = FiniteDifference(settle_greeks=False)
    row, alone = many(solver, [(MODEL, AMERICAN), pair]).isel(contract=1), solver.price(*pair)
    assert row.price == pytest.approx(alone.price, abs=float(row.error) + alone.error + 1e-12)
    assert row.price >= pair[1].payoff(np.array([pair[0].spot - 2 * ("dividends" in market)]))[0]


@dataclass(frozen=True, kw_only=True)
class Broken(BlackScholes):
    def diffusion(self, time, spot):
        return np.where(spot > 250, math.nan, self.volatility * spot)


def test_a_row_that_fails_is_nan_and_is_named():
    models = [MODEL, Broken(spot=95, rate=0.05, volatility=0.3), MODEL]
    with pytest.warns(AccuracyWarning, match="pair 1: it has no price, as broken has a drift"):
        prices = FiniteDifference().price_many(models, PUT).price.values
    assert np.isnan(prices).tolist() == [False, True, False]


def test_a_row_that_needs_a_large_grid_leaves_the_batch_and_is_solved_alone():
    solver, pairs = (
        FiniteDifference(tolerance=3e-7),
        [(replace(MODEL, spot=900), PUT), (MODEL, AMERICAN)],
    )
    assert list(solver.quotes_at_once(dict(enumerate(pairs)))) == [0]
    assert many(solver, pairs).price[1] == solver.price(MODEL, AMERICAN).price


@pytest.mark.parametrize(
    "method", [Formula(), ROUGH, MonteCarlo(paths=500, greeks=True)], ids=lambda m: m.method
)
def test_models_and_contracts_of_every_kind_may_be_mixed(method):
    two = MultiAsset(spot=[100, 90], rate=0.03, volatility=[0.2, 0.3], correlation=0.4)
    jumps = {"jump_intensity": 0.5, "jump_mean": -0.1, "jump_volatility": 0.1}
    pairs = [
        (MODEL, PUT),
        (Merton(spot=100, rate=0.03, volatility=0.2, **jumps), PUT),
        (two, Basket(option="call", strike=0, maturity=1, weight=[1, -1])),
        (MODEL, Digital(option="call", strike=100, maturity=1)),
    ]
    table = many(method, pairs)
    assert table.price.values == pytest.approx([method.price(*pair).price for pair in pairs])
    assert np.isnan(table.delta.values[:, 1]).tolist() == [True, True, False, True]


def test_one_contract_may_serve_all_and_the_argument_has_both_names():
    tree, models = Binomial(steps=50), [MODEL, replace(MODEL, spot=105)]
    expected = [tree.price(model, AMERICAN).price for model in models]
    assert tree.price_many(iter(models), AMERICAN).price.values.tolist() == expected
    assert tree.price_many(models=models, contracts=[AMERICAN] * 2).price[1] == expected[1]
    assert tree.price_many(model=MODEL, contracts=[AMERICAN]).price[0] == expected[0]
    assert tree.price_many([], []).sizes == {"contract": 0}


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        (([MODEL] * 2, [PUT] * 3), InputError, "2 models and 3 contracts"),
        (([MODEL, PUT], [PUT] * 2), InputError, "pair 1 is Vanilla"),
        (([PUT], [MODEL]), InputError, "give a model and a contract"),
        ((MODEL, PUT), InputError, "a list of contracts"),
        (([MODEL] * 2, [PUT, AMERICAN]), UnsupportedError, "pair 1: Formula cannot price"),
    ],
)
def test_bad_input_is_refused_by_its_row(arguments, kind, words):
    with pytest.raises(kind, match=words):
        Formula().price_many(*arguments)


def test_memory_grows_by_no_more_than_the_answers(monkeypatch):
    def peak(count):
        models = [MODEL] * count
        tracemalloc.start()
        ROUGH.price_many(models, AMERICAN)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    monkeypatch.setattr(batches, "_PAIRS_AT_ONCE", 100)
    peak(10)
    assert (peak(1300) - peak(300)) / 1000 < 150  # bytes; one quote takes four times that


def test_a_table_does_not_depend_on_its_workers_and_a_bad_row_holds_up_no_other():
    volatilities = np.linspace(0.1, 0.6, 600)
    volatilities[300] = -1
    terms = {"option": "put", "exercise": "american", "strike": 100, "maturity": 1, "rate": 0.05}
    trades = pd.DataFrame({"volatility": volatilities}).assign(
        model="black_scholes", contract="vanilla", spot=95, dividend_yield=0.02, **terms
    )
    one, two = (surrogate.price_table(trades, "fd", workers=workers) for workers in (1, 2))
    assert one["price"].equals(two["price"])
    assert np.flatnonzero(one["status"] != "ok").tolist() == [300]
    last = FiniteDifference(settle_greeks=False).price_many(
        [replace(MODEL, volatility=0.6)], AMERICAN
    )
    assert one["price"].iloc[-1] == last.price


def test_a_variance_that_sticks_at_zero_sends_no_sawtooth_through_an_american():
    """Solves of 400 times the work, with fitted and with upwind differences, give 0.403."""
    variance = {"variance": 0.003, "mean_reversion": 0.5, "long_variance": 0.01, "vol_of_vol": 2.5}
    model = Heston(spot=100, rate=0.07, **variance, correlation=-0.9)
    with warnings.catch_warnings(action="error"):
        quote = FiniteDifference(grid=(145, 81), steps=120).price(
            model, replace(AMERICAN, maturity=2)
        )
    assert quote.price == pytest.approx(0.403, abs=0.01)


def test_an_americans_price_alone_starts_coarser_and_still_meets_its_tolerance():
    pairs = cases("american_put", 60)
    alone, full = (
        FiniteDifference(tolerance=5e-4, settle_greeks=wanted) for wanted in (False, True)
    )
    prices, truth = many(alone, pairs), many(IntegralEquation(tolerance=1e-6), pairs).price
    assert (abs(prices.price - truth) <= np.maximum(3 * prices.error, 5e-6)).all()
    assert abs(prices.price - truth).max() < 5e-4
    assert prices.price[1] == pytest.approx(alone.price(*pairs[1]).price, abs=1e-8)
    steps = [method.price(MODEL, AMERICAN).statistics["steps"] for method in (alone, full)]
    assert steps[0] < steps[1]
