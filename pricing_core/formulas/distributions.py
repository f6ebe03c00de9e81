"""The law of the spot at maturity, which is all that vanillas, digitals and corridors need.

Black and Scholes 1973, "The pricing of options and corporate liabilities"; Merton 1976, "Option
pricing when underlying stock returns are discontinuous".
"""

import math
from dataclasses import dataclass
from typing import Protocol

from pricing_core.contracts import CashPayoff, VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.curves import forward_rate
from pricing_core.formulas.numerics.dual import EPSILON, ZERO, Jet, exp, log_ratio
from pricing_core.formulas.numerics.normal import NEGLIGIBLE_DEVIATION, cdf, density, probability
from pricing_core.market import Market
from pricing_core.models import NormalJumps


class Law(Protocol):
    """Today's prices of claims on the spot S at maturity. `sign` is 1 for a call, -1 for a put."""

    def vanilla(self, sign: float, strike: float) -> Jet:
        """Pays max(sign (S - strike), 0)."""

    def digital(self, sign: float, strike: float) -> Jet:
        """A call pays 1 if S > strike, and a put if not."""


def value_of(payoff: VanillaPayoff | CashPayoff, law: Law) -> Jet:
    if isinstance(payoff, VanillaPayoff):
        return law.vanilla(sign_of(payoff.option), payoff.strike)
    amount, lower, upper = payoff
    if lower is None:
        return amount * (bond(law) if upper is None else law.digital(-1, upper))
    return amount * (law.digital(1, lower) - (ZERO if upper is None else law.digital(1, upper)))


def bond(law: Law) -> Jet:
    return law.digital(1, 0.0) + law.digital(-1, 0.0)


@dataclass(frozen=True)
class LognormalLaw:
    """ln S is normal with this `deviation`, and S has the mean `forward`."""

    forward: Jet
    discount: float
    deviation: float

    def vanilla(self, sign: float, strike: float) -> Jet:
        forward = self.forward.value
        if self._certain(strike):
            gain = sign * (forward - strike)
            if gain or not strike:
                slope = sign * (gain > 0 or (not gain and sign > 0))
                mean = self.forward.chain(
                    max(gain, 0.0), slope, 0.0, self.deviation * min(forward, strike)
                )
            else:  # on the kink, delta has a limit and gamma has none
                mean = self.forward.chain(0.0, sign / 2, math.nan, self.deviation * strike)
            return self.discount * mean
        d1 = log_ratio(forward, strike).value / self.deviation + self.deviation / 2
        shares, cash = probability(sign * d1), strike * probability(sign * (d1 - self.deviation))
        return self.discount * self.forward.chain(
            sign * (forward * shares - cash),
            sign * shares,
            density(d1) / forward / self.deviation,
            4 * EPSILON * (forward * shares + cash),
        )

    def digital(self, sign: float, strike: float) -> Jet:
        if self._certain(strike):
            slope = math.nan if self.forward.value == strike else 0.0
            pays = (self.forward.value > strike) == (sign > 0)
            return Jet(self.discount * pays, slope, slope)
        d2 = log_ratio(self.forward, strike) / self.deviation - self.deviation / 2
        return self.discount * cdf(sign * d2)

    def _certain(self, strike: float) -> bool:
        """Whether it is known today on which side of the strike the spot will end."""
        return self.deviation <= NEGLIGIBLE_DEVIATION or not self.forward.value or not strike


def lognormal(
    market: Market, spot: Jet, maturity: float, deviation: float, asset: int = 0
) -> LognormalLaw:
    """The lognormal law with the market's forward and discount."""
    interest, income = market.interest(maturity), market.income(maturity, asset)
    growth = Jet(interest - income, error=4 * EPSILON * (abs(interest) + abs(income)))
    return LognormalLaw(
        spot * exp(growth) if growth.value else spot, math.exp(-interest), deviation
    )


@dataclass(frozen=True)
class LognormalAsset:
    """One asset of a market, at a constant volatility."""

    market: Market
    volatility: float
    asset: int = 0

    def law(self, spot: Jet, maturity: float) -> LognormalLaw:
        deviation = self.volatility * math.sqrt(maturity)
        return lognormal(self.market, spot, maturity, deviation, self.asset)

    @property
    def rate(self) -> float:
        """Today's, for the formulas that need it to be constant."""
        return forward_rate(self.market.rate, 0.0)

    @property
    def carry(self) -> float:
        return self.market.carry(0.0, self.asset)


@dataclass(frozen=True)
class PoissonMixture:
    """Merton's series: given the number of jumps, the spot is lognormal.

    Only puts are summed. They are bounded, so the unlikely counts add nothing to them, however
    much of the forward those counts hold; calls follow by parity.
    """

    diffusive: LognormalLaw
    mean_count: float
    log_growth: float
    jump_deviation: float

    def vanilla(self, sign: float, strike: float) -> Jet:
        put = sum((weight * law.vanilla(-1, strike) for weight, law in self._terms()), ZERO)
        return (
            put if sign < 0 else put + self.diffusive.discount * (self.diffusive.forward - strike)
        )

    def digital(self, sign: float, strike: float) -> Jet:
        return sum((weight * law.digital(sign, strike) for weight, law in self._terms()), ZERO)

    def _terms(self) -> list[tuple[Jet, LognormalLaw]]:
        base, mean = self.diffusive, self.mean_count
        reach = 9 * math.sqrt(mean) + 20
        terms = []
        for count in range(max(int(mean - reach), 0), int(mean + reach)):
            parts = (count * math.log(mean), -mean, -math.lgamma(count + 1))
            if sum(parts) < -45:
                continue
            weight = exp(Jet(sum(parts), error=EPSILON * (1 + sum(map(abs, parts)))))
            growth = Jet(count) * self.log_growth - Jet(mean) * math.expm1(self.log_growth)
            deviation = math.hypot(base.deviation, self.jump_deviation * math.sqrt(count))
            # Past these limits a put is worth its strike or nothing, and exp would overflow.
            forward = base.forward * exp(growth.clipped(-300, 300))
            terms.append((weight, LognormalLaw(forward, base.discount, deviation)))
        return terms


def with_normal_jumps(diffusive: LognormalLaw, jumps: NormalJumps, maturity: float) -> Law:
    mean_count, log_growth = jumps.intensity * maturity, jumps.mean + jumps.deviation**2 / 2
    return (
        PoissonMixture(diffusive, mean_count, log_growth, jumps.deviation)
        if mean_count
        else diffusive
    )
