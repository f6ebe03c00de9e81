"""Each scheme converges at the order it declares, in time and in space separately."""

import re
from dataclasses import replace

import pytest

from pricing_core import Basket, Digital, Formula, InputError, Merton, MultiAsset
from solvers import FiniteDifference
from solvers.schemes import SCHEMES
from tests.solvers.cases import (
    BLACK_SCHOLES,
    CALL,
    HESTON,
    HULL_WHITE,
    PUT,
    TWO_ASSETS,
    observed_order,
)

ALTERNATING = ["douglas", "craig_sneyd", "modified_craig_sneyd", "hundsdorfer_verwer"]
MERTON = Merton(
    spot=100, rate=0.05, volatility=0.2, jump_intensity=1, jump_mean=-0.2, jump_volatility=0.3
)
BASKET = Basket(option="put", strike=100, maturity=1, weight=(0.5, 0.5))


def order_in_time(model, steps, **settings):
    methods = (FiniteDifference(steps=steps * k, **settings) for k in (1, 2, 4))
    return observed_order([method.price(model, PUT).price for method in methods])


def order_in_space(model, contract, intervals, **settings):
    methods = (FiniteDifference(grid=[n * k + 1 for n in intervals], **settings) for k in (1, 2, 4))
    return observed_order([method.price(model, contract).price for method in methods])


@pytest.mark.parametrize("model", [BLACK_SCHOLES, MERTON], ids=["diffusion", "jumps"])
@pytest.mark.parametrize("scheme", ["explicit", "implicit", "crank_nicolson"])
def test_order_in_time_with_one_factor(scheme, model):
    steps = 200 if scheme == "explicit" else 20
    observed = order_in_time(model, steps, scheme=scheme, grid=51)
    assert observed == pytest.approx(SCHEMES[scheme].order, abs=0.2)


@pytest.mark.parametrize("scheme", ["explicit", "implicit", "crank_nicolson", *ALTERNATING])
def test_order_in_time_with_two_correlated_factors(scheme):
    steps = {"explicit": 1500, "douglas": 200}.get(scheme, 40)
    observed = order_in_time(HESTON, steps, scheme=scheme, grid=(31, 11))
    assert observed == pytest.approx(SCHEMES[scheme].order, abs=0.2)


@pytest.mark.parametrize("scheme", ALTERNATING[1:])
def test_order_in_time_with_three_factors(scheme):
    observed = order_in_time(HULL_WHITE, 40, scheme=scheme, grid=(25, 11, 7))
    assert observed == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("convection", "order"), [("central", 2), ("fitted", 2), ("upwind", 1)])
def test_order_in_space_of_each_convection(convection, order):
    drifting = replace(BLACK_SCHOLES, rate=0.2)
    settings = {"convection": convection, "limits": (10, 1000), "steps": 200}
    assert order_in_space(drifting, PUT, [200], **settings) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(
    ("model", "contract", "intervals"),
    [
        (BLACK_SCHOLES, Digital(option="call", strike=103.7, maturity=1), [80]),
        (MERTON, PUT, [60]),
        (HESTON, PUT, [40, 16]),
        (TWO_ASSETS, BASKET, [30, 30]),
        (HULL_WHITE, CALL, [30, 10, 6]),
    ],
    ids=["digital", "jumps", "heston", "basket", "hull_white"],
)
def test_second_order_in_space(model, contract, intervals):
    assert order_in_space(model, contract, intervals, steps=30) == pytest.approx(2, abs=0.2)


def test_taking_few_jumps_in_one_pass_is_second_order_in_time():
    """With no yield it is never exercised, but its steps grow as they do under a tolerance."""
    call = replace(CALL, exercise="american")
    solvers = (FiniteDifference(grid=200, steps=steps) for steps in (40, 80, 160))
    prices = [solver.price(MERTON, call).price for solver in solvers]
    assert observed_order(prices) == pytest.approx(2, abs=0.2)
    assert prices[-1] == pytest.approx(Formula().price(MERTON, CALL).price, abs=5e-3)


def test_a_uniform_mesh_is_second_order_down_to_zero_variance():
    settings = {"mesh": "uniform", "limits": [(0, 400), (0, 1)], "steps": 40}
    assert order_in_space(HESTON, PUT, [40, 20], **settings) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("model", [BLACK_SCHOLES, HESTON], ids=["one", "two"])
@pytest.mark.parametrize(
    "settings",
    [{"scheme": name} for name in ("explicit", "implicit", "crank_nicolson", *ALTERNATING)]
    + [{"convection": "upwind"}, {"convection": "fitted"}, {"far_field": "dirichlet"}],
    ids=lambda settings: next(iter(settings.values())),
)
def test_every_setting_meets_a_tolerance(model, settings):
    quote = FiniteDifference(tolerance=3e-3, **settings).price(model, CALL)
    assert quote.price == pytest.approx(Formula().price(model, CALL).price, abs=3e-3)


@pytest.mark.parametrize("scheme", ["implicit", "crank_nicolson"])
def test_unsplit_schemes_agree_with_alternating_ones_on_three_assets(scheme):
    model = MultiAsset(spot=(100, 90, 110), rate=0.03, volatility=(0.2, 0.3, 0.4), correlation=0.3)
    basket = replace(BASKET, weight=(0.4, 0.3, 0.3))
    split = FiniteDifference(grid=(21, 21, 21), steps=200).price(model, basket).price
    whole = FiniteDifference(grid=(21, 21, 21), steps=100, scheme=scheme).price(model, basket).price
    assert whole == pytest.approx(split, abs=0.02 if scheme == "implicit" else 2e-4)


@pytest.mark.parametrize(("model", "grid"), [(BLACK_SCHOLES, 101), (HESTON, (41, 13))])
def test_an_unstable_explicit_step_is_refused_and_the_one_named_works(model, grid):
    with pytest.raises(InputError, match="largest stable step") as refusal:
        FiniteDifference(scheme="explicit", grid=grid, steps=10).price(model, PUT)
    fewest = int(re.search(r"at least (\d+) steps", str(refusal.value))[1])
    explicit = FiniteDifference(scheme="explicit", grid=grid, steps=fewest).price(model, PUT)
    implicit = FiniteDifference(grid=grid, steps=200).price(model, PUT)
    assert explicit.price == pytest.approx(implicit.price, abs=0.01)
    with pytest.raises(InputError):
        FiniteDifference(scheme="explicit", grid=grid, steps=fewest - 1).price(model, PUT)
