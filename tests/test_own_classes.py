"""A user's own model or contract is priced rightly by both engines, or refused, or warned of."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import gammaincc

from montecarlo import MonteCarlo
from pricing_core import (
    AccuracyWarning,
    Barriers,
    Basket,
    BlackScholes,
    DoubleExponentialJumps,
    Factor,
    Formula,
    Heston,
    InputError,
    Model,
    NormalJumps,
    Rainbow,
    Vanilla,
)
from pricing_core.models.breakpoints import find_breakpoints
from solvers import FiniteDifference
from tests.montecarlo.examples import BLACK_SCHOLES, HESTON, TWO_ASSETS, assert_agrees, price

own = dataclass(frozen=True, kw_only=True)
CALL = Vanilla(option="call", strike=100, maturity=1)
either_engine = pytest.mark.parametrize(
    "method", [FiniteDifference(tolerance=0.1), MonteCarlo(paths=64, steps=4)], ids=["fd", "mc"]
)


def changed(instance, **members):
    """`instance`, in a subclass that has these members."""
    return own(type("Own", (type(instance),), members))(**vars(instance))


@own
class Bates(Heston):
    @property
    def jumps(self):
        return NormalJumps(intensity=0.11, mean=-0.1390833715098849, deviation=0.15)


@own
class CompensatedBates(Bates):
    def drift(self, time, spot, variance):
        of_spot, of_variance = super().drift(time, spot, variance)
        return of_spot - self.jumps.drift_compensator * spot, of_variance


@own
class Sabr(Model):
    alpha: float
    beta: float
    nu: float
    correlation: float

    time_dependent = False

    @property
    def factors(self):
        return Factor("spot", self.spot), Factor("variance", self.alpha**2, "variance")

    def drift(self, time, spot, variance):
        return (self.rate - self.dividend_yield) * spot, self.nu**2 * variance

    def diffusion(self, time, spot, variance):
        return np.sqrt(variance) * spot**self.beta, 2 * self.nu * variance

    @property
    def correlation_matrix(self):
        return np.array([[1, self.correlation], [self.correlation, 1]])


@own
class Elastic(Model):
    scale: float
    exponent: float

    def diffusion(self, time, spot):
        return self.scale * spot**self.exponent


@pytest.mark.parametrize("cls", [Bates, CompensatedBates])
def test_jumps_are_compensated_once(cls):
    """Broadie and Kaya 2006, their example with stochastic volatility and jumps."""
    variance = {"variance": 0.008836, "long_variance": 0.014, "mean_reversion": 3.99}
    model = cls(spot=100, rate=0.0319, vol_of_vol=0.27, correlation=-0.79, **variance)
    quote = price(model, replace(CALL, maturity=5))
    assert_agrees(quote, 20.16415458)
    assert quote.error < 0.1


def test_a_drift_of_ones_own_is_compensated_on_the_grid_too():
    jumps = DoubleExponentialJumps(intensity=2, up_probability=0.3, up_decay=8, down_decay=5)
    model = changed(BLACK_SCHOLES, jumps=jumps, drift=lambda self, time, spot: 0.03 * spot)
    share = FiniteDifference().price(model, replace(CALL, strike=0))
    assert share.price == pytest.approx(100 * math.exp(-0.02), abs=1e-3)


@pytest.mark.parametrize("base", [BLACK_SCHOLES, HESTON], ids=["one", "two"])
@pytest.mark.parametrize("date", [0.37, 0.5, 0.001, 0.993])
def test_a_rate_that_steps_acts_through_its_average(base, date):
    model = changed(base, discount_rate=lambda self, time, *_: 0.02 if time < date else 0.07)
    exact = Formula().price(replace(base, rate=0.02 * date + 0.07 * (1 - date)), CALL).price
    quote = FiniteDifference().price(model, CALL)
    assert abs(quote.price - exact) <= quote.error <= 1e-3
    assert_agrees(price(model, CALL), exact)


def test_a_rate_that_steps_with_nothing_random_or_few_steps():
    still = replace(BLACK_SCHOLES, volatility=0)
    stepped = {"discount_rate": lambda self, time, spot: 0.02 if time < 0.37 else 0.07}
    exact = Formula().price(replace(still, rate=0.0515), CALL).price
    quote = FiniteDifference().price(changed(still, **stepped), CALL)
    assert quote.price == pytest.approx(exact, abs=1e-8)
    one_step = FiniteDifference(steps=1).price(changed(BLACK_SCHOLES, **stepped), CALL)
    assert one_step.statistics["steps"] == 1


def test_a_model_may_have_a_parameter_called_breakpoints():
    @own
    class Piecewise(Model):
        breakpoints: tuple
        levels: tuple

        def diffusion(self, time, spot):
            return self.levels[np.searchsorted(self.breakpoints, time)] * spot

    model = Piecewise(spot=100, rate=0, breakpoints=(0.3,), levels=(0.1, 0.4))
    flat = BlackScholes(spot=100, rate=0, volatility=math.sqrt(0.3 * 0.1**2 + 0.7 * 0.4**2))
    exact = Formula().price(flat, CALL).price
    assert FiniteDifference().price(model, CALL).price == pytest.approx(exact, abs=1e-3)


def test_a_day_that_holds_most_of_the_variance_is_not_stepped_over():
    def diffusion(self, time, spot):
        return (4 if 0.41 < time < 0.41 + 1 / 365 else 0.03) * spot

    model = changed(BLACK_SCHOLES, diffusion=diffusion)
    flat = replace(BLACK_SCHOLES, volatility=math.sqrt((4**2 + 364 * 0.03**2) / 365))
    exact = Formula().price(flat, CALL).price
    assert FiniteDifference().price(model, CALL).price == pytest.approx(exact, abs=1e-3)
    assert_agrees(price(model, CALL), exact)


@pytest.mark.parametrize(
    ("function", "breakpoints"),
    [
        (math.sqrt, ()),
        (lambda t: math.sin(50 * t), ()),
        (lambda t: abs(t - 0.3), ()),
        (lambda t: math.exp(t) + 0.001 * (t > 1 / 3), (1 / 3,)),
        (lambda t: math.floor(12 * t), [month / 12 for month in range(1, 12)]),
    ],
)
def test_jumps_in_time_are_told_from_bends_and_kinks(function, breakpoints):
    assert find_breakpoints(lambda t: np.array([function(t)]), 1) == pytest.approx(breakpoints)


@pytest.mark.parametrize("seed", range(3))
def test_sabr_with_a_wild_variance(seed):
    """BENCHOP-SLV (von Sydow and others 2018), its second SABR case."""
    model = Sabr(spot=0.07, rate=0, alpha=0.4, beta=0.5, nu=0.8, correlation=-0.6)
    assert_agrees(
        price(model, Vanilla(option="call", strike=0.07, maturity=10), seed=seed), 0.046586
    )


@either_engine
def test_a_strict_local_martingale_is_warned_of_with_the_mean_it_loses(method):
    model = Elastic(spot=2.1, rate=0.15, dividend_yield=0.15, scale=0.75, exponent=1.45)
    lost = gammaincc(1 / 0.9, 1 / (2 * (0.45 * 0.75 * 2.1**0.45) ** 2))
    with pytest.warns(AccuracyWarning, match=f"strict local martingale.* {lost:.2g} of its mean"):
        method.price(model, replace(CALL, strike=2.3))
    method.price(replace(model, scale=0.1), replace(CALL, strike=2.3))  # it loses next to nothing


def test_a_variance_that_explodes_with_the_spot_is_warned_of():
    """Lognormal SABR is a martingale only if its correlation is not positive."""
    model = Sabr(spot=100, rate=0, alpha=0.4, beta=1, nu=0.8, correlation=0.6)
    method, put = MonteCarlo(paths=64, steps=64), replace(CALL, option="put", maturity=5)
    with pytest.warns(AccuracyWarning, match="strict local martingale"):
        method.price(model, put)
    method.price(replace(model, correlation=-0.6), put)
    method.price(replace(model, beta=0.5), put)


@either_engine
@pytest.mark.parametrize(
    "drift",
    [
        lambda self, time, spot: self.rate * spot,
        lambda self, time, spot: 0.03 * np.minimum(spot, 150),
        lambda self, time, spot: (0.03 if time < 0.5 else 0.04) * spot,
    ],
    ids=["forgets the yield", "wrong far away", "wrong later"],
)
def test_a_drift_that_allows_arbitrage_is_warned_of_unless_it_is_meant(method, drift):
    with pytest.warns(AccuracyWarning, match="not a martingale.*martingale = False") as caught:
        warned = method.price(changed(BLACK_SCHOLES, drift=drift), CALL)
    assert caught[0].filename == __file__
    meant = changed(BLACK_SCHOLES, drift=drift, martingale=False)
    assert method.price(meant, CALL).price == warned.price


class Misstated(NormalJumps):
    mean_return = property(lambda self: math.expm1(self.mean))


@either_engine
@pytest.mark.parametrize(
    ("base", "members", "message"),
    [
        (HESTON, {"correlation_matrix": np.array([[1, 1.2], [1.2, 1]])}, "semidefinite"),
        (HESTON, {"correlation_matrix": np.eye(3)}, "shape"),
        (HESTON, {"factors": HESTON.factors[::-1]}, "spots first"),
        (HESTON, {"factors": (Factor("spot", 1), Factor("v", 1, "varience"))}, "'variance'"),
        (HESTON, {"drift": lambda self, t, spot, v: 0.03 * spot}, "1 drifts and 2 diffusions"),
        (
            BLACK_SCHOLES,
            {"diffusion": lambda self, time, spot: time * spot, "time_dependent": False},
            "leave time_dependent out",
        ),
        (BLACK_SCHOLES, {"cash_dividends": lambda self, until: ((2, 5),)}, "at time 2"),
        (BLACK_SCHOLES, {"jumps": Misstated(intensity=1, mean=0, deviation=0.3)}, "disagree"),
    ],
)
def test_a_model_that_contradicts_itself_is_refused(method, base, members, message):
    with pytest.raises(InputError, match=message):
        method.price(changed(base, **members), CALL)


def test_a_jump_law_with_no_finite_mean_is_refused():
    with pytest.raises(InputError, match="up_decay is 1"):
        DoubleExponentialJumps(intensity=1, up_probability=0.5, up_decay=1, down_decay=5)


@either_engine
@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"observation": ("median", None)}, "Average or Extremum"),
        ({"observation": ()}, "Average or Extremum"),
        ({"barriers": (80, 120)}, "of type Barriers"),
        ({"barriers": Barriers(80, 120, "down-and-out", 0)}, "knock"),
        ({"barriers": Barriers(120, 80, "out", 0)}, "lower below upper"),
        ({"early_dates": (0.5, 1.5)}, "before its maturity"),
        ({"underlying": replace(CALL, maturity=0.5)}, "after its underlying"),
        ({"underlying": replace(CALL, exercise="american")}, "plain European"),
    ],
)
def test_a_contract_that_no_engine_would_read_as_meant_is_refused(method, members, message):
    with pytest.raises(InputError, match=message):
        method.price(BLACK_SCHOLES, changed(CALL, **members))


@either_engine
def test_a_barrier_on_several_assets_is_refused(method):
    best = Rainbow(option="call", strike=100, maturity=1, on="best")
    with pytest.raises(InputError, match="on one asset"):
        method.price(TWO_ASSETS, changed(best, barriers=Barriers(80, math.inf, "out", 0)))


def test_a_dividend_at_maturity_leaves_the_other_assets_in_the_payoff():
    best = Rainbow(option="call", strike=100, maturity=1, on="best")
    paying = changed(TWO_ASSETS, cash_dividends=lambda self, until: ((1.0, 1e-6),))
    quote = FiniteDifference(tolerance=1e-2).price(paying, best)
    assert quote.price == pytest.approx(Formula().price(TWO_ASSETS, best).price, abs=1e-2)


def test_jumps_that_never_come_leave_the_diffusion():
    model = changed(BLACK_SCHOLES, jumps=NormalJumps(intensity=0, mean=-0.2, deviation=0.3))
    exact = Formula().price(BLACK_SCHOLES, CALL).price
    assert FiniteDifference().price(model, CALL).price == pytest.approx(exact, abs=1e-3)
    assert_agrees(price(model, CALL), exact)


@own
class SharedVariance(Model):
    """Two assets whose volatilities are both the root of one variance."""

    time_dependent = False

    @property
    def factors(self):
        return Factor("spot_1", 100.0), Factor("spot_2", 95.0), Factor("variance", 0.04, "variance")

    def drift(self, time, first, second, variance):
        return self.rate * first, self.rate * second, 2 * (0.05 - variance)

    def diffusion(self, time, first, second, variance):
        root = np.sqrt(variance)
        return root * first, 1.2 * root * second, 0.3 * root

    @property
    def correlation_matrix(self):
        return np.array([[1, 0.4, -0.3], [0.4, 1, -0.2], [-0.3, -0.2, 1]])


def test_a_grid_takes_two_assets_and_a_variance():
    model = SharedVariance(spot=100, rate=0.03)
    put = Basket(option="put", strike=100, weight=(0.5, 0.5), maturity=1)
    solved = FiniteDifference(settle_greeks=False).price(model, put)
    simulated = MonteCarlo(paths=50_000, steps=50).price(model, put)
    assert abs(solved.price - simulated.price) < 4 * simulated.error + abs(simulated.bias)
