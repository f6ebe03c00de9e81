"""Feature maps of contracts that pay on the last spot."""

from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import (
    black,
    compress,
    fade,
    log_ratio,
    time_value,
)
from surrogate.coordinates.laws import Approximation, approximation_of
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, normal_cdf, total


def option_on(law: Approximation, sign: float, strike: Expression, name: str) -> FeatureMap:
    """A call or put on what has that law, at a strike that is already discounted."""
    deviation = law.smile(strike)
    prices = (
        p.weight * black(sign, law.forward * p.growth, strike, p.smile(strike)) for p in law.parts
    )
    return FeatureMap(
        name=name,
        coordinates=_moneyness(law, strike) | law.shape,
        formula=_formula(law),
        baseline=total(prices),
        scale=law.departure * time_value(law.forward, strike, deviation),
    )


def _moneyness(law: Approximation, strike: Expression) -> dict[str, Expression]:
    """Near expiry a law with jumps has a narrow core, which the whole law's deviation hides."""
    found = {"moneyness": compress(log_ratio(law.forward, strike) / law.smile(strike))}
    for core in law.mixture[:1]:
        distance = log_ratio(law.forward * core.growth, strike) / core.smile(strike)
        found["core_moneyness"] = compress(distance)
    return found


def _formula(law: Approximation) -> str:
    return "Black-Scholes " + (
        "on a mixture of lognormals" if law.mixture else "at an effective variance"
    )


def vanilla(terms: Terms) -> FeatureMap:
    law = approximation_of(terms)
    return option_on(law, terms.sign, terms["strike"] * law.discount, "european")


def carry(terms: Terms, law: Approximation) -> dict[str, Expression]:
    """The coordinates that a contract needs besides, if it looks at the spot before maturity."""
    growth = (terms["rate"] - terms["dividend_yield"]) * terms["maturity"]
    return {"carry": compress(growth / law.deviation)} | law.timing


def cash(terms: Terms) -> FeatureMap | None:
    """A digital or a corridor."""
    law, sides = approximation_of(terms), {"lower": 1.0, "upper": -1.0}
    ends = {
        side: _ends_beyond(law, terms[side], sign) for side, sign in sides.items() if side in terms
    }
    if not ends:
        return None
    chance = total(chance for _, chance in ends.values()) - (len(ends) - 1)
    names = ["above_lower", "above_upper"] if len(ends) == 2 else ["moneyness"]
    return _bet(
        terms, law, chance, {n: end[0] for n, end in zip(names, ends.values(), strict=True)}
    )


def _ends_beyond(
    law: Approximation, level: Expression, sign: float
) -> tuple[Expression, Expression]:
    """How many deviations the forward is above `level`, and the chance of ending on that side."""
    strike, chances = level * law.discount, []
    for weight, growth, smile in law.parts:
        deviation = smile(strike)
        d = log_ratio(law.forward * growth, strike) / deviation - deviation / 2
        chances.append(weight * normal_cdf(sign * d))
    return log_ratio(law.forward, strike) / law.smile(strike), total(chances)


def _bet(
    terms: Terms, law: Approximation, chance: Expression, distances: dict[str, Expression]
) -> FeatureMap:
    prize = terms["payout"] * law.discount
    return FeatureMap(
        name="digital",
        coordinates={name: compress(distance) for name, distance in distances.items()} | law.shape,
        formula=_formula(law),
        baseline=prize * chance,
        scale=prize * law.departure * sum(map(fade, distances.values())),
    )
