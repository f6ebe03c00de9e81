"""Curves, and the market that they make."""

import math
from dataclasses import replace

import pytest
from scipy.integrate import quad

from pricing_core import Curve, InputError, Market
from pricing_core.market import curve_times
from tests.pricing_core.examples import BLACK_SCHOLES, HULL_WHITE, TWO_ASSETS, VARIANCE_GAMMA

CURVE = Curve(times=[0.5, 1, 3], rates=[0.02, 0.035, 0.03])


def test_the_zero_rates_come_back():
    market = Market.of(replace(BLACK_SCHOLES, rate=CURVE))
    for time, rate in zip(CURVE.times, CURVE.rates, strict=True):
        assert market.discount(time) == pytest.approx(math.exp(-rate * time), rel=1e-15)


def test_the_forward_rate_is_constant_between_times_and_goes_on_past_the_last():
    forwards = [CURVE.forward_rate(time) for time in (0, 0.5, 0.51, 1, 1.01, 3, 40)]
    assert forwards == pytest.approx([0.02, 0.02, 0.05, 0.05, 0.0275, 0.0275, 0.0275])


@pytest.mark.parametrize("time", [0, 0.2, 0.75, 2, 7])
def test_the_accrued_rate_is_the_integral_of_the_forward_rate(time):
    integral = quad(CURVE.forward_rate, 0, time, points=[0.5, 1] if time > 1 else None)[0]
    assert CURVE.accrued(time) == pytest.approx(integral, abs=1e-9)


def test_only_the_times_where_the_forward_changes_are_breakpoints():
    assert curve_times(replace(BLACK_SCHOLES, rate=CURVE), 10) == (0.5, 1)
    assert curve_times(replace(BLACK_SCHOLES, dividend_yield=CURVE), 1) == (0.5,)
    assert curve_times(replace(TWO_ASSETS, dividend_yield=[0.01, CURVE]), 2) == (0.5, 1)


def test_the_forward_is_net_of_cash_dividends():
    model = replace(BLACK_SCHOLES, dividends=[(0.5, 2), (3, 2)])
    expected = (100 * math.exp(0.03 * 0.5) - 2) * math.exp(0.03 * 0.5)
    assert Market.of(model).forward(1) == pytest.approx(expected)


def test_a_table_stands_for_a_curve():
    assert replace(BLACK_SCHOLES, rate=CURVE.as_table()).rate == CURVE


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"times": [1, 0.5], "rates": [0.02, 0.03]}, "times of a curve have 0.5 after 1; sort"),
        ({"times": [1, 1], "rates": [0.02, 0.03]}, "1 after 1"),
        ({"times": [0.5, 1], "rates": [0.02]}, "2 times and 1 rates"),
        ({"times": [0.3, 0.1 * 3], "rates": [0.02, 0.021]}, "forward rate of .* past the limit"),
        ({"times": [], "rates": []}, "0 times"),
        ({"times": [0, 1], "rates": [0.02, 0.03]}, "times_1 is 0"),
        ({"times": [1], "rates": [3]}, "write 3% as 0.03"),
        ({"times": [1]}, "needs a value for rates"),
        ({"times": [1], "rate": [0.02]}, "did you mean 'rates'"),
    ],
)
def test_a_bad_curve_is_refused_by_name(table, message):
    with pytest.raises(InputError, match=message):
        Curve(**table)
    with pytest.raises(InputError, match=f"in dividend_yield, .*{message}"):
        replace(BLACK_SCHOLES, dividend_yield=table)


def test_a_curve_on_a_stochastic_rate_is_refused():
    with pytest.raises(InputError, match=r"rate is a curve, but .* stochastic"):
        replace(HULL_WHITE, rate=CURVE)


def test_a_variance_gamma_with_no_finite_forward_is_refused():
    with pytest.raises(InputError, match=r"gamma_variance \* \(gamma_drift.* no finite forward"):
        replace(VARIANCE_GAMMA, gamma_variance=2, gamma_drift=0.48)


def test_several_assets_take_no_cash_dividends():
    with pytest.raises(InputError, match="unknown MultiAsset parameter 'dividends'"):
        type(TWO_ASSETS)(**vars(TWO_ASSETS), dividends=[(0.5, 1)])
