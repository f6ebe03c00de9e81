"""The jumps of a Brownian motion that runs on a gamma clock.

With the clock's variance nu, the Levy density is exp(-|J| / scale) / (nu |J|), with one scale for
the rises and another for the falls. Madan, Carr and Chang 1998, "The variance gamma process and
option pricing".
"""

import math
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array, Complex
from pricing_core.models.jumps import Jumps, LevyJumps, StandardJumps

_NO_SCALE = 1e-150
_TOO_RARE = 1e-12
"""The number of jumps a year below which they are left out."""


@dataclass(frozen=True)
class GammaClockJumps(LevyJumps):
    """drift G + volatility W(G), where G has mean t and variance `clock_variance` t."""

    volatility: float
    clock_variance: float
    drift: float

    intensity = math.inf

    @property
    def standard_jumps(self) -> StandardJumps:
        return StandardJumps("gamma_clock", (self.volatility, self.clock_variance, self.drift))

    @property
    def drift_compensator(self) -> float:
        nu = self.clock_variance
        return -math.log1p(-nu * (self.drift + self.volatility**2 / 2)) / nu

    def characteristic_exponent(self, u: Complex) -> Complex:
        from scipy.special import log1p  # numpy's loses the digits of a small complex number

        brownian = 1j * u * self.drift - (u * self.volatility) ** 2 / 2
        exponent: Complex = -log1p(-self.clock_variance * brownian) / self.clock_variance
        return exponent

    def log_increments(self, generator: np.random.Generator, dt: float, paths: int) -> Array:
        clock = generator.gamma(dt / self.clock_variance, self.clock_variance, paths)
        noise = np.sqrt(clock) * generator.standard_normal(paths)
        return self.drift * clock + self.volatility * noise

    def large_jumps(self, cut: float) -> Jumps | None:
        from scipy.special import exp1

        rise, fall = self._scales
        intensity = float(exp1(cut / rise) + exp1(cut / fall)) / self.clock_variance
        if intensity < _TOO_RARE:
            return None
        return _Tails(intensity=intensity, rise=rise, fall=fall, cut=cut)

    def small_jump_moment(self, power: int, cut: float) -> float:
        from scipy.special import gammainc

        rises, falls = (scale**power * gammainc(power, cut / scale) for scale in self._scales)
        return math.gamma(power) * float(rises + (-1) ** power * falls) / self.clock_variance

    @property
    def _scales(self) -> tuple[float, float]:
        """The scales of the rises and of the falls. Their difference is drift nu."""
        skew, product = (
            self.drift * self.clock_variance,
            self.volatility**2 * self.clock_variance / 2,
        )
        larger = max((abs(skew) + math.sqrt(skew**2 + 4 * product)) / 2, _NO_SCALE)
        smaller = max(product / larger, _NO_SCALE)
        return (larger, smaller) if skew > 0 else (smaller, larger)


@dataclass(frozen=True, kw_only=True)
class _Tails(Jumps):
    """The jumps with |J| > cut, whose partial moments are exponential integrals."""

    rise: float
    fall: float
    cut: float

    @property
    def mean_return(self) -> float:
        return float(self.growth_below(np.array(math.inf))) - 1

    def probability_below(self, level: Array) -> Array:
        return self._moment_below(level, 0)

    def growth_below(self, level: Array) -> Array:
        return self._moment_below(level, 1)

    def quantile(self, probability: Array) -> Array:
        """The quantile, read from a table, as it only sizes a mesh."""
        scales = np.geomspace(1e-6, 40, 200)
        falls, rises = -self.cut - self.fall * scales[::-1], self.cut + self.rise * scales
        levels = np.concatenate((falls, rises))
        return np.asarray(np.interp(probability, self.probability_below(levels), levels))

    def _moment_below(self, level: Array, power: int) -> Array:
        """E[exp(power J); J <= level]."""
        from scipy.special import exp1

        cut, down, up = self.cut, 1 / self.fall + power, 1 / self.rise - power
        falls = exp1(down * np.maximum(-level, cut))
        rises = exp1(up * cut) - exp1(up * np.maximum(level, cut))
        return np.asarray((falls + rises) / (exp1(cut / self.fall) + exp1(cut / self.rise)))
