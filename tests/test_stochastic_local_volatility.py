"""A leverage gives the surface's Europeans, whichever engine prices them."""

from dataclasses import replace

import numpy as np
import pytest

from montecarlo import MonteCarlo
from pricing_core import (
    Bates,
    BlackScholes,
    DoubleNoTouch,
    Heston,
    InputError,
    LocalVolatility,
    Vanilla,
    implied_volatility,
)
from solvers import FiniteDifference, with_leverage
from tests.smiles import CONTRACTS, MARKET, SMILE, SPLINE, flat, surface_of
from tests.test_local_volatility import DESK, PATHS, SOLVER, assert_engines_agree

HESTON = Heston(
    **MARKET, variance=0.09, mean_reversion=1, long_variance=0.06, vol_of_vol=0.4, correlation=-0.75
)


def volatilities(model, maturity, deviations):
    strikes = 100 * np.exp(0.025 * maturity + np.array(deviations) * maturity**0.5)
    options = [
        Vanilla(option="put" if k < 100 else "call", strike=k, maturity=maturity) for k in strikes
    ]
    prices = [SOLVER.price(model, option).price for option in options]
    return strikes, implied_volatility(prices, BlackScholes(**MARKET, volatility=0.2), options)


@pytest.mark.parametrize("maturity", [1 / 12, 2, 5])
def test_a_flat_smile_comes_back_even_past_the_surfaces_last_time(maturity):
    model = with_leverage(HESTON, flat(0.3))
    misses = np.abs(volatilities(model, maturity, [-0.6, -0.3, 0, 0.3, 0.5])[1] - 0.3)
    assert misses.mean() < 2e-4
    assert misses.max() < 4e-4


@pytest.mark.parametrize("surface", [SMILE, SPLINE])
def test_a_smile_comes_back_where_the_variance_lingers_at_zero(surface):
    model = with_leverage(replace(HESTON, variance=0.03, vol_of_vol=0.9, mean_reversion=2), surface)
    strikes, implied = volatilities(model, 0.8, [-0.5, -0.2, 0, 0.25])
    assert implied == pytest.approx(model.implied_volatility(strikes, 0.8), abs=5e-4)


@pytest.mark.parametrize("changes", [{"variance": 1e-4}, {"mean_reversion": 30, "vol_of_vol": 3}])
def test_so_it_does_where_the_variance_moves_much_within_a_step(changes):
    model = with_leverage(replace(HESTON, **changes), SMILE)
    strikes, implied = volatilities(model, 1.5, [-0.3, 0])
    assert implied == pytest.approx(model.implied_volatility(strikes, 1.5), abs=5e-4)


def test_so_it_does_on_a_curve_with_cash_dividends():
    model, put = with_leverage(replace(HESTON, **DESK), SPLINE), CONTRACTS["european"]
    expected = SOLVER.price(LocalVolatility(**MARKET | DESK, surface=SPLINE), put).price
    assert SOLVER.price(model, put).price == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["american", "knock_in", "note"])
def test_with_no_mixing_it_is_local_volatility(name):
    model, contract = with_leverage(HESTON, SMILE, mixing=0), CONTRACTS[name]
    quote = SOLVER.price(model, contract)
    local = SOLVER.price(LocalVolatility(**MARKET, surface=SMILE), contract)
    assert quote.price == pytest.approx(local.price, abs=quote.error + local.error)
    simulated = PATHS.price(model, contract)
    allowed = 4 * simulated.error + abs(simulated.bias) + 0.01 * local.price * contract.american
    assert simulated.price == pytest.approx(local.price, abs=allowed)


@pytest.mark.parametrize("name", ["european", "american", "monthly_barrier", "no_touch", "note"])
def test_the_engines_agree(name):
    assert_engines_agree(with_leverage(HESTON, SPLINE, mixing=0.8), CONTRACTS[name])


WILD = replace(HESTON, rate=0.02, dividend_yield=0.01, vol_of_vol=0.8, correlation=-0.8)


def test_hestons_own_surface_needs_no_leverage():
    model = with_leverage(WILD, surface_of(WILD))
    assert model.leverage(0.5, np.array([80, 100, 110])) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("distance", "value"), [(10, 0.0358), (15, 0.1931), (20, 0.3996), (30, 0.6803), (50, 0.8851)]
)
def test_double_no_touches_are_near_quantlibs(distance, value):
    """From hestonslvmodel.cpp in its test suite. They are its regression values, good to 0.01."""
    model = with_leverage(WILD, surface_of(WILD), mixing=0.9)
    contract = DoubleNoTouch(lower=100 - distance, upper=100 + distance, maturity=1)
    solved = FiniteDifference(tolerance=5e-4, settle_greeks=False).price(model, contract)
    simulated = MonteCarlo(paths=50_000, workers=1).price(model, contract)
    assert solved.price == pytest.approx(value, abs=0.01)
    assert simulated.price == pytest.approx(value, abs=0.01 + 3 * simulated.error)


def test_a_leverage_that_cannot_be_found_is_refused():
    heston = replace(HESTON, variance=0.02, mean_reversion=0.1, vol_of_vol=3, correlation=-0.98)
    with pytest.raises(InputError, match=r"no leverage .* vol of vol of 3, .* lower the mixing"):
        with_leverage(heston, flat(0.3, 3))


def test_only_a_heston_takes_a_leverage():
    terms = {name: getattr(HESTON, name) for name in Heston.parameters()}
    with pytest.raises(InputError, match="no jumps"):
        with_leverage(Bates(**terms, jump_intensity=1, jump_mean=0, jump_volatility=0.1), SMILE)
