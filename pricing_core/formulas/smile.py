"""The law of the spot under the local volatility of an SSVI, which is that surface's own.

A call is Black's at the total variance w(k), for k = ln(strike / forward). A digital is minus its
slope in the strike: N(d2) - n(d2) w'(k) / (2 sqrt(w)).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pricing_core.formulas.distributions import Law, LognormalLaw, lognormal
from pricing_core.formulas.numerics.dual import ZERO, Jet, log_ratio
from pricing_core.formulas.numerics.normal import NEGLIGIBLE_DEVIATION, cdf, weighted_density
from pricing_core.market import Market
from pricing_core.surfaces import SSVI


@dataclass(frozen=True)
class SmileLaw:
    """`central` is the law at the volatility of the forward's own strike.

    If the surface has a spot of its own, its local volatility stays put as the model's spot moves.
    No formula says what that does to a price, so the Greeks are not known.
    """

    central: LognormalLaw
    surface: SSVI

    def vanilla(self, sign: float, strike: float) -> Jet:
        if not strike:
            return self.central.vanilla(sign, strike)
        d2, deviation, _ = self._terms(strike)
        shares, cash = cdf(sign * (d2 + deviation)), cdf(sign * d2)
        return self._discounted(sign * (self.central.forward * shares - strike * cash))

    def digital(self, sign: float, strike: float) -> Jet:
        if not strike:
            return self.central.digital(sign, strike)
        d2, _, slope = self._terms(strike)
        return self._discounted(cdf(sign * d2) - sign * weighted_density(ZERO, d2) * slope)

    def _terms(self, strike: float) -> tuple[Jet, Jet, Jet]:
        """Black's d2, the root of w, and the slope of that root in k."""
        theta, skew = self.central.deviation**2, self.surface.skew
        phi, k = float(self.surface.phi(np.array(theta))), log_ratio(strike, self.central.forward)
        shifted = phi * k + skew
        square = shifted * shifted + (1 - skew**2)
        total = theta / 2 * (1 + skew * phi * k + _power(square, 0.5))
        slope = theta * phi / 2 * (skew + shifted * _power(square, -0.5))
        deviation, inverse = _power(total, 0.5), _power(total, -0.5)
        return -(k * inverse + deviation / 2), deviation, slope * inverse / 2

    def _discounted(self, mean: Jet) -> Jet:
        price = self.central.discount * mean
        return replace(price, delta=math.nan, gamma=math.nan) if self.surface.spot else price


def smile_law(market: Market, surface: SSVI, spot: Jet, maturity: float) -> Law:
    central = lognormal(market, spot, maturity, math.sqrt(surface.central_total(maturity)))
    uncertain = central.deviation > NEGLIGIBLE_DEVIATION and spot.value
    return SmileLaw(central, surface) if surface.has_smile and uncertain else central


def _power(x: Jet, exponent: float) -> Jet:
    value = x.value**exponent
    slope = exponent * value / x.value
    return x.chain(value, slope, (exponent - 1) * slope / x.value)
