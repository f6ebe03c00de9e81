"""`price_many` gives what `price` does, and shares the work."""

from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np
import pytest

from montecarlo import MonteCarlo
from montecarlo.steppers import HestonStepper
from pricing_core import (
    Asian,
    Barrier,
    Curve,
    Digital,
    Formula,
    Heston,
    InputError,
    Model,
    Rainbow,
    UnsupportedError,
    Vanilla,
)
from pricing_core.rules import Money
from solvers import Binomial, FiniteDifference
from solvers.accuracy.refinement import refine
from tests.montecarlo.examples import BLACK_SCHOLES, ELASTIC, HESTON, PUT, TWO_ASSETS, name
from tests.pricing_core.examples import ONE_ASSET_MODELS

STRIKES = (60, 85, 100, 104, 150)
SURFACE = [
    Vanilla(option=option, strike=strike, maturity=maturity)
    for strike in STRIKES
    for maturity in (0.02, 1)
    for option in ("put", "call")
]
ODD = [
    replace(PUT, strike=0),
    replace(PUT, maturity=0),
    Digital(option="call", strike=90, maturity=1),
]
LADDER = [replace(PUT, strike=strike) for strike in STRIKES]
METHODS = [Formula(), FiniteDifference(), MonteCarlo(paths=1000), Binomial(steps=50)]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: type(method).__name__)


def one_by_one(method, model, contracts, field="price"):
    return np.array([getattr(method.price(model, contract), field) for contract in contracts])


@each_method
def test_the_result_is_a_dataset_over_the_contracts(method):
    many = method.price_many(BLACK_SCHOLES, iter(LADDER))
    for variable in ("price", "error", "delta", "gamma"):
        assert many[variable].sizes == {"contract": len(LADDER)}
    assert many.price.values == pytest.approx(one_by_one(method, BLACK_SCHOLES, LADDER), abs=1e-3)
    assert method.price_many(BLACK_SCHOLES, []).sizes == {"contract": 0}


@each_method
@pytest.mark.parametrize("contracts", [PUT, [PUT, "call"], None])
def test_what_is_no_list_of_contracts_is_refused(method, contracts):
    with pytest.raises(InputError, match="give a model and then a"):
        method.price_many(BLACK_SCHOLES, contracts)


@pytest.mark.parametrize(
    ("model", "last"),
    [
        (HESTON, replace(PUT, exercise="american")),
        (replace(HESTON, dividends=[(2, 1)]), replace(PUT, maturity=3)),
    ],
)
def test_one_contract_without_a_formula_is_refused_as_it_is_alone(model, last):
    with pytest.raises(UnsupportedError, match="no closed form"):
        Formula().price_many(model, [*LADDER, last, PUT])


@pytest.mark.parametrize("model", ONE_ASSET_MODELS, ids=name)
def test_formulas_in_bulk_are_those_one_by_one(model):
    contracts = SURFACE + ODD
    many = Formula().price_many(model, contracts)
    for field in ("price", "delta", "gamma"):
        alone = one_by_one(Formula(), model, contracts, field)
        assert many[field].values == pytest.approx(alone, abs=1e-9, nan_ok=True)


def test_several_assets_have_a_greek_each():
    rainbow = Rainbow(option="put", strike=100, maturity=1, on="best")
    many = Formula().price_many(TWO_ASSETS, [rainbow] * 3)
    assert many.delta.sizes == {"contract": 3, "asset": 2}
    assert tuple(many.delta.values[2]) == Formula().price(TWO_ASSETS, rainbow).delta


def calls_of(owner, method, work):
    with patch.object(owner, method, autospec=True, side_effect=getattr(owner, method)) as spy:
        work()
    return spy.call_count


def test_strikes_share_the_characteristic_function():
    def count(contracts):
        return calls_of(
            Model, "characteristic_exponent", lambda: Formula().price_many(HESTON, contracts)
        )

    assert count(LADDER) == count([PUT]) > 0


