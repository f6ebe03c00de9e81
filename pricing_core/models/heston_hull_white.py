"""Heston's variance beside Hull and White's short rate."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from pricing_core.about import About, Range
from pricing_core.arrays import Array, Field
from pricing_core.curves import SHORT_RATE, forward_rate
from pricing_core.declared import Shortcut
from pricing_core.models.base import Factor
from pricing_core.models.correlation import check_correlation
from pricing_core.models.diffusions import HullWhite, SquareRootVariance
from pricing_core.models.heston import WithStochasticVariance
from pricing_core.rules import Correlation, Number, Rate, Speed


@dataclass(frozen=True, kw_only=True)
class HestonHullWhite(WithStochasticVariance):
    """Heston with a stochastic short rate r, which starts at `rate`:

    dr = rate_reversion (level(t) - r) dt + rate_volatility dW3
    level(t) = rate_level - rate_level_gap exp(-rate_level_decay t)
    """

    rate: Annotated[float, SHORT_RATE, About("the short rate today: 5% is 0.05", Range(0.0, 0.08))]
    rate_reversion: Annotated[
        Speed, About("of the short rate, per year", 0.2, search=Range(0.01, 5))
    ]
    rate_volatility: Annotated[
        float,
        Number(0, 1, percent=True),
        About("of the short rate, in absolute terms", 0.015, search=Range(0, 0.1)),
    ]
    rate_level: Annotated[
        Rate,
        About(
            "the short rate reverts to level - gap exp(-decay t)", 0.04, search=Range(-0.05, 0.25)
        ),
    ]
    rate_level_gap: Annotated[Rate, About("the gap in that level", 0.01, rare=True)] = 0.0
    rate_level_decay: Annotated[Speed, About("the decay in that level", 1.0, rare=True)] = 1.0
    spot_rate_correlation: Annotated[
        Correlation, About("of the spot with the short rate", 0.2, rare=True)
    ] = 0.0
    variance_rate_correlation: Annotated[
        Correlation, About("of the variance with it", 0.1, rare=True)
    ] = 0.0

    family = "heston_hull_white"
    scalable = verified = True

    _shortcuts: ClassVar[dict[str, Shortcut]] = {
        fact: shortcut._replace(describes=(*shortcut.describes, "level"))
        for fact, shortcut in WithStochasticVariance._shortcuts.items()
    }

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
        return self._short_rate.level(time)

    def drift(self, time: float, spot: Array, variance: Array, rate: Array) -> tuple[Field, ...]:
        interest = self.discount_rate(time, spot, variance, rate)
        return (
            (interest - forward_rate(self.dividend_yield, time)) * spot,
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

    @property
    def standard_diffusion(self) -> SquareRootVariance:
        return self._square_root(self.mean_reversion)._replace(short_rate=self._short_rate)

    @property
    def _short_rate(self) -> HullWhite:
        level = self.rate_level, self.rate_level_gap, self.rate_level_decay
        correlations = self.spot_rate_correlation, self.variance_rate_correlation
        return HullWhite(
            self.rate, self.rate_reversion, self.rate_volatility, *level, *correlations
        )
