"""A user's model ages as a built-in one does, whatever its dates are called."""

import pickle
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from pricing_core import BlackScholes, Curve, Model, Vanilla, registry
from pricing_core.models.ageing import aged_model
from tests.surrogate.portfolio.books import normal_moves, price, revalued, trade

DAY = 1 / 365
MARKET = {"spot": 100, "rate": 0.03}
CALL = Vanilla(option="call", strike=100, maturity=30 * DAY)


@dataclass(frozen=True, kw_only=True)
class Earnings(Model):
    calm: float
    event: float
    event_ends: float

    def diffusion(self, time, spot):
        return (self.event if time < self.event_ends else self.calm) * spot

    def coefficient_breakpoints(self, until):
        return (self.event_ends,) if self.event_ends < until else ()


@dataclass(frozen=True, kw_only=True)
class OneDividend(Model):
    volatility: float
    cash: float
    ex_date: float

    def diffusion(self, time, spot):
        return self.volatility * spot

    def cash_dividends(self, until):
        return ((self.ex_date, self.cash),) if self.ex_date <= until else ()


@dataclass(frozen=True, kw_only=True)
class Unprinted(Model):
    level: float = field(repr=False)

    def diffusion(self, time, spot):
        return self.level * spot


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    for cls in (Earnings, OneDividend, Unprinted):
        monkeypatch.setitem(registry.MODELS, cls.name, cls)


def with_event(spot, event_days, days, rate=0.03):
    """Black-Scholes at the root mean square of the volatility."""
    variance = (0.9**2 * event_days + 0.2**2 * (days - event_days)) / days
    model = BlackScholes(spot=spot, rate=rate, volatility=variance**0.5)
    return price(model, replace(CALL, maturity=days * DAY))


@pytest.mark.parametrize(("days", "event_left"), [(1, 2), (10, 0)])
@pytest.mark.parametrize("count", [2, 400])
def test_an_event_draws_nearer_and_passes(days, event_left, count):
    model = Earnings(**MARKET, calm=0.2, event=0.9, event_ends=3 * DAY)
    moves = np.append(0.0, normal_moves(count, spot=0.03)["spot"])
    found = revalued([trade(model, CALL)], {"spot": moves, "elapsed": days * DAY}, checks=4)
    later = [with_event(100 * (1 + move), event_left, 30 - days) for move in moves]
    assert list(found.pnl["pnl"]) == pytest.approx(
        np.subtract(later, with_event(100, 3, 30)), abs=0.01
    )


@pytest.mark.parametrize("ex_day", [5, 25])
def test_a_dividend_of_its_own_is_that_of_the_built_in(ex_day):
    own = OneDividend(**MARKET, volatility=0.2, cash=4, ex_date=ex_day * DAY)
    built_in = BlackScholes(**MARKET, volatility=0.2, dividends=[(ex_day * DAY, 4)])
    moves = {"spot": [0, -0.05, 0.05], "elapsed": 10 * DAY}
    ours, theirs = (revalued([trade(model, CALL)], moves).pnl["pnl"] for model in (own, built_in))
    assert list(ours) == pytest.approx(list(theirs), abs=1e-3)


def test_an_aged_model_keeps_its_curves_tenors_and_can_be_sent_to_a_worker():
    curve = Curve(times=[10 * DAY, 30 * DAY], rates=[0.0, 0.5])
    model = Earnings(spot=100, rate=curve, calm=0.2, event=0.9, event_ends=15 * DAY)
    aged = pickle.loads(pickle.dumps(aged_model(aged_model(model, 4 * DAY), 6 * DAY)))
    expected = with_event(100, 5, 20, rate=curve)
    assert price(aged, replace(CALL, maturity=20 * DAY)) == pytest.approx(expected, abs=1e-3)


def test_a_parameter_that_is_not_printed_still_tells_two_runs_apart(tmp_path):
    for level in (0.2, 0.4):
        book = [trade(Unprinted(**MARKET, level=level), CALL)]
        expected = price(BlackScholes(**MARKET, volatility=level), CALL)
        assert revalued(book, {"spot": [0.1]}, out=tmp_path).value == pytest.approx(expected, 1e-3)
