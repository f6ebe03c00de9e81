"""Heston-Hull-White, corrected by the formula for an independent rate."""

import math
from dataclasses import replace

import pytest
from scipy.integrate import quad

from pricing_core import Barrier, BlackScholes, Curve, Digital, Formula, Market
from solvers import FiniteDifference
from tests.solvers.cases import AMERICAN_PUT, CALL, HULL_WHITE, PUT

PLAIN = FiniteDifference(tolerance=1e-2, settle_greeks=False, control_variate=False)
CORRECTED = replace(PLAIN, control_variate=True)


def lognormal_twin(model, maturity):
    """With a constant variance the forward is lognormal (Merton 1973)."""
    speed, sigma = model.rate_reversion, math.sqrt(model.variance)

    def variance(left):
        bond = -model.rate_volatility * math.expm1(-speed * left) / speed
        return sigma**2 + 2 * model.spot_rate_correlation * sigma * bond + bond**2

    return BlackScholes(
        spot=model.spot,
        rate=Market.of(model).interest(maturity) / maturity,
        dividend_yield=model.dividend_yield,
        volatility=math.sqrt(quad(variance, 0, maturity)[0] / maturity),
    )


@pytest.mark.parametrize("correlation", [-0.7, 0.6])
@pytest.mark.parametrize(
    "contract", [replace(PUT, maturity=8), Digital(option="call", strike=120, maturity=3)]
)
def test_what_the_correlation_adds_is_that_of_a_lognormal_forward(contract, correlation):
    model = replace(
        HULL_WHITE,
        long_variance=HULL_WHITE.variance,
        vol_of_vol=0,
        correlation=0,
        spot_rate_correlation=correlation,
        rate_level_gap=0.04,
        dividend_yield=Curve(times=[1, 4], rates=[0.01, 0.03]),
    )
    exact = Formula().price(lognormal_twin(model, contract.maturity), contract)
    quote = FiniteDifference().price(model, contract)
    assert quote.price == pytest.approx(exact.price, abs=3 * quote.error)
    assert quote.delta == pytest.approx(exact.delta, abs=1e-4)
    assert quote.gamma == pytest.approx(exact.gamma, rel=5e-3, abs=1e-6)


def test_the_root_of_a_variance_that_never_nears_zero_sends_no_sawtooth_along_its_axis():
    still = {"long_variance": HULL_WHITE.variance, "vol_of_vol": 0, "correlation": 0}
    model, put = replace(HULL_WHITE, spot_rate_correlation=-0.7, **still), replace(PUT, maturity=5)
    exact = Formula().price(lognormal_twin(model, put.maturity), put)
    assert PLAIN.price(model, put).price == pytest.approx(exact.price, abs=PLAIN.tolerance)


def test_it_agrees_with_the_grid_alone_on_fewer_nodes():
    contract = replace(CALL, maturity=4)
    corrected, plain = (method.price(HULL_WHITE, contract) for method in (CORRECTED, PLAIN))
    assert corrected.price == pytest.approx(plain.price, abs=corrected.error + plain.error)
    assert math.prod(corrected.statistics["grid"]) < math.prod(plain.statistics["grid"])


@pytest.mark.parametrize(
    ("model", "contract"),
    [
        (replace(HULL_WHITE, spot_rate_correlation=0, variance_rate_correlation=0), PUT),
        (replace(HULL_WHITE, dividends=[(0.5, 2.0)]), PUT),
        (HULL_WHITE, AMERICAN_PUT),
        (HULL_WHITE, Barrier(option="call", strike=100, maturity=1, lower=80, knock="out")),
    ],
)
def test_it_is_off_where_the_formula_checks_the_solver_or_has_no_price(model, contract):
    assert CORRECTED.price(model, contract).price == PLAIN.price(model, contract).price
