"""Heston's variance beside Hull and White's short rate."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.models.base import Factor, Model
from pricing_core.models.correlation import check_correlation
from pricing_core.models.heston import SquareRootVariance
from pricing_core.rules import Correlation, Number, Rate, Speed


@dataclass(frozen=True, kw_only=True)
class HestonHullWhite(SquareRootVariance):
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
