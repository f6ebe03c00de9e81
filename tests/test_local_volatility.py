"""Local volatility by both engines, against the models that it reduces to and each other."""

from dataclasses import replace

import numpy as np
import pytest

from montecarlo import MonteCarlo
from pricing_core import (
    CEV,
    SSVI,
    Barrier,
    Basket,
    BlackScholes,
    Curve,
    Formula,
    LocalVolatility,
    MultiAsset,
    Rainbow,
    Vanilla,
)
from solvers import FiniteDifference, default_tolerance
from tests.smiles import CONTRACTS, MARKET, NOTE, PUT, SMILE, SPLINE, flat, surface_of

SOLVER, PATHS = FiniteDifference(settle_greeks=False), MonteCarlo(paths=100_000, workers=1)
MOVING, FIXED = (LocalVolatility(**MARKET, surface=surface) for surface in (SMILE, SPLINE))
DESK = {"rate": Curve(times=[0.5, 2], rates=[0.05, 0.03]), "dividends": [(0.2, 1.5), (0.7, 2.0)]}
each_contract = pytest.mark.parametrize("contract", CONTRACTS.values(), ids=CONTRACTS)


def assert_engines_agree(model, contract):
    solved, simulated = SOLVER.price(model, contract), PATHS.price(model, contract)
    policy = 0.01 * solved.price * contract.exercisable_early
    allowed = solved.error + 4 * simulated.error + abs(simulated.bias) + policy
    assert simulated.price == pytest.approx(solved.price, abs=allowed)


@each_contract
@pytest.mark.parametrize("market", [MARKET, MARKET | DESK], ids=["flat", "curve_and_dividends"])
def test_a_flat_surface_is_black_scholes(market, contract):
    model = LocalVolatility(**market, surface=flat(0.25))
    expected = SOLVER.price(BlackScholes(**market, volatility=0.25), contract).price
    allowed = 2 * default_tolerance(model, contract)
    assert SOLVER.price(model, contract).price == pytest.approx(expected, abs=allowed)


@each_contract
@pytest.mark.parametrize("model", [MOVING, replace(FIXED, **DESK)], ids=["ssvi", "spline"])
def test_the_engines_agree(model, contract):
    assert_engines_agree(model, contract)


def test_a_term_structure_is_black_scholes_at_the_mean_variance():
    model = LocalVolatility(**MARKET, surface=SSVI(times=[0.5, 1], forward_volatility=[0.4, 0.1]))
    mean = BlackScholes(**MARKET, volatility=np.sqrt((0.5 * 0.16 + 0.7 * 0.01) / 1.2))
    exact, quote = Formula().price(mean, Vanilla(**PUT)), SOLVER.price(model, Vanilla(**PUT))
    assert quote.price == pytest.approx(exact.price, abs=quote.error)
    assert quote.delta == pytest.approx(exact.delta, abs=1e-4)


@pytest.mark.parametrize("terms", [{"lower": 75, "knock": "out"}, {"upper": 120, "knock": "in"}])
def test_a_surface_fitted_to_cev_gives_its_barriers(terms):
    cev = CEV(**MARKET, scale=2.5, exponent=0.5)
    barrier = Barrier(option="put", strike=105, maturity=1, **terms)
    quote = SOLVER.price(LocalVolatility(**MARKET, surface=surface_of(cev)), barrier)
    assert quote.price == pytest.approx(SOLVER.price(cev, barrier).price, abs=2e-3)


LADDER = [
    Vanilla(option=option, strike=strike, maturity=maturity)
    for maturity in (0.05, 0.7, 2.5)
    for option, strike in (("put", 80), ("put", 99), ("call", 110))
]


def test_one_forward_solve_gives_the_formulas_prices_and_greeks(monkeypatch):
    monkeypatch.delattr(FiniteDifference, "_run")
    solved, exact = (each.price_many(MOVING, LADDER) for each in (FiniteDifference(), Formula()))
    assert (np.abs(solved.price - exact.price) <= solved.error + 1e-6).all()
    assert solved.delta.values == pytest.approx(exact.delta.values, abs=1e-4)
    assert solved.gamma.values == pytest.approx(exact.gamma.values, rel=5e-3, abs=1e-5)