def solves(model, contracts, **settings):
    with patch("solvers.finite_difference.refine", side_effect=refine) as spy:
        return FiniteDifference(**settings).price_many(model, contracts), spy.call_count


@pytest.mark.parametrize(
    "model", [m for m in ONE_ASSET_MODELS if m.scalable and len(m.factors) < 3], ids=name
)
def test_one_solve_meets_the_tolerances_at_every_strike(model):
    model = replace(model, rate=Curve(times=[0.5, 1], rates=[0.01, 0.04]))
    many, count = solves(model, SURFACE)
    exact, strikes = Formula().price_many(model, SURFACE), np.array([c.strike for c in SURFACE])
    assert count == 4
    assert (np.abs(many.price - exact.price) <= 1e-5 * strikes).all()
    assert (many.error <= 1e-5 * strikes).all()
    assert many.delta.values == pytest.approx(exact.delta.values, abs=1e-4)
    assert many.gamma.values == pytest.approx(exact.gamma.values, rel=5e-3, abs=1e-4)


@pytest.mark.parametrize("model", [BLACK_SCHOLES, HESTON], ids=name)
@pytest.mark.parametrize(
    "right", [{"exercise": "american"}, {"exercise": "bermudan", "exercise_count": 4}]
)
def test_early_exercise_shares_a_solve_too(model, right):
    contracts = [replace(put, strike=1.3 * put.strike, **right) for put in LADDER]
    many, count = solves(model, contracts, tolerance=2e-3, settle_greeks=False)
    alone = one_by_one(FiniteDifference(tolerance=1e-3, settle_greeks=False), model, contracts)
    assert count == 1
    assert many.price.values == pytest.approx(alone, abs=3e-3)


@dataclass(frozen=True, kw_only=True)
class Displaced(Model):
    """Its prices scale with all its money, but not with the spot and the strike alone."""

    shift: Money

    scalable = True

    def diffusion(self, time, spot):
        return 0.3 * spot * np.sqrt((1 + self.shift / (spot + self.shift)) / 2)


@pytest.mark.parametrize(
    "model",
    [ELASTIC, replace(BLACK_SCHOLES, dividends=[(0.5, 4)]), Displaced(spot=100, rate=0, shift=50)],
    ids=name,
)
def test_where_prices_do_not_scale_each_has_its_own_solve(model):
    many, count = solves(model, LADDER)
    assert count == len(LADDER)
    assert many.price.values.tolist() == one_by_one(FiniteDifference(), model, LADDER).tolist()


ON_PATHS = [
    *LADDER,
    *(Asian(option="put", strike=strike, maturity=1, fixings=4) for strike in STRIKES[1:3]),
    *(replace(put, exercise="bermudan", exercise_count=4) for put in LADDER[1:3]),
    Barrier(option="put", strike=100, maturity=1, knock="out", lower=80),
    replace(PUT, exercise="american"),
]


@pytest.mark.parametrize("sobol", [False, True])
def test_shared_paths_give_each_contract_the_numbers_that_it_has_alone(sobol):
    model, method = (
        replace(HESTON, dividends=[(0.6, 2)]),
        MonteCarlo(paths=4000, steps=16, sobol=sobol),
    )
    many = method.price_many(model, ON_PATHS)
    for field in ("price", "error", "bias"):
        assert many[field].values == pytest.approx(one_by_one(method, model, ON_PATHS, field))


def test_strikes_share_one_set_of_paths():
    def count(contracts):
        method = MonteCarlo(paths=1000, steps=8)
        return calls_of(HestonStepper, "_diffuse", lambda: method.price_many(HESTON, contracts))

    assert count(LADDER) == count([PUT]) > 0


def test_the_default_steps_suit_every_contract():
    wild = Heston(**vars(HESTON) | {"vol_of_vol": 1.5})
    many, exact = (
        MonteCarlo(scheme="euler").price_many(wild, LADDER),
        Formula().price_many(wild, LADDER),
    )
    assert (np.abs(many.bias) < 1.5 * many.error).all()
    assert (np.abs(many.price - exact.price) < 4 * many.error + np.abs(many.bias)).all()
