"""Weak convergence, and the estimate of it that every quote carries."""

from dataclasses import replace

import numpy as np
import pytest

from montecarlo.statistics.bias import Trial
from montecarlo.time_grid import TimeGrid, step_times
from pricing_core import CEV, Asian, BlackScholes, Formula, Heston, Vanilla
from tests.montecarlo.examples import BLACK_SCHOLES, HESTON, PUT, assert_same, name, price
from tests.references import REFERENCES

FAST = BlackScholes(spot=100, rate=0.3, volatility=0.3)
FALLING = replace(HESTON, variance=0.5, long_variance=0.1, mean_reversion=1)
STICKY = Heston(
    spot=100,
    rate=0,
    variance=0.04,
    mean_reversion=0.5,
    long_variance=0.04,
    vol_of_vol=1,
    correlation=-0.9,
)
NORMAL = CEV(spot=100, rate=0, scale=200, exponent=0)
FORWARD = Vanilla(option="call", strike=0, maturity=1)
LONG_CALL = Vanilla(option="call", strike=140, maturity=10)


@pytest.mark.parametrize(
    ("model", "contract", "scheme", "log_spot", "steps", "order"),
    [
        (FAST, FORWARD, "euler", False, (4, 16), 1),
        (FAST, FORWARD, "milstein", False, (4, 16), 1),
        (FALLING, PUT, "euler", True, (4, 16), 1),
        (FALLING, PUT, "milstein", True, (4, 16), 1),
        (NORMAL, PUT, "euler", True, (16, 64), 1),
        (NORMAL, PUT, "euler", False, (16, 64), 0.5),  # the step that crosses 0 overshoots
        (STICKY, LONG_CALL, "milstein", True, (80, 320), 0.75),
    ],
    ids=name,
)
def test_weak_order_and_its_estimate(model, contract, scheme, log_spot, steps, order):
    settings = {"scheme": scheme, "log_spot": log_spot, "paths": 400_000}
    quotes = [price(model, contract, steps=count, **settings) for count in steps]
    errors = np.array([quote.price for quote in quotes]) - Formula().price(model, contract).price
    assert np.log(errors[0] / errors[1]) / np.log(4) == pytest.approx(order, abs=0.2)
    assert quotes[1].bias == pytest.approx(errors[1], rel=0.3, abs=3 * quotes[1].error)


def test_qe_is_at_least_first_order_and_far_ahead_of_euler_where_feller_fails():
    contract = replace(LONG_CALL, strike=100)
    exact = Formula().price(STICKY, contract).price
    coarse, fine, euler = (
        abs(price(STICKY, contract, scheme=scheme, steps=steps, paths=400_000).price - exact)
        for scheme, steps in (("qe", 10), ("qe", 20), ("euler", 20))
    )
    assert fine < coarse / 2**0.8
    assert fine < euler / 5


def test_qe_owns_up_to_its_slow_convergence_beside_a_correlated_rate():
    case = next(c for c in REFERENCES if getattr(c.model, "variance_rate_correlation", 0) == -0.7)
    quote = price(case.model, case.contract, scheme="qe", steps=80, paths=200_000)
    assert quote.price - case.value > 5 * quote.error
    assert quote.bias == pytest.approx(quote.price - case.value, abs=3 * quote.error)
    assert price(case.model, case.contract, steps=2).statistics["scheme"] == "euler"


@pytest.mark.parametrize("steps", [1, 3, 7])
def test_any_number_of_steps_has_a_bias_estimate(steps):
    model = replace(FAST, rate=0.05, volatility=0)
    quote = price(model, FORWARD, steps=steps, log_spot=False, paths=4)
    assert quote.bias == pytest.approx(quote.price - 100, rel=0.1)


def test_exact_steps_have_no_bias_and_need_only_one():
    quote = price(BLACK_SCHOLES, PUT)
    assert (quote.bias, quote.statistics["steps"]) == (0, 1)
    assert_same(quote, price(BLACK_SCHOLES, PUT, steps=50))


def test_default_steps_rise_with_the_paths():
    few, many = (price(FALLING, PUT, scheme="euler", paths=n) for n in (1000, 400_000))
    assert many.statistics["steps"] > few.statistics["steps"]
    assert abs(many.bias) <= 1.5 * many.error


def test_a_coarse_run_informs_the_bias_only_if_it_agrees_with_the_fine_one():
    fine = Trial(price=1, error=1, bias=-9, bias_error=1, missed_tail=0, paths=100, steps=640)
    agreeing = fine.informed_by(fine._replace(bias=-64, steps=80), order=1)
    assert -9 < agreeing.bias < -8
    assert agreeing.bias_error < 1
    assert fine.informed_by(fine._replace(bias=20, steps=80), order=1) == fine


def test_there_is_a_step_to_every_date():
    asian = Asian(option="put", strike=100, maturity=1, fixings=12)
    quote = price(HESTON, asian, steps=5)
    assert quote.statistics["steps"] == 12
    assert 0 < quote.statistics["bias_error"] < quote.error


@pytest.mark.parametrize("steps", [4, 5, 11, 100])
@pytest.mark.parametrize(
    "dates", [(0.01, 0.02, 0.03, 1), (0.5, 0.98, 0.99, 1), (0.2, 0.45, 0.7, 1)]
)
def test_both_grids_land_on_every_date(dates, steps):
    times = step_times(np.array(dates), steps)
    time_grid = TimeGrid.coupled(times, np.array(dates))
    assert len(times) == steps + 1
    assert (np.diff(times) > 0).all()
    assert np.array_equal(time_grid.priced, times)
    assert set(dates) <= set(time_grid.fine[time_grid.kept])
