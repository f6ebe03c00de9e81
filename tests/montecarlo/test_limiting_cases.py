"""Where a parameter vanishes, the price is that of a simpler problem."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pricing_core import (
    CEV,
    Asian,
    Barrier,
    Basket,
    Compound,
    Corridor,
    Digital,
    DoubleNoTouch,
    Formula,
    Lookback,
    MultiAsset,
    Rainbow,
)
from tests.montecarlo.examples import (
    BLACK_SCHOLES,
    CALL,
    ELASTIC,
    HESTON,
    HULL_WHITE,
    KOU,
    MARKET,
    MERTON,
    ONE_ASSET_MODELS,
    PUT,
    TWO_ASSETS,
    as_users_own,
    assert_agrees,
    name,
    price,
)

STRUCK = {"option": "put", "strike": 110, "maturity": 1}
VANILLA = replace(PUT, strike=110)
AMERICAN = replace(VANILLA, exercise="american")
ON_A_CALL = {"inner_option": "call", "inner_strike": 90}
DISCOUNT, FORWARD = math.exp(-0.05), 100 * math.exp(0.03)


def assert_exact(quote, value, tolerance=1e-9):
    assert quote.price == pytest.approx(value, abs=tolerance)
    assert quote.error == 0


@pytest.mark.parametrize("model", ONE_ASSET_MODELS, ids=name)
@pytest.mark.parametrize(
    ("contract", "value"),
    [
        (VANILLA, 10),
        (AMERICAN, 10),
        (Digital(**STRUCK), 1),
        (Corridor(lower=101, upper=120, maturity=1), 0),
        (DoubleNoTouch(lower=90, upper=120, maturity=1), 1),
        (Barrier(**STRUCK, knock="in", lower=90, rebate=2), 2),
        (Compound(**STRUCK | {"maturity": 0}, **ON_A_CALL, inner_maturity=0), 100),
        (Asian(**STRUCK, fixings=3), 10),
        (Lookback(option="put", maturity=1, extremum=107), 7),
    ],
    ids=name,
)
def test_zero_maturity_pays_at_once(model, contract, value):
    quote = price(model, replace(contract, maturity=0), paths=100)
    assert_exact(quote, value)
    assert quote.bias == 0


@pytest.mark.parametrize("model", [*ONE_ASSET_MODELS, as_users_own(ELASTIC)], ids=name)
def test_a_spot_of_zero_stays_there(model):
    model = replace(model, spot=0)
    assert price(model, CALL, paths=100).price == 0
    assert price(model, Lookback(option="put", maturity=1), paths=100).price == 0
    assert price(model, AMERICAN, paths=100, steps=8).price == 110
    if model.name != "heston_hull_white":
        assert_exact(price(model, Asian(**STRUCK, fixings=2), paths=100), 110 * DISCOUNT)


@pytest.mark.parametrize(
    "model",
    [
        replace(BLACK_SCHOLES, volatility=0),
        replace(ELASTIC, scale=0),
        replace(HESTON, variance=0, long_variance=0),
        as_users_own(replace(BLACK_SCHOLES, volatility=0)),
    ],
    ids=name,
)
@pytest.mark.parametrize(
    ("contract", "value"),
    [
        (VANILLA, DISCOUNT * (110 - FORWARD)),
        (AMERICAN, 10),
        (replace(CALL, exercise="american"), DISCOUNT * (FORWARD - 100)),
        (Lookback(option="call", maturity=1), DISCOUNT * (FORWARD - 100)),
        (Asian(**STRUCK, fixings=2), DISCOUNT * (110 - (FORWARD + 100 * math.exp(0.015)) / 2)),
        (Barrier(**STRUCK, knock="out", upper=102, rebate=3), 3 * 1.02 ** (-0.05 / 0.03)),
        (
            Compound(option="call", strike=5, maturity=0.5, **ON_A_CALL, inner_maturity=1),
            DISCOUNT * (FORWARD - 90) - 5 * math.exp(-0.025),
        ),
    ],
    ids=name,
)
def test_zero_volatility_follows_the_forward(model, contract, value):
    assert_exact(price(model, contract, paths=100), value, 2e-6)


@pytest.mark.parametrize(
    "model",
    [
        replace(HESTON, long_variance=0.09, vol_of_vol=0),
        replace(HESTON, mean_reversion=0, vol_of_vol=0, correlation=1),
        replace(MERTON, volatility=0.3, jump_intensity=0),
        replace(KOU, volatility=0.3, jump_intensity=0),
        CEV(**MARKET, scale=0.3, exponent=1),
    ],
    ids=name,
)
@pytest.mark.parametrize("scheme", ["euler", "milstein", "qe"])
def test_without_their_extra_feature_models_are_black_scholes(model, scheme):
    quote = price(model, PUT, scheme=scheme, steps=2)
    assert_agrees(quote, Formula().price(BLACK_SCHOLES, PUT).price)
    assert abs(quote.bias) < quote.error


def test_a_rate_that_stays_still_gives_heston():
    model = replace(HULL_WHITE, rate_volatility=0, rate_level=0.05, rate_level_gap=0)
    assert_agrees(price(model, PUT), Formula().price(HESTON, PUT).price)


def test_one_weight_gives_black_scholes():
    basket = Basket(option="put", strike=100, maturity=1, weight=[1, 0])
    exact = Formula().price(replace(BLACK_SCHOLES, dividend_yield=0), PUT).price
    assert_agrees(price(TWO_ASSETS, basket), exact)


@pytest.mark.parametrize("assets", [2, 40])
def test_assets_with_correlation_one_are_one_asset(assets):
    model = MultiAsset(**MARKET | {"spot": [100] * assets}, volatility=0.3, correlation=1)
    worst = Rainbow(option="put", strike=100, maturity=1, on="worst")
    assert_agrees(price(model, worst), Formula().price(BLACK_SCHOLES, PUT).price)


def test_assets_with_correlation_minus_one_share_one_normal():
    model, z = replace(TWO_ASSETS, correlation=-1), np.linspace(-8, 8, 20_001)
    spread = Basket(option="call", strike=5, maturity=1, weight=[1, -1])
    spots = 100 * np.exp(0.005 + 0.3 * z), 90 * np.exp(0.03 - 0.2 * z)
    exact = DISCOUNT * np.average(spread.payoff(*spots), weights=np.exp(-z * z / 2))
    assert_agrees(price(model, spread), exact)


@pytest.mark.parametrize("level", [{"lower": 100}, {"upper": 95}])
def test_a_spot_past_a_barrier_is_a_knocked_contract(level):
    out = Barrier(**STRUCK, knock="out", rebate=3, **level)
    assert_exact(price(HESTON, out), 3)
    assert_agrees(price(HESTON, replace(out, knock="in")), Formula().price(HESTON, VANILLA).price)
