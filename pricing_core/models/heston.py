"""Heston's stochastic variance (1993)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pricing_core.about import About, Range
from pricing_core.arrays import Array, Field
from pricing_core.curves import forward_rate
from pricing_core.models.base import Factor, Model
from pricing_core.models.diffusions import SquareRootVariance
from pricing_core.rules import Correlation, Number, Speed, Variance

_VARIANCE = About(
    "today's: a volatility of 20% is 0.04",
    Range(0.03, 0.16),
    "v0 var0 initial_variance",
    "v",
    search=Range(1e-4, 9),
    volatility_power=2,
)
_REVERSION = About(
    "of the variance, per year", 2.0, "kappa \u03ba mean_reversion_speed", search=Range(0.01, 50)
)
_LONG_VARIANCE = About(
    "what the variance reverts to",
    0.06,
    "long_run_variance long_term_variance vbar",
    "theta \u03b8",
    search=Range(1e-4, 9),
    volatility_power=2,
)
_VOL_OF_VOL = About(
    "the volatility of the variance", 0.4, "xi \u03be volvol vov", search=Range(0.01, 10)
)
_CORRELATION = About(
    "of the spot with the variance", -0.6, "corr", "rho \u03c1", search=Range(-0.99, 0.99)
)
_PREMIUM = About("adds to the speed of reversion", 0.1, rare=True)


@dataclass(frozen=True, kw_only=True)
class WithStochasticVariance(Model):
    """The parameters of a variance that follows a square-root process."""

    variance: Annotated[Variance, _VARIANCE]
    mean_reversion: Annotated[Speed, _REVERSION]
    long_variance: Annotated[Variance, _LONG_VARIANCE]
    vol_of_vol: Annotated[float, Number(0, 10, percent=True), _VOL_OF_VOL]
    correlation: Annotated[Correlation, _CORRELATION]

    def _square_root(self, reversion: float) -> SquareRootVariance:
        inflow = self.mean_reversion * self.long_variance
        return SquareRootVariance(
            self.variance, inflow, reversion, self.vol_of_vol, self.correlation
        )


@dataclass(frozen=True, kw_only=True)
class Heston(WithStochasticVariance):
    """Stochastic variance, with Brownian motions of correlation `correlation`:

    dS = (r - q) S dt + sqrt(v) S dW1
    dv = (mean_reversion (long_variance - v) - variance_premium v) dt + vol_of_vol sqrt(v) dW2
    """

    variance_premium: Annotated[float, Number(-100, 100), _PREMIUM] = 0.0

    family = "heston"
    scalable = verified = True
    time_dependent = False

    @property
    def factors(self) -> tuple[Factor, ...]:
        return Factor("spot", self.spot), Factor("variance", self.variance, "variance")

    def drift(self, time: float, spot: Array, variance: Array) -> tuple[Field, ...]:
        carry = self.discount_rate(time, spot, variance) - forward_rate(self.dividend_yield, time)
        return (
            carry * spot,
            self.mean_reversion * (self.long_variance - variance)
            - self.variance_premium * variance,
        )

    def diffusion(self, time: float, spot: Array, variance: Array) -> tuple[Field, ...]:
        volatility = np.sqrt(variance)
        return volatility * spot, self.vol_of_vol * volatility

    @property
    def correlation_matrix(self) -> Array:
        return np.array([[1.0, self.correlation], [self.correlation, 1.0]])

    @property
    def standard_diffusion(self) -> SquareRootVariance:
        return self._square_root(self.mean_reversion + self.variance_premium)
