"""A European under Heston-Hull-White, as the formula's price plus what the correlations add.

The same grid solves the model as it is, and with its rate made independent. The formula knows the
second price, and most of the grid's error is in both, so a much coarser grid will do.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing_core import Contract, Factor, Formula, Model, SquareRootVariance, methods_for
from pricing_core.arrays import Array, Field
from pricing_core.curves import forward_rate
from pricing_core.models.diffusions import HullWhite
from solvers.results.greeks import read
from solvers.results.solution import GridSolution

_MOST_OF_THE_RATE = 0.5
"""The variance that the rate adds to the forward, against Heston's. Past this the correlations add
so much that the control no longer repays its own solve."""


@dataclass(frozen=True, kw_only=True)
class SteadyRate(Model):
    """Heston-Hull-White with a rate whose mean stands still, so that its operator is built once."""

    heston: SquareRootVariance
    short_rate: HullWhite

    verified = True
    time_dependent = False

    @property
    def factors(self) -> tuple[Factor, ...]:
        return (
            Factor("spot", self.spot),
            Factor("variance", self.heston.variance, "variance"),
            Factor("rate", self.short_rate.start, "rate"),
        )

    def drift(self, time: float, spot: Array, variance: Array, rate: Array) -> tuple[Field, ...]:
        return (
            (rate - forward_rate(self.dividend_yield, time)) * spot,
            self.heston.inflow - self.heston.reversion * variance,
            self.short_rate.reversion * (self.short_rate.start - rate),
        )

    def diffusion(self, time: float, spot: Array, variance: Array, _: Array) -> tuple[Field, ...]:
        volatility = np.sqrt(variance)
        return volatility * spot, self.heston.vol_of_vol * volatility, self.short_rate.volatility

    def discount_rate(self, time: float, spot: Array, variance: Array, rate: Array) -> Field:
        return rate

    @property
    def correlation_matrix(self) -> Array:
        sv, rate = self.heston.correlation, self.short_rate
        sr, vr = rate.spot_correlation, rate.variance_correlation
        return np.array([[1.0, sv, sr], [sv, 1.0, vr], [sr, vr, 1.0]])

    @property
    def standard_diffusion(self) -> SquareRootVariance:
        return self.heston._replace(short_rate=self.short_rate)


class Controlled(NamedTuple):
    """`known` is the formula's price, delta and gamma under `control`, as a row of a reading."""

    model: SteadyRate
    control: SteadyRate
    known: Array

    def read(self, difference: GridSolution) -> Array:
        reading: Array = read(difference) + self.known
        return reading


def controlled(model: Model, contract: Contract) -> Controlled | None:
    """The pair with its control; None if the formula has none, or prices the pair itself."""
    heston, maturity = model.standard_diffusion, contract.maturity
    if not isinstance(heston, SquareRootVariance) or heston.rate_is_independent:
        return None
    european = contract.pays_on_final_spots and maturity and model.spots[0]
    if not european or model.jumps or model.cash_dividends(maturity):
        return None
    assert heston.short_rate
    rate = _steady(heston.short_rate, maturity)
    if rate.integrated_variance(maturity) > _MOST_OF_THE_RATE * heston.total_variance(maturity):
        return None
    steady = SteadyRate(
        spot=model.spots[0],
        rate=0,
        dividend_yield=model.dividend_yield,
        heston=heston,
        short_rate=rate,
    )
    independent = rate._replace(spot_correlation=0.0, variance_correlation=0.0)
    control = replace(steady, short_rate=independent)
    if "formula" not in methods_for(control, contract):
        return None
    quote = Formula().price(control, contract)
    return Controlled(steady, control, np.array([quote.price, quote.delta, quote.gamma, 0, 0]))


def _steady(rate: HullWhite, maturity: float) -> HullWhite:
    """A European feels the rate's mean path only through its integral, which this keeps."""
    integral = rate.interest(0.0, maturity, rate.start) + rate.integrated_variance(maturity) / 2
    mean = float(integral) / maturity
    return rate._replace(start=mean, long_level=mean, level_gap=0.0)
