"""Surfaces, settings and refusals."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from pricing_core import (
    AccuracyWarning,
    Asian,
    Barrier,
    Basket,
    Contract,
    Formula,
    InputError,
    Model,
    MultiAsset,
    UnsupportedError,
)
from solvers import Binomial, FiniteDifference
from solvers.accuracy import refinement
from tests.pricing_core.examples import HULL_WHITE
from tests.solvers.cases import AMERICAN_PUT, BLACK_SCHOLES, CALL, HESTON, PUT, TWO_ASSETS

KNOCK_IN = Barrier(option="call", strike=100, maturity=1, knock="in", lower=85, rebate=2)


@pytest.mark.parametrize("contract", [PUT, KNOCK_IN, replace(KNOCK_IN, knock="out")])
def test_the_surface_holds_the_price_and_greeks_at_other_spots(contract):
    surface = FiniteDifference().solve(BLACK_SCHOLES, contract).sel(spot=slice(86, 180))
    for node in (surface.isel(spot=i) for i in range(1, surface.spot.size, 15)):
        exact = Formula().price(replace(BLACK_SCHOLES, spot=float(node.spot)), contract)
        found = (float(node.value), float(node.delta), float(node.gamma))
        assert found == pytest.approx((exact.price, exact.delta, exact.gamma), abs=1e-3)


def test_a_heston_surface_is_over_spot_and_variance():
    surface = FiniteDifference().solve(HESTON, PUT)
    node = surface.sel(spot=80, variance=0.3, method="nearest")
    elsewhere = replace(HESTON, spot=float(node.spot), variance=float(node.variance))
    assert float(node.value) == pytest.approx(Formula().price(elsewhere, PUT).price, abs=1e-3)
    assert surface.value.dims == ("spot", "variance")
    assert surface.exercise_boundary.isnull().all()


def test_a_fixed_uniform_mesh_is_the_one_asked_for_and_claims_no_error():
    method = FiniteDifference(
        grid=(21, 12), steps=50, mesh="uniform", limits=[(0, 200), (0.05, 0.6)]
    )
    surface = method.solve(HESTON, PUT)
    np.testing.assert_allclose(surface.spot, np.arange(0, 201, 10))
    np.testing.assert_allclose(surface.variance, np.arange(1, 13) / 20)
    np.testing.assert_allclose(surface.value.sel(spot=0), 100 * math.exp(-0.05), rtol=1e-4)
    assert math.isnan(method.price(HESTON, PUT).error)


def test_a_basket_put_at_zero_spots_is_the_discounted_strike():
    basket = Basket(option="put", strike=100, maturity=1, weight=(0.5, 0.5))
    method = FiniteDifference(grid=(41, 41), steps=40, mesh="uniform", limits=[(0, 400)] * 2)
    corner = method.solve(TWO_ASSETS, basket).value.sel(spot_1=0, spot_2=0)
    assert float(corner) == pytest.approx(100 * math.exp(-0.05), abs=1e-2)


def test_the_dirichlet_far_field_holds_the_forward_value():
    method = FiniteDifference(far_field="dirichlet", grid=101, steps=50, limits=(0, 300))
    edge = method.solve(BLACK_SCHOLES, CALL).value[-1]
    assert float(edge) == pytest.approx(300 * math.exp(-0.02) - 100 * math.exp(-0.05), abs=1e-6)


def test_a_tolerance_out_of_reach_warns_and_reports_the_error_reached(monkeypatch):
    monkeypatch.setitem(refinement._MOST_WORK, 2, 1e6)
    with pytest.warns(AccuracyWarning, match="1e-09 was not reached"):
        quote = FiniteDifference(tolerance=1e-9).price(HESTON, PUT)
    assert abs(quote.price - Formula().price(HESTON, PUT).price) < quote.error < 1e-3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tolerance": 0}, "tolerance is 0"),
        ({"scheme": "crank_nicholson"}, "did you mean 'crank_nicolson'"),
        ({"tolerance": 1e-3, "steps": 10}, "either tolerance"),
        ({"grid": (10_000, 10_000)}, "above the limit of 20,000,000"),
        ({"grid": (100, 2)}, "grid_2 is 2"),
        ({"steps": 10**9}, "steps is"),
        ({"grid": 100}, "one entry for each of spot, variance"),
        ({"limits": [(200, 100), None]}, "low first"),
        ({"limits": [(0, 50), None]}, "holds today's 100"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        FiniteDifference(**settings).price(HESTON, PUT)


def test_what_a_grid_cannot_price_points_to_monte_carlo():
    four = MultiAsset(spot=[100] * 4, rate=0, volatility=0.2, correlation=0)
    pairs = [
        (four, Basket(option="put", strike=100, maturity=1, weight=[0.25] * 4)),
        (HULL_WHITE, Asian(option="put", strike=100, maturity=1, fixings=12)),
    ]
    for pair in pairs:
        with pytest.raises(UnsupportedError, match="MonteCarlo"):
            FiniteDifference().price(*pair)
    with pytest.raises(UnsupportedError, match="FiniteDifference"):
        Binomial().price(HESTON, AMERICAN_PUT)


@dataclass(frozen=True, kw_only=True)
class RisingVolatility(Model):
    def diffusion(self, time, spot):
        return math.sqrt(0.04 + 0.1 * time) * spot


@dataclass(frozen=True, kw_only=True)
class AssetOrNothing(Contract):
    strike: float

    def payoff(self, spot):
        return np.where(spot > self.strike, spot, 0.0)


def test_a_users_model_and_contract_need_declare_nothing():
    model = RisingVolatility(spot=100, rate=0.05, dividend_yield=0.02)
    quote = FiniteDifference().price(model, AssetOrNothing(strike=107, maturity=1))
    delta = Formula().price(BLACK_SCHOLES, replace(CALL, strike=107)).delta
    assert quote.price == pytest.approx(100 * delta, abs=1e-3)


def test_coefficients_that_are_not_finite_are_refused():
    @dataclass(frozen=True, kw_only=True)
    class Broken(Model):
        def diffusion(self, time, spot):
            return np.where(spot > 130, np.nan, 0.3 * spot)

    with pytest.raises(InputError, match="not finite"):
        FiniteDifference().price(Broken(spot=100, rate=0), PUT)


def test_limits_that_cut_off_too_much_show_in_the_error():
    with pytest.warns(AccuracyWarning, match="widen them"):
        quote = FiniteDifference(limits=(60, 140)).price(BLACK_SCHOLES, PUT)
    missed = abs(quote.price - Formula().price(BLACK_SCHOLES, PUT).price)
    assert quote.error == pytest.approx(missed, abs=1e-3)
    assert missed > 0.01
