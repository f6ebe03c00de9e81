"""American and Bermudan options, and their exercise boundaries."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing_core import Basket, BlackScholes, Formula, Kou, UnsupportedError, Vanilla
from solvers import Binomial, FiniteDifference
from solvers.accuracy.levels import discretisations, solve_on
from tests.solvers.cases import (
    AMERICAN_PUT,
    BLACK_SCHOLES,
    HESTON,
    HULL_WHITE,
    PUT,
    TWO_ASSETS,
    observed_order,
)

METHODS = ["front_tracking", "complementarity"]
TRACKER = FiniteDifference(early_exercise="front_tracking")
KOU = Kou(
    spot=100,
    rate=0.05,
    volatility=0.2,
    jump_intensity=1,
    up_probability=0.4,
    up_decay=10,
    down_decay=5,
)
models = st.builds(
    BlackScholes,
    spot=st.floats(60, 150),
    rate=st.floats(-0.03, 0.1),
    dividend_yield=st.floats(-0.03, 0.08),
    volatility=st.floats(0.02, 0.8),
)
vanillas = st.builds(
    Vanilla,
    option=st.sampled_from(["call", "put"]),
    strike=st.just(100),
    maturity=st.floats(0.02, 3),
)


def front(method, model=BLACK_SCHOLES, contract=AMERICAN_PUT):
    return method.price(model, contract).statistics["exercise_boundary"]


@given(models, vanillas)
def test_american_is_at_least_bermudan_is_at_least_european(model, european):
    bermudan = replace(european, exercise="bermudan", exercise_count=5)
    american = replace(european, exercise="american")
    low, middle, high = (FiniteDifference().price(model, c) for c in (european, bermudan, american))
    assert low.price <= middle.price + low.error + middle.error + 1e-9
    assert middle.price <= high.price + middle.error + high.error + 1e-9
    assert high.price >= american.payoff(np.array(model.spot))


@given(models, vanillas)
def test_an_american_call_is_the_put_with_spot_and_strike_swapped(model, contract):
    call = replace(contract, option="call", exercise="american")
    mirror = replace(model, spot=100, rate=model.dividend_yield, dividend_yield=model.rate)
    put = replace(call, option="put", strike=model.spot)
    method = FiniteDifference(tolerance=2e-4)
    assert method.price(model, call).price == pytest.approx(
        method.price(mirror, put).price, abs=4e-4
    )


@pytest.mark.parametrize("method", METHODS)
def test_gamma_is_never_negative_and_value_and_slope_paste_at_the_front(method):
    pricer, boundary = FiniteDifference(early_exercise=method), front(TRACKER)
    for distance in (-0.5, -0.05, -0.005, 0.005, 0.05, 0.2, 0.5):
        quote = pricer.price(replace(BLACK_SCHOLES, spot=boundary + distance), AMERICAN_PUT)
        assert quote.gamma >= 0
        assert quote.delta == pytest.approx(-1, abs=0.03 * max(distance, 0) + 2e-3)
        assert quote.price == pytest.approx(100 - boundary - distance, abs=4e-3)
    assert pricer.solve(BLACK_SCHOLES, AMERICAN_PUT).gamma.min() > -1e-6


def test_gamma_just_past_the_front_is_what_the_equation_gives():
    boundary = front(TRACKER)
    quote = TRACKER.price(replace(BLACK_SCHOLES, spot=boundary + 0.1), AMERICAN_PUT)
    assert quote.gamma == pytest.approx(2 * (5 - 0.02 * boundary) / (0.3 * boundary) ** 2, rel=0.02)


def test_the_tracked_front_converges_at_order_one_and_a_half_in_time():
    fronts = [front(replace(TRACKER, grid=6401, steps=steps)) for steps in (20, 40, 80)]
    assert observed_order(fronts) == pytest.approx(1.5, abs=0.2)


@pytest.mark.parametrize("nodes", [101, 142, 201, 284, 401, 567, 801])
def test_the_tracked_front_is_right_to_a_tenth_of_a_gap(nodes):
    finest = front(replace(TRACKER, grid=6401, steps=1000))
    surface = replace(TRACKER, grid=nodes, steps=1000).solve(BLACK_SCHOLES, AMERICAN_PUT)
    gap = np.diff(surface.spot)[np.searchsorted(surface.spot, finest) - 1]
    assert abs(surface.exercise_boundary[0] - finest) < gap / 10


@pytest.mark.parametrize(
    ("option", "rate", "dividend_yield", "start"),
    [
        ("put", 0.05, 0.02, 100),
        ("put", 0.02, 0.05, 40),
        ("call", 0.05, 0.02, 250),
        ("call", 0, 0.05, 100),
    ],
)
def test_the_front_moves_one_way_from_its_known_start(option, rate, dividend_yield, start):
    model = replace(BLACK_SCHOLES, rate=rate, dividend_yield=dividend_yield)
    boundary = TRACKER.solve(model, replace(AMERICAN_PUT, option=option)).exercise_boundary
    assert boundary.time[[0, -1]].values.tolist() == [0, 1]
    assert boundary[-2] == pytest.approx(start, rel=0.01)
    # `solve` flattens a step back, so it is as tracked that the front is held to this.
    problem = TRACKER._problem(model, replace(AMERICAN_PUT, option=option), surface=True)
    _, grid, counts = next(each for each in discretisations(problem, surface=True) if each[0] == 32)
    tracked = solve_on(problem, grid, counts, level=32, record=True).boundary
    moves = np.diff([tracked[time][0] for time in sorted(tracked)])
    assert (moves * (1 if option == "put" else -1) > 0).all()


def test_the_front_tends_to_the_perpetual_boundary():
    model = replace(BLACK_SCHOLES, rate=0.1, dividend_yield=0)
    power = 2 * 0.1 / 0.3**2
    boundary = front(TRACKER, model, replace(AMERICAN_PUT, maturity=100))
    assert boundary == pytest.approx(100 * power / (1 + power), abs=0.02)


def test_there_is_no_boundary_where_exercise_never_pays():
    model, call = replace(BLACK_SCHOLES, dividend_yield=0), replace(AMERICAN_PUT, option="call")
    surface = TRACKER.solve(model, call)
    assert surface.exercise_boundary.isnull().all()
    european = Formula().price(model, replace(call, exercise="european"))
    assert surface.price == pytest.approx(european.price, abs=1e-3)
    assert math.isnan(front(FiniteDifference(), contract=PUT))


@pytest.mark.parametrize(
    ("model", "contract", "reason"),
    [
        (replace(BLACK_SCHOLES, rate=-0.01, dividend_yield=-0.05), AMERICAN_PUT, "two exercise"),
        (replace(BLACK_SCHOLES, dividends=[(0.5, 2)]), AMERICAN_PUT, "cash dividend"),
        (BLACK_SCHOLES, replace(PUT, exercise="bermudan", exercise_count=4), "Bermudan"),
        (HULL_WHITE, AMERICAN_PUT, "short rate"),
    ],
)
def test_tracking_is_refused_where_there_is_no_single_front(model, contract, reason):
    with pytest.raises(UnsupportedError, match=f"{reason}.*complementarity"):
        TRACKER.price(model, contract)
    quote = FiniteDifference().price(model, contract)
    assert quote.statistics["early_exercise"] == "complementarity"


@pytest.mark.parametrize("model", [HESTON, KOU], ids=["heston", "kou"])
@pytest.mark.parametrize("option", ["put", "call"])
def test_the_two_methods_agree_on_price_and_boundary(model, option):
    model = replace(model, dividend_yield=0.06)
    contract = replace(AMERICAN_PUT, option=option)
    tracked, solved = (FiniteDifference(early_exercise=m).price(model, contract) for m in METHODS)
    assert tracked.price == pytest.approx(solved.price, abs=tracked.error + solved.error)
    fronts = [quote.statistics["exercise_boundary"] for quote in (tracked, solved)]
    assert fronts[0] == pytest.approx(fronts[1], rel=0.02)


def test_the_front_over_variance_falls_with_variance_and_rises_with_time():
    boundary = TRACKER.solve(HESTON, AMERICAN_PUT).exercise_boundary
    assert boundary.dims == ("time", "variance")
    likely = boundary.interp(variance=[0.04, 0.09, 0.2, 0.4], time=[0, 0.5, 0.9])
    assert (likely.diff("variance") < 0).all()
    assert (likely.diff("time") > 0).all()


def test_the_front_over_variance_is_stable_under_strong_correlation():
    model = replace(HESTON, correlation=-0.9, vol_of_vol=0.6)
    fine = replace(TRACKER, grid=(400, 120), steps=200).price(model, AMERICAN_PUT)
    assert fine.price == pytest.approx(TRACKER.price(model, AMERICAN_PUT).price, abs=2e-3)


@pytest.mark.parametrize("scheme", ["explicit", "implicit", "douglas", "hundsdorfer_verwer"])
def test_every_scheme_handles_early_exercise(scheme):
    quote = FiniteDifference(scheme=scheme, tolerance=2e-3).price(BLACK_SCHOLES, AMERICAN_PUT)
    assert quote.price == pytest.approx(TRACKER.price(BLACK_SCHOLES, AMERICAN_PUT).price, abs=2e-3)


def test_a_call_is_exercised_just_before_a_large_dividend():
    model = BlackScholes(spot=100, rate=0.05, volatility=0.2, dividends=[(0.5, 90)])
    quote = FiniteDifference().price(model, replace(AMERICAN_PUT, option="call"))
    until_dividend = Vanilla(option="call", strike=100, maturity=0.5)
    expected = Formula().price(replace(model, dividends=()), until_dividend)
    assert quote.price == pytest.approx(expected.price, abs=1e-3)


@pytest.mark.parametrize(
    "exercise", [{"exercise": "american"}, {"exercise": "bermudan", "exercise_count": 4}]
)
def test_a_basket_with_one_weight_is_exercised_like_a_vanilla(exercise):
    basket = Basket(option="put", strike=100, maturity=1, weight=(1, 0), **exercise)
    alone = BlackScholes(spot=100, rate=0.05, volatility=0.3)
    tree = Binomial(steps=8000).price(alone, replace(PUT, **exercise))
    quote = FiniteDifference().price(TWO_ASSETS, basket)
    assert quote.price == pytest.approx(tree.price, abs=1e-3 + tree.error)
    assert quote.delta == pytest.approx((tree.delta, 0), abs=2e-3)
