"""Bates and variance gamma: their limits, their exotics and their exercise fronts."""

import math
from dataclasses import replace

import numpy as np
import pytest

from montecarlo import MonteCarlo
from pricing_core import (
    Barrier,
    BlackScholes,
    Compound,
    DoubleNoTouch,
    Formula,
    UnsupportedError,
)
from solvers import FiniteDifference
from tests.montecarlo.examples import (
    BATES,
    HESTON,
    MARKET,
    MERTON,
    PUT,
    VARIANCE_GAMMA,
    assert_agrees,
    name,
    price,
)
from tests.solvers.bermudan_by_convolution import american_put

AMERICAN = replace(PUT, exercise="american")
EXOTICS = [
    Barrier(option="put", strike=100, maturity=1, knock="out", lower=75, rebate=2),
    Barrier(option="call", strike=100, maturity=1, knock="in", upper=120),
    DoubleNoTouch(lower=70, upper=130, maturity=0.5, payout=100),
    Compound(
        option="call",
        strike=8,
        maturity=0.4,
        inner_option="put",
        inner_strike=100,
        inner_maturity=1,
    ),
]
DRIFTING_DOWN = replace(VARIANCE_GAMMA, gamma_drift=0.15)


@pytest.mark.parametrize(
    "method",
    [Formula(), FiniteDifference(), MonteCarlo(paths=2000)],
    ids=lambda m: type(m).__name__,
)
def test_bates_with_no_jumps_is_heston(method):
    assert (
        method.price(replace(BATES, jump_intensity=0), PUT).price == method.price(HESTON, PUT).price
    )


def test_bates_tends_to_heston_as_its_jumps_grow_rare():
    rare = FiniteDifference().price(replace(BATES, jump_intensity=1e-6), AMERICAN).price
    assert rare == pytest.approx(FiniteDifference().price(HESTON, AMERICAN).price, abs=1e-3)


@pytest.mark.parametrize("contract", [AMERICAN, *EXOTICS], ids=name)
def test_the_jump_integral_on_two_factors_meets_that_on_one(contract):
    steady = replace(BATES, variance=0.04, long_variance=0.04, vol_of_vol=0, jump_intensity=1)
    solver = FiniteDifference(tolerance=2e-3)
    assert solver.price(steady, contract).price == pytest.approx(
        solver.price(MERTON, contract).price, abs=4e-3
    )


@pytest.mark.parametrize("model", [BATES, VARIANCE_GAMMA], ids=name)
@pytest.mark.parametrize("contract", EXOTICS, ids=name)
def test_both_engines_agree_on_the_exotics(model, contract):
    solved = FiniteDifference(tolerance=0.03).price(model, contract)
    assert_agrees(price(model, contract), solved.price, 0.03)


@pytest.mark.parametrize("nu", [0, 1e-13, 1e-7])
def test_a_vanishing_gamma_variance_is_black_scholes(nu):
    model, limit = (
        replace(VARIANCE_GAMMA, gamma_variance=nu),
        BlackScholes(**MARKET, volatility=0.2),
    )
    exact = Formula().price(limit, PUT).price
    assert Formula().price(model, PUT).price == pytest.approx(exact, abs=1e-10 + 10 * nu)
    assert_agrees(price(model, PUT), exact)
    american = FiniteDifference().price(limit, AMERICAN).price
    assert FiniteDifference().price(model, AMERICAN).price == pytest.approx(american, abs=1e-3)


@pytest.mark.parametrize("nu", [1e-4, 3e-4, 1e-3, 1e-2])
def test_the_error_covers_jumps_that_are_all_shorter_than_the_cut(nu):
    model = replace(VARIANCE_GAMMA, gamma_variance=nu)
    solved = FiniteDifference().price(model, PUT)
    assert abs(solved.price - Formula().price(model, PUT).price) < solved.error < 1e-3


def test_the_large_and_small_jumps_make_up_the_measure():
    jumps, cut, u = VARIANCE_GAMMA.jumps, 1e-3, np.array([3.0])
    large = jumps.large_jumps(cut)
    levels = np.sinh(np.linspace(-10, 10, 200_001)) * 2e-4
    sizes, rates = (
        (levels[1:] + levels[:-1]) / 2,
        large.intensity * np.diff(large.probability_below(levels)),
    )
    small = -jumps.small_jump_moment(2, cut) * u**2 / 2
    assert rates @ (np.cos(u * sizes) - 1) + small == pytest.approx(
        jumps.characteristic_exponent(u).real, abs=1e-8
    )
    assert rates @ np.expm1(sizes) == pytest.approx(large.drift_compensator, abs=1e-8)


def by_convolution(model, contract):
    nu, theta, variance = model.gamma_variance, model.gamma_drift, model.volatility**2
    drift = model.rate - model.dividend_yield + math.log(1 - theta * nu - variance * nu / 2) / nu

    def exponent(u):
        return -np.log(1 - 1j * u * theta * nu + variance * nu * u * u / 2) / nu

    terms = model.spot, contract.strike, model.rate, contract.maturity
    return american_put(exponent, drift, *terms, width=4)


@pytest.mark.parametrize(
    ("model", "method"), [(VARIANCE_GAMMA, "complementarity"), (DRIFTING_DOWN, "front_tracking")]
)
def test_an_american_put_meets_an_independent_method(model, method):
    quote = FiniteDifference().price(model, AMERICAN)
    assert quote.statistics["early_exercise"] == method
    assert quote.price == pytest.approx(by_convolution(model, AMERICAN), abs=1e-3)


def slope_beyond_the_front(model):
    front = FiniteDifference().price(model, AMERICAN).statistics["exercise_boundary"]
    near, far = (by_convolution(replace(model, spot=front + k), AMERICAN) for k in (0.3, 0.6))
    assert by_convolution(replace(model, spot=front - 0.5), AMERICAN) == pytest.approx(
        100.5 - front
    )
    return (far - near) / 0.3


def test_the_slope_pastes_only_where_the_spot_drifts_into_the_exercise_region():
    assert slope_beyond_the_front(DRIFTING_DOWN) == pytest.approx(-1, abs=0.02)
    assert slope_beyond_the_front(VARIANCE_GAMMA) > -0.95


@pytest.mark.parametrize(("model", "option"), [(VARIANCE_GAMMA, "put"), (DRIFTING_DOWN, "call")])
def test_where_it_does_not_paste_the_solver_says_so(model, option):
    with pytest.raises(UnsupportedError, match=r"smooth pasting fails.*use 'complementarity'"):
        FiniteDifference(early_exercise="front_tracking").price(
            model, replace(AMERICAN, option=option)
        )


def test_a_tracked_call_is_the_put_of_the_dual_model():
    model = replace(VARIANCE_GAMMA, dividend_yield=0.08)
    nu, variance = model.gamma_variance, model.volatility**2
    scale = 1 - nu * (model.gamma_drift + variance / 2)
    dual = replace(
        model,
        rate=model.dividend_yield,
        dividend_yield=model.rate,
        volatility=math.sqrt(variance / scale),
        gamma_drift=-(model.gamma_drift + variance) / scale,
    )
    call = FiniteDifference().price(model, replace(AMERICAN, option="call"))
    assert call.statistics["early_exercise"] == "front_tracking"
    assert call.price == pytest.approx(by_convolution(dual, AMERICAN), abs=1e-3)
