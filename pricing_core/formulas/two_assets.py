"""Margrabe's option to exchange two lognormal assets, and Stulz's on the best or worst of them.

Margrabe 1978, "The value of an option to exchange one asset for another"; Stulz 1982, "Options on
the minimum or the maximum of two risky assets".
"""

import math
from collections.abc import Sequence

from pricing_core.contracts import RainbowPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.formulas.distributions import LognormalLaw
from pricing_core.formulas.numerics.dual import Jet, log_ratio
from pricing_core.formulas.numerics.normal import cdf, joint_cdf, standardise


def exchange(laws: Sequence[LognormalLaw], correlation: float, shares: Sequence[float]) -> Jet:
    """The right to so many `shares` of two assets, of which one is received and one is paid."""
    given, taken = (0, 1) if shares[0] < 0 else (1, 0)
    owed, owned = laws[given], laws[taken]
    cost, gain = -shares[given] * owed.forward, shares[taken] * owned.forward
    deviation = _ratio_deviation(owed, owned, correlation)
    lead = log_ratio(gain, cost)
    d1, d2 = (standardise(lead + half * deviation**2, deviation) for half in (0.5, -0.5))
    return owed.discount * (gain * cdf(d1) - cost * cdf(d2))


def rainbow(laws: Sequence[LognormalLaw], correlation: float, payoff: RainbowPayoff) -> Jet:
    one, two = laws
    return _if_chosen(one, two, correlation, payoff) + _if_chosen(two, one, correlation, payoff)


def _if_chosen(
    own: LognormalLaw, other: LognormalLaw, correlation: float, payoff: RainbowPayoff
) -> Jet:
    """The price of the payoff on one asset, paid only if it is the one that the rainbow picks."""
    sign, rank = sign_of(payoff.option), 1.0 if payoff.on == "best" else -1.0
    spread = _ratio_deviation(own, other, correlation)
    exposure = own.deviation - correlation * other.deviation
    lead = log_ratio(own.forward, other.forward) + (other.deviation**2 - own.deviation**2) / 2
    moneyness = log_ratio(own.forward, payoff.strike) - own.deviation**2 / 2

    def chance(tilt: float) -> Jet:
        """The chance of being picked and in the money, in units of cash (0) or this asset (1)."""
        return joint_cdf(
            sign * standardise(moneyness + tilt * own.deviation**2, own.deviation),
            rank * standardise(lead + tilt * own.deviation * exposure, spread),
            sign * rank * exposure / spread if spread else 0.0,
        )

    return sign * own.discount * (own.forward * chance(1) - payoff.strike * chance(0))


def _ratio_deviation(first: LognormalLaw, second: LognormalLaw, correlation: float) -> float:
    """The standard deviation of the log of one asset over the other."""
    apart = 2 * (1 - correlation) * first.deviation * second.deviation
    return math.sqrt((first.deviation - second.deviation) ** 2 + apart)
