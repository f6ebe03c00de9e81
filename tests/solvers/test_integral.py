"""The integral equation, against the grid and the limits that are known in closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pricing_core import AccuracyWarning, BlackScholes, Curve, Formula, UnsupportedError, Vanilla
from solvers import FiniteDifference, IntegralEquation
from tests.pricing_core.examples import HESTON
from tests.surrogate.trades.tables import run, save

MODEL = BlackScholes(spot=100, rate=0.06, dividend_yield=0.02, volatility=0.3)
PUT = Vanilla(option="put", strike=100, maturity=1, exercise="american")
CALL = replace(PUT, option="call")


@pytest.mark.parametrize(
    ("contract", "changes"),
    [
        (PUT, {}),
        (PUT, {"spot": 75}),
        (PUT, {"dividend_yield": 0.09, "spot": 60}),
        (PUT, {"dividend_yield": 0.06}),
        (PUT, {"rate": 0, "dividend_yield": -0.08}),
        (PUT, {"rate": 0.25, "volatility": 0.1}),
        (replace(PUT, maturity=1 / 365), {"spot": 97}),
        (replace(PUT, maturity=20), {"volatility": 1.0}),
        (CALL, {"dividend_yield": 0.1, "spot": 120}),
        (CALL, {"rate": -0.03, "dividend_yield": 0}),
    ],
)
def test_it_agrees_with_the_grid_on_the_price_the_greeks_and_the_boundary(contract, changes):
    pair = replace(MODEL, **changes), contract
    ours, grid = IntegralEquation().price(*pair), FiniteDifference(tolerance=5e-5).price(*pair)
    assert abs(ours.price - grid.price) <= ours.error + grid.error
    assert ours.delta == pytest.approx(grid.delta, abs=1e-4)
    assert ours.gamma == pytest.approx(grid.gamma, rel=5e-3)
    fronts = [quote.statistics["exercise_boundary"] for quote in (ours, grid)]
    assert fronts[0] == pytest.approx(fronts[1], rel=2e-3)


def test_a_long_life_tends_to_the_perpetual_put():
    model, power = replace(MODEL, rate=0.18, dividend_yield=0), 2 * 0.18 / 0.3**2
    boundary = 100 * power / (1 + power)
    quote = IntegralEquation(tolerance=1e-6).price(model, replace(PUT, maturity=100))
    assert quote.statistics["exercise_boundary"] == pytest.approx(boundary, abs=1e-4)
    assert quote.price == pytest.approx((100 - boundary) * (boundary / 100) ** power, abs=1e-6)


def test_the_price_pastes_onto_the_payoff_with_the_gamma_that_the_equation_asks():
    method = IntegralEquation(tolerance=1e-6)
    boundary = method.price(MODEL, PUT).statistics["exercise_boundary"]
    below, above = (method.price(replace(MODEL, spot=boundary + x), PUT) for x in (-1e-3, 1e-3))
    assert (below.price, below.delta, below.gamma) == pytest.approx((100.001 - boundary, -1, 0))
    assert above.delta == pytest.approx(-1, abs=1e-4)
    assert above.gamma == pytest.approx(2 * (6 - 0.02 * boundary) / (0.3 * boundary) ** 2, rel=1e-3)


@pytest.mark.parametrize(
    ("contract", "changes"),
    [
        (CALL, {"dividend_yield": 0}),
        (PUT, {"rate": 0}),
        (PUT, {"rate": -0.02, "dividend_yield": -0.01}),
    ],
)
def test_what_is_never_exercised_early_is_a_european(contract, changes):
    model = replace(MODEL, **changes)
    ours = IntegralEquation().price(model, contract)
    exact = Formula().price(model, replace(contract, exercise="european"))
    assert (ours.price, ours.delta, ours.gamma) == pytest.approx(
        (exact.price, exact.delta, exact.gamma)
    )
    assert math.isnan(ours.statistics["exercise_boundary"])


def test_its_error_estimate_holds_in_awkward_places():
    random = np.random.default_rng(0)
    for _ in range(150):
        volatility, maturity, rate = np.exp(
            random.uniform(np.log([0.03, 1e-3, 1e-4]), np.log([1.2, 15, 0.2]))
        )
        spot = 100 * math.exp(random.normal() * volatility * math.sqrt(maturity))
        market = {"rate": rate, "dividend_yield": random.choice([0, rate, 1.1 * rate, -0.02, 0.1])}
        pair = (
            BlackScholes(spot=spot, volatility=volatility, **market),
            replace(PUT, maturity=maturity),
        )
        rough, fine = (IntegralEquation(tolerance=each).price(*pair) for each in (1e-3, 1e-6))
        assert abs(rough.price - fine.price) <= rough.error + fine.error, pair


def test_many_contracts_get_the_prices_that_each_would_alone():
    contracts = [
        replace(contract, strike=strike, maturity=maturity)
        for contract in (PUT, CALL)
        for strike in (0, 90, 150)
        for maturity in (0, 0.1, 8)
    ]
    many = IntegralEquation().price_many(MODEL, contracts)
    assert list(many.price) == [IntegralEquation().price(MODEL, each).price for each in contracts]
    assert list(many.price[[0, 6, 9]]) == [0, 50, 100]


@pytest.mark.parametrize(
    ("model", "contract", "reason"),
    [
        (replace(MODEL, rate=-0.01, dividend_yield=-0.03), PUT, "two exercise boundaries"),
        (replace(MODEL, rate=-0.03, dividend_yield=-0.01), CALL, "two exercise boundaries"),
        (replace(MODEL, dividends=[(0.5, 1)]), PUT, "cash dividend"),
        (replace(MODEL, rate=Curve(times=[0.5, 1], rates=[0.01, 0.02])), PUT, "constant rate"),
        (MODEL, replace(PUT, exercise="european"), "American calls and puts"),
        (HESTON, PUT, "for Black-Scholes"),
    ],
)
def test_what_it_cannot_price_is_refused_by_name(model, contract, reason):
    with pytest.raises(UnsupportedError, match=f"{reason}.*FiniteDifference"):
        IntegralEquation().price(model, contract)


def test_a_tolerance_out_of_reach_is_warned_of():
    with pytest.warns(AccuracyWarning, match="was not reached"):
        IntegralEquation(tolerance=1e-15).price(MODEL, PUT)


def test_tables_are_priced_and_compared_by_it(tmp_path):
    text = (
        "model,contract,option,exercise,S,K,T,r,q,vol\nbs,vanilla,put,american,100,100,1,6%,2%,30%"
    )
    expected = [IntegralEquation().price(MODEL, PUT).price]
    assert (
        run("price", save(tmp_path, text), "--method=integral").column("price", float) == expected
    )
    compared = run("compare", save(tmp_path, text), "--format=csv", "--paths=2000")
    assert (compared.status, compared.column("integral_price", float)) == (0, expected)


def test_the_grid_keeps_its_front_where_its_lowest_spots_are_lost_in_rounding():
    model = BlackScholes(spot=58.5, rate=1e-3, dividend_yield=1e-3, volatility=1.25)
    for method in (IntegralEquation(), FiniteDifference(settle_greeks=False)):
        quote = method.price(model, replace(PUT, maturity=18.5))
        assert quote.price == pytest.approx(98.6375, abs=1e-3)
