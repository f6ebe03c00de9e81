import math
from dataclasses import replace

import numpy as np
import pytest

from pricing_core import (
    Asian,
    Barrier,
    Basket,
    Corridor,
    Digital,
    InputError,
    Lookback,
    Rainbow,
    methods_for,
)
from tests.pricing_core.examples import (
    BARRIERS,
    BLACK_SCHOLES,
    CALL,
    COMPOUNDS,
    LOOKBACKS,
    PUT,
    TERMINAL,
    TWO_ASSETS,
)

SPOTS = np.array([0.0, 90.0, 105.0, 120.0, 200.0])
ASIAN = Asian(option="call", strike=100, maturity=0.3, fixings=3)
SPREAD = Basket(option="call", strike=-5, weight=[1, -1], maturity=1)


def test_a_call_less_a_put_is_a_forward():
    assert np.array_equal(CALL.payoff(SPOTS) - PUT.payoff(SPOTS), SPOTS - 105)


def test_digitals_share_the_payout_and_make_a_corridor():
    def digital(option, strike):
        return Digital(option=option, strike=strike, maturity=1).payoff(SPOTS)

    assert np.all(digital("call", 105) + digital("put", 105) == 1)
    corridor = Corridor(lower=90, upper=120, maturity=1).payoff(SPOTS)
    assert np.array_equal(corridor, digital("call", 90) - digital("call", 120))


def test_payoffs_on_several_assets():
    first, second = np.array([100.0, 80.0]), np.array([90.0, 120.0])
    assert SPREAD.payoff(first, second).tolist() == [15, 0]
    worst = Rainbow(option="put", strike=100, on="worst", maturity=1)
    assert worst.payoff(first, second).tolist() == [10, 20]
    assert replace(worst, on="best").payoff(first, second).tolist() == [0, 0]


def test_dates_end_exactly_at_maturity():
    assert ASIAN.observation.dates[-1] == 0.3
    assert replace(PUT, exercise="bermudan", exercise_count=3).early_dates == (0.5, 1.0)
    listed = replace(PUT, exercise="bermudan", exercise_times=[1.5, 1, 0.25, 1])
    assert listed.early_dates == (0.25, 1.0)
    assert not replace(PUT, exercise="bermudan", exercise_count=1).exercisable_early


def test_each_lookback_watches_the_extreme_that_helps_it():
    assert [contract.observation.highest for contract in LOOKBACKS] == [0, 1, 1, 1, 0, 0]


def test_touching_a_barrier_counts():
    levels = Barrier(option="put", strike=1, maturity=1, knock="in", lower=80).barriers
    assert [levels.touched(spot) for spot in (79, 80, 81, 1e15)] == [True, True, False, False]


def test_size_is_the_payout_or_else_the_strike_or_else_the_spot():
    contracts = (TERMINAL[2], CALL, Lookback(option="put", maturity=1), SPREAD)
    assert [contract.size(BLACK_SCHOLES) for contract in contracts] == [10, 105, 100, 5]


@pytest.mark.parametrize(
    ("contract", "changes", "message"),
    [
        (CALL, {"option": "Call"}, "did you mean 'call'"),
        (CALL, {"maturity": -1}, "maturity is -1"),
        (CALL, {"maturity": 365}, "in years"),
        (CALL, {"strike": math.inf}, "strike is inf"),
        (CALL, {"exercise": "bermudan"}, "either exercise_count or exercise_times"),
        (CALL, {"exercise_count": 4}, "exercise is 'european'"),
        (CALL, {"exercise": "bermudan", "exercise_times": [2]}, "after the maturity"),
        (ASIAN, {"fixings": 2.5}, "whole number"),
        (ASIAN, {"fixings": 10**9}, "above the limit"),
        (BARRIERS[0], {"lower": None}, "give lower, upper or both"),
        (BARRIERS[0], {"upper": 70}, "put lower below upper"),
        (COMPOUNDS[0], {"inner_maturity": 0.25}, "count both from today"),
    ],
)
def test_a_bad_term_is_named(contract, changes, message):
    with pytest.raises(InputError, match=message):
        replace(contract, **changes)


@pytest.mark.parametrize(
    ("model", "contract", "message"),
    [
        (TWO_ASSETS, CALL, "use a basket or a rainbow"),
        (BLACK_SCHOLES, SPREAD, "weight has 2 values; give 1"),
        (BLACK_SCHOLES, Lookback(option="call", maturity=1, extremum=110), "lowest spot so far"),
        (CALL, BLACK_SCHOLES, "give a model and then a contract"),
    ],
)
def test_a_pair_that_makes_no_sense_is_refused(model, contract, message):
    with pytest.raises(InputError, match=message):
        methods_for(model, contract)
