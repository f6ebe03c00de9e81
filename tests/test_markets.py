"""Curves and cash dividends under every model and method."""

import math
from dataclasses import replace

import numpy as np
import pytest

from montecarlo import MonteCarlo
from pricing_core import (
    Asian,
    Barrier,
    Basket,
    Compound,
    Curve,
    Formula,
    InputError,
    Lookback,
    Rainbow,
    UnsupportedError,
    Vanilla,
    methods_for,
)
from solvers import Binomial, FiniteDifference, IntegralEquation, default_tolerance
from tests.montecarlo.examples import (
    BLACK_SCHOLES,
    HESTON,
    HULL_WHITE,
    ONE_ASSET_MODELS,
    PUT,
    TWO_ASSETS,
    as_users_own,
    assert_agrees,
    name,
    price,
)

RATES = Curve(times=[0.2, 0.55, 2], rates=[0.15, 0.02, 0.06])
YIELDS = Curve(times=[0.3, 0.8], rates=[-0.02, 0.05])
AMERICAN = replace(PUT, exercise="american")
DOWN_AND_OUT = Barrier(option="call", strike=100, maturity=1, knock="out", lower=85, rebate=2)
METHODS = {
    "formula": Formula(),
    "finite_difference": FiniteDifference(tolerance=0.02),
    "monte_carlo": MonteCarlo(paths=2000, steps=8),
    "binomial": Binomial(steps=200),
    "integral": IntegralEquation(),
}
each_model = pytest.mark.parametrize("model", ONE_ASSET_MODELS, ids=name)


def on_curves(model):
    rate = model.rate if model is HULL_WHITE else RATES
    return replace(model, rate=rate, dividend_yield=YIELDS)


def prices(model, contract):
    return {m: METHODS[m].price(model, contract).price for m in methods_for(model, contract)}


@each_model
@pytest.mark.parametrize(
    "contract", [PUT, AMERICAN, DOWN_AND_OUT], ids=["put", "american", "barrier"]
)
def test_a_flat_curve_is_the_number(model, contract):
    names = ["dividend_yield"] + ["rate"] * (model is not HULL_WHITE)
    flat = {n: Curve(times=[0.3, 0.7], rates=[getattr(model, n)] * 2) for n in names}
    assert prices(replace(model, **flat), contract) == pytest.approx(
        prices(model, contract), abs=1e-6
    )


@each_model
def test_three_methods_agree_on_curves(model):
    model = on_curves(model)
    exact = Formula().price(model, PUT) if "formula" in methods_for(model, PUT) else None
    solved = FiniteDifference(settle_greeks=False).price(model, PUT)
    assert not exact or abs(solved.price - exact.price) < default_tolerance(model, PUT)
    assert_agrees(price(model, PUT), solved.price, solved.error)
    assert_agrees(price(as_users_own(model), PUT), solved.price, solved.error)


def test_a_european_sees_only_the_zero_rates_to_its_maturity():
    level = replace(HESTON, rate=RATES.accrued(1), dividend_yield=YIELDS.accrued(1))
    assert Formula().price(on_curves(HESTON), PUT) == Formula().price(level, PUT)


@pytest.mark.parametrize(
    "contract",
    [
        AMERICAN,
        replace(PUT, exercise="bermudan", exercise_count=3),
        DOWN_AND_OUT,
        Compound(
            option="call",
            strike=8,
            maturity=0.4,
            inner_option="put",
            inner_strike=100,
            inner_maturity=1,
        ),
        Asian(option="call", strike=100, maturity=1, fixings=6, average="geometric"),
    ],
    ids=name,
)
def test_contracts_that_see_the_whole_curve(contract):
    model = on_curves(BLACK_SCHOLES)
    best = {"formula": Formula(), "finite_difference": FiniteDifference(), "binomial": Binomial()}
    first, *rest = (
        best[m].price(model, contract) for m in methods_for(model, contract) if m in best
    )
    for other in rest:
        assert other.price == pytest.approx(first.price, abs=first.error + 2 * other.error + 1e-5)
    assert_agrees(
        price(model, contract), first.price, 0.01 * first.price * contract.exercisable_early
    )


@pytest.mark.parametrize("contract", [DOWN_AND_OUT, Lookback(option="put", maturity=1)], ids=name)
def test_reflection_needs_a_constant_rate(contract):
    with pytest.raises(UnsupportedError, match="needs a constant rate and yield"):
        Formula().price(on_curves(BLACK_SCHOLES), contract)