@pytest.mark.parametrize("spot", [100, 93])
def test_the_forward_and_backward_equations_agree_on_curves_and_dividends(spot):
    model = replace(FIXED, spot=spot, **DESK)
    forward = FiniteDifference().price_many(model, LADDER)
    backward = [FiniteDifference().price(model, contract) for contract in LADDER]
    assert forward.price.values == pytest.approx([q.price for q in backward], abs=2e-3)
    assert forward.delta.values == pytest.approx([q.delta for q in backward], abs=2e-4)


@pytest.mark.parametrize("name", ["european", "american", "knock_in", "note"])
@pytest.mark.parametrize("model", [MOVING, FIXED], ids=["moving", "fixed"])
def test_delta_and_gamma_hold_every_other_argument(model, name):
    contract, fine = CONTRACTS[name], FiniteDifference(tolerance=2e-5, settle_greeks=False)
    down, here, up = (
        fine.price(replace(model, spot=s), contract).price for s in (99.5, 100, 100.5)
    )
    quote = FiniteDifference().price(model, contract)
    assert quote.delta == pytest.approx(up - down, abs=1e-3)
    assert quote.gamma == pytest.approx(4 * (up - 2 * here + down), rel=0.02, abs=4e-4)


@pytest.mark.parametrize("model", [MOVING, FIXED], ids=["moving", "fixed"])
def test_monte_carlo_has_the_same_delta(model):
    quote = replace(PATHS, greeks=True).price(model, Vanilla(**PUT))
    expected = FiniteDifference().price(model, Vanilla(**PUT)).delta
    assert quote.delta == pytest.approx(expected, abs=4 * quote.statistics["delta_error"] + 1e-3)


def test_a_moving_smiles_greeks_are_unknown_unless_they_are_solved_for():
    assert np.isnan(SOLVER.price(MOVING, Vanilla(**PUT)).delta)
    assert SOLVER.price(FIXED, Vanilla(**PUT)).delta < 0


@pytest.mark.parametrize("engine", [SOLVER, replace(PATHS, paths=2000)])
def test_no_time_step_calls_the_models_python(engine, monkeypatch):
    calls, diffusion = [], LocalVolatility.diffusion
    monkeypatch.setattr(LocalVolatility, "diffusion", lambda *a: calls.append(a) or diffusion(*a))
    engine.price(MOVING, CONTRACTS["american"])
    assert len(calls) < 10


TWO = {"spot": [100, 95], "rate": 0.03, "dividend_yield": [0.0, 0.02], "correlation": 0.4}
WORST = Rainbow(option="put", on="worst", strike=95, maturity=1)


def test_flat_surfaces_on_two_assets_are_lognormal():
    quote = SOLVER.price(MultiAsset(**TWO, surface=[flat(0.2), flat(0.3)]), WORST)
    exact = Formula().price(MultiAsset(**TWO, volatility=[0.2, 0.3]), WORST)
    assert quote.price == pytest.approx(exact.price, abs=1e-3)


def test_each_of_two_assets_keeps_its_own_smile():
    model = MultiAsset(**TWO, surface=[SPLINE, SMILE])
    second = LocalVolatility(spot=95, rate=0.03, dividend_yield=0.02, surface=SMILE)
    quote = SOLVER.price(model, Basket(**PUT, weight=[0, 1]))
    assert quote.price == pytest.approx(Formula().price(second, Vanilla(**PUT)).price, abs=2e-3)


@pytest.mark.parametrize("contract", [WORST, replace(NOTE, initial=[100, 95], memory=False)])
def test_the_engines_agree_on_two_smiles(contract):
    assert_engines_agree(MultiAsset(**TWO, surface=[SPLINE, SMILE]), contract)
