"""The standard diffusions, which have formulas, compiled steppers and financial coordinates.

In each the spots earn the short rate less their yields, and any jumps are compensated.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Complex, Field
from pricing_core.decays import mean_decay, second_decay


class Lognormal(NamedTuple):
    """dS = ... + volatility S dW, with a volatility for each asset."""

    volatilities: tuple[float, ...]

    def characteristic_exponent(self, u: Complex, time: float) -> Complex:
        return _normal_exponent(u, self.volatilities[0] ** 2 * time)


class ConstantElasticity(NamedTuple):
    """dS = ... + scale S**exponent dW, absorbed at 0."""

    scale: float
    exponent: float


class HullWhite(NamedTuple):
    """dr = reversion (level(t) - r) dt + volatility dW, from `start`.

    Hull and White 1990, "Pricing interest-rate-derivative securities".
    """

    start: float
    reversion: float
    volatility: float
    long_level: float
    level_gap: float
    level_decay: float
    spot_correlation: float
    variance_correlation: float

    def level(self, time: float) -> float:
        return self.long_level - self.level_gap * math.exp(-self.level_decay * time)

    def interest(self, time: float, maturity: float, rate: Field) -> Field:
        """Minus the log of the price at `time` of 1 paid at maturity, given the rate then."""
        years = maturity - time
        speed, decay = self.reversion * years, self.level_decay * years
        # The mean over 0 < t < 1 of exp(-decay t) (1 - exp(-speed (1 - t))).
        felt = mean_decay(decay) - math.exp(-min(speed, decay)) * mean_decay(abs(speed - decay))
        gap = self.long_level - self.level(time)
        mean = self.long_level + (rate - self.long_level) * mean_decay(speed) - gap * felt
        return mean * years - self.integrated_variance(years) / 2

    def integrated_variance(self, years: float) -> float:
        """The variance of the rate's integral over so many years."""
        x = self.reversion * years
        if x < 0.5:
            mean = sum((2 ** (n + 2) - 2) * (-x) ** n / math.factorial(n + 3) for n in range(18))
        else:
            mean = (1 - 2 * mean_decay(x) + mean_decay(2 * x)) / x**2
        return self.volatility**2 * years**3 * mean


class SquareRootVariance(NamedTuple):
    """dS = ... + sqrt(v) S dW1, and dv = (inflow - reversion v) dt + vol_of_vol sqrt(v) dW2."""

    variance: float
    inflow: float
    reversion: float
    vol_of_vol: float
    correlation: float
    short_rate: HullWhite | None = None

    @property
    def rate_is_independent(self) -> bool:
        rate = self.short_rate
        return not (rate and (rate.spot_correlation or rate.variance_correlation))

    def total_variance(self, time: float) -> float:
        """The mean of the variance's integral."""
        # An exploding variance is cut short where every price has long reached its limit.
        decay = max(self.reversion * time, -300)
        return time * (self.variance * mean_decay(decay) + self.inflow * time * second_decay(decay))

    def characteristic_exponent(self, u: Complex, time: float) -> Complex:
        """An independent short rate's integral is normal, and adds its variance to ln S's."""
        from pricing_core.models.riccati import heston_exponent  # it brings in numba

        if self.vol_of_vol < 1e-100 or not time:
            exponent = _normal_exponent(u, self.total_variance(time))
        else:
            points = np.ascontiguousarray(u, dtype=complex).ravel()
            exponent = heston_exponent(points, *map(float, (time, *self[:5]))).reshape(np.shape(u))
        if self.short_rate:
            return exponent + _normal_exponent(u, self.short_rate.integrated_variance(time))
        return exponent


def _normal_exponent(u: Complex, variance: float) -> Complex:
    exponent: Complex = -variance / 2 * (u * (u + 1j))
    return exponent
