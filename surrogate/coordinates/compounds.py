"""The feature map of an option on an option.

Geske 1979, "The valuation of compound options".
"""

from dataclasses import dataclass
from functools import cached_property

from pricing_core import Compound
from pricing_core.contracts.payoffs import sign_of
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import (
    TINY,
    bivariate_cdf,
    black,
    compress,
    fade,
    log_ratio,
    root,
    saturate,
    time_value,
)
from surrogate.coordinates.laws import approximation_of
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, maximum, normal_cdf

_NEWTON_STEPS = 5


@dataclass(frozen=True)
class Inner:
    """A call (1) or put (-1) on a lognormal, that may be had for `premium` on an earlier date.

    Amounts are present values, and `deviation` is from that date to its maturity.
    """

    sign: float
    strike: Expression
    deviation: Expression
    premium: Expression

    @cached_property
    def critical(self) -> Expression:
        """The forward at which it is worth the premium, by Newton's method on the log of each."""
        sign, strike, deviation = self.sign, self.strike, self.deviation
        forward = maximum(strike + sign * self.premium, strike * 1e-6)
        for _ in range(_NEWTON_STEPS):
            value = maximum(black(sign, forward, strike, deviation), 0) + strike * 1e-14
            d = log_ratio(forward, strike) / deviation + deviation / 2
            slope = forward * normal_cdf(sign * d) + value * 1e-3 + TINY
            step = log_ratio(self.premium + strike * 1e-14, value) * value / slope
            forward *= exp(sign * deviation * saturate(step / deviation, 2))
        return forward

    def option(self, sign: float, forward: Expression, early: Expression) -> Expression:
        """The right to buy (1) or sell (-1) it, with the deviation `early` up to that date."""
        whole, side = root(early**2 + self.deviation**2), sign * self.sign
        first = log_ratio(forward, self.critical) / early
        second = log_ratio(forward, self.strike) / whole

        def both(half: float) -> Expression:
            a, b = side * (first + half * early), self.sign * (second + half * whole)
            return bivariate_cdf(a, b, sign * early / whole)

        paid = sign * self.premium * normal_cdf(side * (first - early / 2))
        return side * (forward * both(0.5) - self.strike * both(-0.5)) - paid


def is_on_vanilla(terms: Terms) -> bool:
    """Whether the contract's underlying is the one that `Compound` makes of its parameters."""
    contract = terms.contract
    plain = not (contract.knock_levels or contract.exercisable_early)
    return plain and type(contract).underlying is Compound.underlying


def compound(terms: Terms) -> FeatureMap:
    early = approximation_of(terms)
    late = approximation_of(terms.but(maturity=terms["inner_maturity"]))
    strike, premium = terms["inner_strike"] * late.discount, terms["strike"] * early.discount

    def until_exercise(level: Expression) -> Expression:
        return early.smile(level * (early.forward + TINY) / (late.forward + TINY))

    after = root(maximum(late.smile(strike) ** 2 - until_exercise(strike) ** 2, 0))
    inner = Inner(sign_of(terms.box.held["inner_option"]), strike, after, premium)
    before = until_exercise(inner.critical)
    distance = log_ratio(late.forward, inner.critical) / before
    coordinates = {
        "moneyness": compress(distance),
        "early_deviation": early.deviation,
        "critical_moneyness": compress(log_ratio(inner.critical, strike) / after),
    }
    coordinates |= late.shape | late.timing
    if not late.black_scholes:
        coordinates |= {"carry": (terms["rate"] - terms["dividend_yield"]) * terms["maturity"]}
    # Far on the side where it is exercised, what is left is the error of the inner option's price.
    exercised = normal_cdf(terms.sign * inner.sign * distance / 2)
    reach = exercised + fade(distance)
    return FeatureMap(
        name="compound",
        coordinates=coordinates,
        formula="Geske's, at effective variances",
        baseline=inner.option(terms.sign, late.forward, before),
        scale=late.departure * time_value(late.forward, strike, late.deviation) * reach,
    )
