"""Heston's stochastic variance (1993)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.models.base import Factor, Model
from pricing_core.rules import Correlation, Number, Speed, Variance


@dataclass(frozen=True, kw_only=True)
class SquareRootVariance(Model):
    """The parameters of a variance that follows a square-root process."""

    variance: Variance
    mean_reversion: Speed
    long_variance: Variance
    vol_of_vol: Annotated[float, Number(0, 10, percent=True)]
    correlation: Correlation


@dataclass(frozen=True, kw_only=True)
class Heston(SquareRootVariance):
    """Stochastic variance, with Brownian motions of correlation `correlation`:

    dS = (r - q) S dt + sqrt(v) S dW1
    dv = (mean_reversion (long_variance - v) - variance_premium v) dt + vol_of_vol sqrt(v) dW2
    """

    variance_premium: Annotated[float, Number(-100, 100)] = 0.0

    family = "heston"
    scalable = True
    time_dependent = False

    @property
    def factors(self) -> tuple[Factor, ...]:
        return Factor("spot", self.spot), Factor("variance", self.variance, "variance")

    def drift(self, time: float, spot: Array, variance: Array) -> tuple[Field, ...]:
        return (
            (self.discount_rate(time, spot, variance) - self.dividend_yield) * spot,
            self.mean_reversion * (self.long_variance - variance)
            - self.variance_premium * variance,
        )

    def diffusion(self, time: float, spot: Array, variance: Array) -> tuple[Field, ...]:
        volatility = np.sqrt(variance)
        return volatility * spot, self.vol_of_vol * volatility

    @property
    def correlation_matrix(self) -> Array:
        return np.array([[1.0, self.correlation], [self.correlation, 1.0]])
