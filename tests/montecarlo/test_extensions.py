"""Models and contracts written outside the package."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from pricing_core import (
    Average,
    Barrier,
    Compound,
    Contract,
    Exercisable,
    Formula,
    Heston,
    InputError,
    Model,
    UnsupportedError,
)
from tests.montecarlo.examples import (
    BLACK_SCHOLES,
    CALL,
    HESTON,
    MARKET,
    MERTON,
    PUT,
    VARIANCE,
    as_users_own,
    assert_agrees,
    assert_same,
    price,
)

SCHEMES = ["euler", "milstein", "qe"]


@dataclass(frozen=True, kw_only=True)
class TermStructure(Model):
    def diffusion(self, time, spot):
        return math.sqrt(0.18 * time) * spot

    def discount_rate(self, time, spot):
        return 2 * self.rate * time


@dataclass(frozen=True, kw_only=True)
class Commodity(Model):
    martingale = False

    def drift(self, time, spot):
        return 2 * (120 - spot)

    def diffusion(self, time, spot):
        return 10.0


@dataclass(frozen=True, kw_only=True)
class Bates(Heston):
    @property
    def jumps(self):
        return MERTON.jumps

    def drift(self, time, spot, variance):
        of_spot, of_variance = super().drift(time, spot, variance)
        return of_spot - self.jumps.intensity * self.jumps.mean_return * spot, of_variance


@dataclass(frozen=True, kw_only=True)
class Broken(Model):
    def diffusion(self, time, spot):
        return np.sqrt(spot - 95) * 10


@dataclass(frozen=True, kw_only=True)
class Square(Contract):
    def payoff(self, spot):
        return spot**2


@dataclass(frozen=True, kw_only=True)
class Obligation(Exercisable):
    def payoff(self, spot):
        return -spot


@dataclass(frozen=True, kw_only=True)
class ForwardStart(Contract):
    start: float

    def payoff(self, spot, strike):
        return np.maximum(spot - strike, 0)

    @property
    def observation(self):
        return Average((self.start,), False)


@dataclass(frozen=True, kw_only=True)
class OnAnAmerican(Compound):
    @property
    def underlying(self):
        return replace(PUT, exercise="american")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_time_dependent_coefficients_act_through_their_averages(scheme):
    quote = price(TermStructure(**MARKET), PUT, scheme=scheme)
    assert_agrees(quote, Formula().price(BLACK_SCHOLES, PUT).price)


def test_a_drift_that_is_not_risk_neutral_is_not_controlled_away():
    quote = price(Commodity(**MARKET), replace(CALL, strike=0), paths=200)
    assert_agrees(quote, math.exp(-0.05) * (120 - 20 * math.exp(-2)))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_users_own_variance_factor(scheme):
    quote = price(as_users_own(HESTON), PUT, scheme=scheme)
    assert_agrees(quote, Formula().price(HESTON, PUT).price)


def test_a_subclass_that_adds_jumps_gets_them():
    still = VARIANCE | {"variance": 0.04, "long_variance": 0.04, "vol_of_vol": 0}
    assert_agrees(price(Bates(**MARKET, **still), PUT), Formula().price(MERTON, PUT).price)


def test_a_users_own_model_has_barriers_dividends_and_early_exercise():
    barrier = Barrier(option="put", strike=100, maturity=1, knock="out", lower=75, rebate=2)
    quote = price(as_users_own(BLACK_SCHOLES), barrier)
    assert_agrees(quote, Formula().price(BLACK_SCHOLES, barrier).price)
    model, call = replace(BLACK_SCHOLES, dividends=[(0.5, 9)]), replace(CALL, exercise="american")
    assert_same(price(as_users_own(model), call, steps=16), price(model, call, steps=16))


def test_a_users_own_payoffs():
    assert_agrees(price(BLACK_SCHOLES, Square(maturity=1)), 1e4 * math.exp(0.06 + 0.09 - 0.05))
    exact = math.exp(-0.02 * 0.25) * Formula().price(BLACK_SCHOLES, CALL).price
    assert_agrees(price(BLACK_SCHOLES, ForwardStart(start=0.25, maturity=1.25)), exact)


def test_a_negative_payoff_is_taken_early_when_waiting_costs_more():
    model = replace(BLACK_SCHOLES, dividend_yield=-0.1)
    quote = price(model, Obligation(maturity=1, exercise="bermudan", exercise_count=4))
    assert quote.price == pytest.approx(-100 * math.exp(0.025), abs=0.02)


def test_what_cannot_be_simulated_is_refused():
    with pytest.raises(InputError, match="NaN"):
        price(Broken(**MARKET), PUT)
    with pytest.raises(InputError, match="from 0 to its maturity"):
        price(BLACK_SCHOLES, ForwardStart(start=2, maturity=1))
    terms = {"inner_option": "put", "inner_strike": 100, "inner_maturity": 1}
    with pytest.raises(UnsupportedError, match="plain European"):
        price(BLACK_SCHOLES, OnAnAmerican(option="put", strike=5, maturity=0.5, **terms))
