"""Which method prices which pair."""

import subprocess
import sys
from dataclasses import replace

import pytest

from pricing_core import (
    Asian,
    Basket,
    BlackScholes,
    Formula,
    InputError,
    Rainbow,
    UnsupportedError,
    Vanilla,
    methods_for,
)
from pricing_core.support import require
from tests.pricing_core.examples import (
    BARRIERS,
    BLACK_SCHOLES,
    COMPOUNDS,
    HESTON,
    HULL_WHITE,
    PUT,
    TWO_ASSETS,
)


class Labelled(BlackScholes):
    """Changes no mathematics."""


class Damped(BlackScholes):
    def diffusion(self, time, spot):
        return self.volatility * spot / (1 + time)


class Squared(Vanilla):
    def payoff(self, spot):
        return super().payoff(spot) ** 2


class Mixed(Damped, Labelled):
    """Has its mathematics from one parent."""


class Damping:
    diffusion = Damped.diffusion


class MixedIn(Damping, BlackScholes):
    """Has its mathematics from a class that is no model."""


FOUR_ASSETS = replace(TWO_ASSETS, spot=[1] * 4, volatility=0.2, dividend_yield=0)


@pytest.mark.parametrize(
    ("model", "contract", "able"),
    [
        (
            BLACK_SCHOLES,
            replace(PUT, exercise="american"),
            "FiniteDifference or MonteCarlo or Binomial or IntegralEquation",
        ),
        (
            BLACK_SCHOLES,
            Asian(option="put", strike=1, maturity=1, fixings=4),
            "FiniteDifference or MonteCarlo",
        ),
        (
            replace(BLACK_SCHOLES, dividends=[(1, 2)]),
            COMPOUNDS[0],
            "FiniteDifference or MonteCarlo",
        ),
        (HESTON, BARRIERS[0], "FiniteDifference or MonteCarlo"),
        (replace(HULL_WHITE, spot_rate_correlation=0.1), PUT, "FiniteDifference or MonteCarlo"),
        (
            TWO_ASSETS,
            Basket(option="put", strike=5, weight=[1, -1], maturity=1),
            "FiniteDifference or MonteCarlo",
        ),
        (FOUR_ASSETS, Rainbow(option="put", strike=1, on="best", maturity=1), "MonteCarlo"),
        (BLACK_SCHOLES, Squared(**vars(PUT)), "FiniteDifference or MonteCarlo"),
        *(
            (cls(**vars(BLACK_SCHOLES)), PUT, "FiniteDifference or MonteCarlo")
            for cls in (Damped, Mixed, MixedIn)
        ),
    ],
)
def test_a_refusal_names_the_methods_that_can(model, contract, able):
    with pytest.raises(UnsupportedError, match=f"; use {able}$"):
        Formula().price(model, contract)


def test_a_subclass_keeps_the_formula_while_it_keeps_the_mathematics():
    assert Formula().price(Labelled(**vars(BLACK_SCHOLES)), PUT) == Formula().price(
        BLACK_SCHOLES, PUT
    )
    assert (Damped.family, Damped.scalable, Damped.time_dependent) == (None, False, True)


def test_a_dividend_after_maturity_is_no_obstacle():
    assert "formula" in methods_for(replace(BLACK_SCHOLES, dividends=[(2, 5)]), PUT)


def test_a_grid_on_four_assets_points_to_monte_carlo():
    with pytest.raises(UnsupportedError, match=r"4 factors.*use MonteCarlo$"):
        require(
            "finite_difference", FOUR_ASSETS, Rainbow(option="put", strike=1, on="best", maturity=1)
        )


def test_a_price_too_large_for_a_number_is_refused():
    model = replace(HULL_WHITE, rate_reversion=0, rate_volatility=1)
    with pytest.raises(InputError, match="overflows"):
        Formula().price(model, replace(PUT, maturity=100))


def test_importing_loads_nothing_heavy():
    code = "import sys, pricing_core; print(*{'scipy', 'numba', 'pandas'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
