"""Each price that is read from a solve is the price of its own state and maturity."""

from dataclasses import replace

import numpy as np
import pytest

from pricing_core import (
    Barrier,
    BlackScholes,
    Formula,
    Heston,
    MultiAsset,
    Rainbow,
    Vanilla,
    methods_for,
)
from solvers import FiniteDifference

MARKET = {"spot": 95.0, "rate": 0.05, "dividend_yield": 0.01}
LOGNORMAL = BlackScholes(volatility=0.3, **MARKET)
HESTON = Heston(
    variance=0.09, mean_reversion=2, long_variance=0.05, vol_of_vol=0.8, correlation=-0.7, **MARKET
)
TWO = MultiAsset(
    spot=(90, 110), rate=0.03, dividend_yield=(0, 0.08), volatility=(0.2, 0.4), correlation=0.4
)
PUT = Vanilla(option="put", strike=100, maturity=1)
AMERICAN = replace(PUT, exercise="american")
KNOCK_IN = Barrier(option="put", strike=100, maturity=1, knock="in", lower=80)
RANGES = dict.fromkeys(("spot", "spot_1", "spot_2"), (60.0, 160.0))
RANGES |= {"variance": (0.005, 0.5), "maturity": (0.0, 2.0)}


def read(model, contract, count=16, **settings):
    draws = np.random.default_rng(0).random((count, 1 + len(model.factors)))
    return FiniteDifference(**settings).survey(model, contract, RANGES, draws)


def quote_at(model, contract, state, maturity):
    starts = (
        {"spot": tuple(state)}
        if model is TWO
        else dict(zip(("spot", "variance"), state, strict=False))
    )
    pair = replace(model, **starts), replace(contract, maturity=maturity)
    if "formula" in methods_for(*pair):
        return Formula().price(*pair)
    tolerance = 1e-5 if len(state) == 1 else 1e-3
    return FiniteDifference(tolerance=tolerance, settle_greeks=False).price(*pair)


@pytest.mark.parametrize(
    ("model", "contract", "ages", "most"),
    [
        (LOGNORMAL, PUT, True, 1e-4),
        (LOGNORMAL, AMERICAN, True, 2e-4),
        (LOGNORMAL, KNOCK_IN, False, 1e-4),
        (replace(LOGNORMAL, dividends=[(0.4, 2.0)]), AMERICAN, False, 3e-4),
        (HESTON, PUT, True, 5e-4),
        (HESTON, AMERICAN, True, 5e-3),
        (TWO, Rainbow(option="put", on="worst", strike=100, maturity=1), True, 5e-4),
    ],
)
def test_readings_are_within_their_errors(model, contract, ages, most):
    _, found = read(model, contract, settle_greeks=False)
    truth = [
        quote_at(model, contract, *at) for at in zip(found.states, found.maturities, strict=True)
    ]
    errors = np.abs(found.prices - [quote.price for quote in truth])
    assert (errors <= 3 * found.errors + [quote.error + 1e-8 for quote in truth]).all()
    assert errors.max() < most
    assert len(set(found.states[:, 0])) > 10
    assert (found.maturities.min() < 0.5) == ages
    today = (found.maturities == 1) & (found.states[:, 0] != KNOCK_IN.lower)
    deltas = np.array([np.ravel(quote.delta)[0] for quote in truth])
    assert found.deltas[today] == pytest.approx(deltas[today], abs=5e-3)


def test_each_reading_has_the_boundary_of_its_own_maturity():
    _, found = read(LOGNORMAL, AMERICAN, count=6)
    quotes = [quote_at(LOGNORMAL, AMERICAN, [95.0], time) for time in found.maturities]
    fronts = [quote.statistics["exercise_boundary"] for quote in quotes]
    assert found.boundaries == pytest.approx(fronts, abs=0.05)


def test_a_tolerance_that_is_given_holds_for_todays_price():
    quote, _ = read(HESTON, PUT, tolerance=1e-4)
    assert abs(quote.price - Formula().price(HESTON, PUT).price) <= quote.error <= 1e-4


def test_a_fixed_grid_has_no_readings():
    quote, found = read(LOGNORMAL, PUT, grid=200)
    assert quote.price == FiniteDifference(grid=200).price(LOGNORMAL, PUT).price
    assert not len(found.prices)


def test_nothing_is_read_where_a_kink_may_pass_between_the_nodes():
    calm = replace(TWO, spot=(140, 150), volatility=(0.1, 0.1), correlation=0.85)
    put = Rainbow(option="put", on="worst", strike=100, maturity=0.02)
    _, found = read(calm, put, count=200, settle_greeks=False)
    known = found.known()
    pairs = zip(known.states.tolist(), known.maturities, strict=True)
    truth = [
        Formula().price(replace(calm, spot=s), replace(put, maturity=t)).price for s, t in pairs
    ]
    assert 100 < len(truth) < 200
    assert (np.abs(known.prices - truth) <= 3 * known.errors + 1e-7).all()