@pytest.mark.parametrize("correlation", [0.4, 0.97])
@pytest.mark.parametrize(
    "contract",
    [
        Basket(option="call", strike=0, maturity=1, weight=[1, -1]),
        Rainbow(option="put", strike=95, maturity=1, on="worst"),
    ],
    ids=name,
)
def test_each_asset_may_have_a_curve_of_its_own(contract, correlation):
    model = replace(TWO_ASSETS, rate=RATES, dividend_yield=[YIELDS, 0.01], correlation=correlation)
    exact = Formula().price(model, contract).price
    assert FiniteDifference().price(model, contract).price == pytest.approx(exact, abs=1e-3)
    assert_agrees(price(model, contract), exact)


def test_steps_land_on_the_times_of_a_curve():
    model = on_curves(BLACK_SCHOLES)
    times = FiniteDifference().solve(model, AMERICAN).time.to_numpy()
    assert all(np.isclose(times, time, atol=1e-12).any() for time in (0.2, 0.3, 0.55))
    assert MonteCarlo(paths=100).price(model, DOWN_AND_OUT).statistics["steps"] >= 4


def test_without_volatility_a_put_is_exercised_when_the_carry_turns():
    rate = Curve(times=[0.5, 1], rates=[-0.1, 0.05])
    model = replace(BLACK_SCHOLES, volatility=0, rate=rate, dividend_yield=0, spot=90)
    assert FiniteDifference().price(model, AMERICAN).price == pytest.approx(
        100 * math.exp(0.05) - 90
    )


def test_a_low_volatility_follows_a_steep_curve():
    model = replace(on_curves(BLACK_SCHOLES), volatility=1e-3)
    call = Vanilla(
        option="call", strike=100 * math.exp(RATES.accrued(1) - YIELDS.accrued(1)), maturity=1
    )
    exact = Formula().price(model, call).price
    assert FiniteDifference().price(model, call).price == pytest.approx(exact, rel=1e-4)


@each_model
@pytest.mark.parametrize(
    "contract", [PUT, replace(AMERICAN, option="call")], ids=["put", "american"]
)
def test_both_engines_agree_on_cash_dividends(model, contract):
    model = replace(model, dividends=[(0.3, 2), (0.8, 4)])
    solved = FiniteDifference(tolerance=0.02).price(model, contract)
    assert_agrees(
        price(model, contract), solved.price, 0.02 + 0.01 * solved.price * contract.american
    )


@each_model
def test_a_dividend_at_maturity_moves_the_strike(model):
    call = replace(PUT, option="call")
    method = FiniteDifference(tolerance=0.01)
    paying = method.price(replace(model, dividends=[(1, 5)]), call).price
    assert paying == pytest.approx(method.price(model, replace(call, strike=105)).price, abs=0.02)


@each_model
@pytest.mark.parametrize("contract", [PUT, AMERICAN], ids=["put", "american"])
def test_a_dividend_dated_0_is_paid_at_once(model, contract):
    assert prices(replace(model, dividends=[(0, 3)]), contract) == prices(
        replace(model, spot=97), contract
    )


def test_a_surface_is_over_the_spot_before_that_dividend():
    surface = FiniteDifference().solve(replace(BLACK_SCHOLES, dividends=[(0, 3)]), PUT)
    exact = Formula().price(replace(BLACK_SCHOLES, spot=97), PUT).price
    assert surface.value.interp(spot=100).item() == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("changes", [{"dividends": [(0.5, 1)]}, {"dividend_yield": YIELDS}])
def test_the_three_level_scheme_refuses_what_it_would_ignore(changes):
    with pytest.raises(UnsupportedError, match="constant yield, with no cash dividends"):
        FiniteDifference(scheme="three_level").price(replace(HULL_WHITE, **changes), PUT)


def test_a_dividend_within_rounding_of_maturity_is_paid():
    call = Vanilla(option="call", strike=100, maturity=0.3)
    late, on_time = (replace(BLACK_SCHOLES, dividends=[(time, 10)]) for time in (0.1 * 3, 0.3))
    assert prices(late, call) == prices(on_time, call)


def test_more_than_the_spot_cannot_be_paid_at_once():
    with pytest.raises(InputError, match="dividends dated 0 come to 150, above the spot"):
        Formula().price(replace(BLACK_SCHOLES, dividends=[(0, 150)]), PUT)
