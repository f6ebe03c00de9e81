"""The constant-elasticity law: a power of the spot is a squared Bessel process on a new clock.

Schroder 1989, "Computing the constant elasticity of variance option pricing formula".
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from pricing_core.decays import mean_decay
from pricing_core.formulas.distributions import Law, LognormalLaw, lognormal
from pricing_core.formulas.numerics.dual import EPSILON, Jet, exp, log_ratio
from pricing_core.formulas.numerics.normal import NEGLIGIBLE_DEVIATION, cdf, weighted_density
from pricing_core.market import Market, curve_times
from pricing_core.models import ConstantElasticity

# The chi-square series needs about 1 / skew terms, while the expansion errs by skew squared.
_SMALL_SKEW = 5e-5


def cev_law(market: Market, diffusion: ConstantElasticity, spot: Jet, maturity: float) -> Law:
    power, clock = 1 - diffusion.exponent, 0.0
    for start, end in pairwise((0.0, *curve_times(market.model, maturity), maturity)):
        growth = 2 * power * market.carry(end) * (end - start)
        clock = clock * math.exp(growth) + (end - start) * mean_decay(-growth)
    noise = diffusion.scale * math.sqrt(clock)
    if not power or not spot.value:
        return lognormal(market, spot, maturity, 0.0 if power else noise)
    certain = lognormal(market, spot, maturity, 0.0)
    deviation = noise / certain.forward.value**power
    if deviation <= NEGLIGIBLE_DEVIATION:
        return certain
    kind = _NearlyLognormal if power * deviation < _SMALL_SKEW else _ChiSquare
    return kind(certain, power, noise)


@dataclass(frozen=True)
class _Elastic:
    """The forward follows dF = noise F^(1 - power) dW for one unit of time."""

    base: LognormalLaw
    power: float
    noise: float


class _ChiSquare(_Elastic):
    """Schroder's noncentral chi-square probabilities."""

    def vanilla(self, sign: float, strike: float) -> Jet:
        from scipy.stats import ncx2

        forward, freedom = self.base.forward.value, 1 / self.power
        start, end = self._bessel(forward), self._bessel(strike)
        upper, lower = (ncx2.sf, ncx2.cdf) if sign > 0 else (ncx2.cdf, ncx2.sf)
        if not strike or self._out_of_reach(start, end):
            return self.base.vanilla(sign, strike)
        shares, hedge = upper(end, [freedom + 2, freedom], start).tolist()
        asset, cash = forward * shares, strike * float(lower(start, freedom, end))
        curvature = float(ncx2.pdf(end, freedom + 2, start)) * 2 * self.power * start / forward
        error = _accuracy(start) * (asset + cash)
        mean = self.base.forward.chain(sign * (asset - cash), sign * hedge, curvature, error)
        return self.base.discount * mean

    def digital(self, sign: float, strike: float) -> Jet:
        from scipy.stats import ncx2

        forward, freedom = self.base.forward.value, 1 / self.power
        start, end = self._bessel(forward), self._bessel(strike)
        if self._out_of_reach(start, end):
            return self.base.digital(sign, strike)
        chance = float((ncx2.cdf if sign > 0 else ncx2.sf)(start, freedom, end))
        here, raised = ncx2.pdf(start, [freedom, freedom + 2], end).tolist()
        bend = ((freedom - start) * here + end * raised) / 2
        log_start = 2 * self.power * log_ratio(self.base.forward, forward)
        slope, curvature = sign * start * here, sign * start * bend
        return self.base.discount * log_start.chain(chance, slope, curvature, _accuracy(start))

    def _bessel(self, level: float) -> float:
        root = math.pow(level, self.power) / (self.power * self.noise)
        return root * root

    def _out_of_reach(self, start: float, end: float) -> bool:
        """Whether no path that matters comes near the strike. The series is slow or fails there."""
        near, far = sorted((start, end))
        return math.sqrt(far) > math.sqrt(near + 1 / self.power + 2) + 12


def _accuracy(start: float) -> float:
    """The error of a probability, whose argument rounding moves by that many deviations."""
    return 8 * EPSILON * (8 + math.sqrt(start))


class _NearlyLognormal(_Elastic):
    """Hagan and Woodward's equivalent volatility, to second order in the skew."""

    def vanilla(self, sign: float, strike: float) -> Jet:
        if not strike:
            return self.base.vanilla(sign, strike)
        deviation, d2, _ = self._equivalent(strike)
        forward = self.base.forward
        mean = sign * (forward * cdf(sign * (d2 + deviation)) - strike * cdf(sign * d2))
        return self.base.discount * (mean + strike * deviation.value * self._neglected())

    def digital(self, sign: float, strike: float) -> Jet:
        if not strike:
            return self.base.digital(sign, strike)
        _, d2, skew = self._equivalent(strike)
        chance = cdf(sign * d2) - sign * skew * weighted_density(Jet(0.0), d2)
        return self.base.discount * (chance + self._neglected())

    def _equivalent(self, strike: float) -> tuple[Jet, Jet, Jet]:
        """The lognormal deviation, its d2, and its derivative in the log of the strike."""
        moneyness = log_ratio(self.base.forward, strike)
        tilt = (self.power / 2 * moneyness).clipped(-1, 1)
        at_strike = self.noise / strike**self.power
        square = (self.power * at_strike) ** 2
        log_change = min(square, 1) / 24 - tilt - tilt * tilt / 6
        deviation = at_strike * exp(log_change)
        d2 = moneyness * exp(-log_change) / at_strike - deviation / 2
        return deviation, d2, deviation * self.power * (tilt / 6 - 0.5)

    def _neglected(self) -> Jet:
        local = self.noise / self.base.forward.value**self.power
        skew = self.power * local
        return Jet(0.0, error=skew**2 * (skew + min(local, 3) ** 2 / 50))
