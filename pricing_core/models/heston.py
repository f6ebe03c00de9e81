"""Models whose variance is a square-root process."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.models.base import Factor, Model
from pricing_core.models.correlation import check_correlation
from pricing_core.rules import Correlation, Number, Rate, Speed, Variance


@dataclass(frozen=True, kw_only=True)
class _SquareRootVariance(Model):
    variance: Variance
    mean_reversion: Speed
    long_variance: Variance
    vol_of_vol: Annotated[float, Number(0, 10, percent=True)]
    correlation: Correlation


@dataclass(frozen=True, kw_only=True)
class Heston(_SquareRootVariance):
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


@dataclass(frozen=True, kw_only=True)
class HestonHullWhite(_SquareRootVariance):
    """Heston with a stochastic short rate r, which starts at `rate`:

    dr = rate_reversion (level(t) - r) dt + rate_volatility dW3
    level(t) = rate_level - rate_level_gap exp(-rate_level_decay t)
    """

    rate_reversion: Speed
    rate_volatility: Annotated[float, Number(0, 1, percent=True)]
    rate_level: Rate
    rate_level_gap: Rate = 0.0
    rate_level_decay: Speed = 1.0
    spot_rate_correlation: Correlation = 0.0
    variance_rate_correlation: Correlation = 0.0

    family = "heston_hull_white"
    scalable = True

    _mathematics = (*Model._mathematics, "level")

    def validate(self) -> None:
        check_correlation(
            "the matrix of correlation, spot_rate_correlation and variance_rate_correlation",
            self.correlation_matrix,
        )

    @property
    def factors(self) -> tuple[Factor, ...]:
        return (
            Factor("spot", self.spot),
            Factor("variance", self.variance, "variance"),
            Factor("rate", self.rate, "rate"),
        )

    def level(self, time: float) -> float:
        """What the short rate reverts to."""
        return self.rate_level - self.rate_level_gap * math.exp(-self.rate_level_decay * time)

    def drift(self, time: float, spot: Array, variance: Array, rate: Array) -> tuple[Field, ...]:
        return (
            (self.discount_rate(time, spot, variance, rate) - self.dividend_yield) * spot,
            self.mean_reversion * (self.long_variance - variance),
            self.rate_reversion * (self.level(time) - rate),
        )

    def diffusion(
        self, time: float, spot: Array, variance: Array, rate: Array
    ) -> tuple[Field, ...]:
        volatility = np.sqrt(variance)
        return volatility * spot, self.vol_of_vol * volatility, self.rate_volatility

    def discount_rate(self, time: float, spot: Array, variance: Array, rate: Array) -> Field:
        return rate

    @property
    def correlation_matrix(self) -> Array:
        sv, sr, vr = self.correlation, self.spot_rate_correlation, self.variance_rate_correlation
        return np.array([[1.0, sv, sr], [sv, 1.0, vr], [sr, vr, 1.0]])
