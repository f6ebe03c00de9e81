"""Feature maps of contracts that pay on the last spot, or on an option's value then."""

from dataclasses import dataclass
from functools import cached_property

from pricing_core import VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from surrogate.coordinates.distributions import Distribution, distribution_of
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import (
    TINY,
    bivariate_cdf,
    black,
    compress,
    density,
    fade,
    log_ratio,
    root,
    saturate,
    time_value,
)
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, maximum, normal_cdf, total

_NEWTON_STEPS = 5


def option_on(terminal: Distribution, sign: float, strike: Expression, name: str) -> FeatureMap:
    """A call or put on what has that distribution, at a strike that is already discounted."""
    total_vol = terminal.smile(strike)
    prices = (
        p.weight * black(sign, terminal.forward * p.growth, strike, p.smile(strike))
        for p in terminal.parts
    )
    coordinates = {"moneyness": compress(log_ratio(terminal.forward, strike) / total_vol)}
    for core in terminal.mixture[:1]:  # near expiry, jumps leave a narrow core that the whole hides
        distance = log_ratio(terminal.forward * core.growth, strike) / core.smile(strike)
        coordinates["core_moneyness"] = compress(distance)
    return FeatureMap(
        name=name,
        coordinates=coordinates | terminal.shape,
        formula=_formula(terminal),
        baseline=total(prices),
        scale=terminal.departure * time_value(terminal.forward, strike, total_vol),
    )


def _formula(terminal: Distribution) -> str:
    if terminal.slope:
        return "Black's at the surface's own volatility"
    how = "on a mixture of lognormals" if terminal.mixture else "at an effective variance"
    return f"Black-Scholes {how}"


def vanilla(terms: Terms) -> FeatureMap:
    terminal = distribution_of(terms)
    return option_on(terminal, terms.sign, terms["strike"] * terminal.discount, "european")


def carry(terms: Terms, terminal: Distribution) -> dict[str, Expression]:
    """The coordinates that a contract needs besides, if it looks at the spot before maturity."""
    return {"carry": compress(terms.growth / terminal.total_vol)} | terminal.timing


def cash(terms: Terms) -> FeatureMap | None:
    """The feature map of a digital or a corridor."""
    terminal, signs = distribution_of(terms), {"lower": 1.0, "upper": -1.0}
    if not (sides := [side for side in signs if side in terms]):
        return None
    distances, chances = {}, []
    for side in sides:
        name = f"above_{side}" if len(sides) == 2 else "moneyness"
        strike, chance = terms[side] * terminal.discount, lift(0)
        for weight, growth, smile in terminal.parts:
            d = log_ratio(terminal.forward * growth, strike) / smile(strike) - smile(strike) / 2
            chance += weight * normal_cdf(signs[side] * d)
        if terminal.slope:
            chance -= signs[side] * density(terminal.above(strike)) * terminal.slope(strike)
        distances[name] = log_ratio(terminal.forward, strike) / terminal.smile(strike)
        chances.append(chance)
    prize = terms["payout"] * terminal.discount
    return FeatureMap(
        name="digital",
        coordinates={name: compress(distance) for name, distance in distances.items()}
        | terminal.shape,
        formula=_formula(terminal),
        baseline=prize * (total(chances) - (len(sides) - 1)),
        scale=prize * terminal.departure * sum(map(fade, distances.values())),
    )


@dataclass(frozen=True)
class Inner:
    """A call (1) or put (-1) on a lognormal, that may be had for `premium` on an earlier date.

    Amounts are present values, and `total_vol` is from that date to its maturity. Geske 1979,
    "The valuation of compound options".
    """

    sign: float
    strike: Expression
    total_vol: Expression
    premium: Expression

    @cached_property
    def critical(self) -> Expression:
        """The forward at which the option is worth the premium, by Newton's method in logs."""
        sign, strike, total_vol = self.sign, self.strike, self.total_vol
        forward = maximum(strike + sign * self.premium, strike * 1e-6)
        for _ in range(_NEWTON_STEPS):
            value = maximum(black(sign, forward, strike, total_vol), 0) + strike * 1e-14
            d = log_ratio(forward, strike) / total_vol + total_vol / 2
            slope = forward * normal_cdf(sign * d) + value * 1e-3 + TINY
            step = log_ratio(self.premium + strike * 1e-14, value) * value / slope
            forward *= exp(sign * total_vol * saturate(step / total_vol, 2))
        return forward

    def option(self, sign: float, forward: Expression, early: Expression) -> Expression:
        """The right to buy (1) or sell (-1) the option, at the total volatility `early` by then."""
        whole, side = root(early**2 + self.total_vol**2), sign * self.sign
        first = log_ratio(forward, self.critical) / early
        second = log_ratio(forward, self.strike) / whole

        def both(half: float) -> Expression:
            a, b = side * (first + half * early), self.sign * (second + half * whole)
            return bivariate_cdf(a, b, sign * early / whole)

        paid = sign * self.premium * normal_cdf(side * (first - early / 2))
        return side * (forward * both(0.5) - self.strike * both(-0.5)) - paid


def compound(terms: Terms) -> FeatureMap | None:
    """Geske's price; None unless it is a European call or put on another, followed in symbols."""
    contract, facts = terms.contract, ("underlying.standard_payoff", "underlying.maturity")
    payoff, maturity = map(terms.of_contract, facts)
    vanillas = isinstance(terms.payoff, VanillaPayoff) and isinstance(payoff, VanillaPayoff)
    if not vanillas or contract.knock_levels or contract.exercisable_early:
        return None
    early, late = distribution_of(terms), distribution_of(terms.but(maturity=lift(maturity)))
    strike, premium = lift(payoff.strike) * late.discount, terms["strike"] * early.discount

    def until_exercise(level: Expression) -> Expression:
        return early.smile(level * (early.forward + TINY) / (late.forward + TINY))

    after = root(maximum(late.smile(strike) ** 2 - until_exercise(strike) ** 2, 0))
    inner = Inner(sign_of(payoff.option), strike, after, premium)
    before = until_exercise(inner.critical)
    distance = log_ratio(late.forward, inner.critical) / before
    coordinates = {
        "moneyness": compress(distance),
        "early_total_volatility": early.total_vol,
        "critical_moneyness": compress(log_ratio(inner.critical, strike) / after),
    }
    coordinates |= late.shape | late.timing
    if not late.black_scholes:
        coordinates |= {"carry": terms.growth}
    # Far on the side where it is exercised, what is left is the error of the inner option's price.
    exercised = normal_cdf(terms.sign * inner.sign * distance / 2)
    reach = exercised + fade(distance)
    return FeatureMap(
        name="compound",
        coordinates=coordinates,
        formula="Geske's, at effective variances",
        baseline=inner.option(terms.sign, late.forward, before),
        scale=late.departure * time_value(late.forward, strike, late.total_vol) * reach,
    )
