"""Where there is no formula, finite differences and Monte Carlo check each other."""

from dataclasses import replace

import pytest

from montecarlo import MonteCarlo
from pricing_core import CEV, Barrier, Basket, Compound, Corridor, Digital, DoubleNoTouch, Kou
from solvers import FiniteDifference
from tests.solvers.cases import AMERICAN_PUT, BLACK_SCHOLES, HESTON, HULL_WHITE, TWO_ASSETS

MODELS = {
    "dividends": replace(BLACK_SCHOLES, dividends=[(0.2, 3)]),
    "cev": CEV(spot=100, rate=0.05, scale=3, exponent=0.5),
    "heston": HESTON,
    "kou": Kou(
        spot=100,
        rate=0.05,
        volatility=0.2,
        jump_intensity=1,
        up_probability=0.4,
        up_decay=10,
        down_decay=5,
    ),
}
INNER = {"inner_strike": 100, "inner_maturity": 1, "maturity": 0.5, "strike": 7}
CONTRACTS = {
    "digital": Digital(option="put", strike=95, maturity=0.5),
    "corridor": Corridor(lower=90, upper=115, maturity=0.5),
    "double_no_touch": DoubleNoTouch(lower=80, upper=125, maturity=0.5),
    "knock_in": Barrier(option="put", strike=100, maturity=0.5, knock="in", lower=85, rebate=2),
    "knock_out": Barrier(
        option="call", strike=95, maturity=0.5, knock="out", lower=80, upper=130, rebate=2
    ),
    "call_on_put": Compound(option="call", inner_option="put", **INNER),
    "put_on_call": Compound(option="put", inner_option="call", **INNER),
}
MONTE_CARLO = MonteCarlo(paths=40_000, seed=3, workers=1)


@pytest.mark.parametrize("contract", CONTRACTS.values(), ids=CONTRACTS)
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_exotics_agree_within_four_standard_errors(model, contract):
    solved = FiniteDifference(tolerance=1e-4 * contract.size(model)).price(model, contract)
    simulated = MONTE_CARLO.price(model, contract)
    allowed = 4 * simulated.error + abs(simulated.bias) + solved.error
    assert simulated.price == pytest.approx(solved.price, abs=allowed)


@pytest.mark.parametrize(
    ("model", "contract"),
    [
        *((model, AMERICAN_PUT) for model in (*MODELS.values(), HULL_WHITE)),
        (
            TWO_ASSETS,
            Basket(option="put", strike=100, maturity=1, weight=(0.5, 0.5), exercise="american"),
        ),
    ],
    ids=[*MODELS, "hull_white", "basket"],
)
def test_longstaff_schwartz_is_a_close_lower_bound(model, contract):
    solved, simulated = (
        FiniteDifference().price(model, contract),
        MONTE_CARLO.price(model, contract),
    )
    noise = 4 * simulated.error
    assert 0.99 * solved.price - noise < simulated.price < solved.price + noise
