"""Feature maps of contracts that pay on one number: the last spot, or an average of spots."""

from dataclasses import replace

from pricing_core import Average
from pricing_core.contracts.base import even_dates
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import (
    black,
    compress,
    fade,
    log_ratio,
    mean_decay,
    time_value,
)
from surrogate.coordinates.laws import Approximation, approximation_of
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, normal_cdf, sqrt, total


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


def has_even_fixings(terms: Terms) -> bool:
    """Whether the contract averages over its `fixings`, evenly spaced up to maturity."""
    average, maturity = terms.contract.observation, terms.contract.maturity
    if not (isinstance(average, Average) and "fixings" in terms):
        return False
    return average.dates == even_dates(maturity, getattr(terms.contract, "fixings", 0))


def is_geometric(terms: Terms) -> bool:
    return isinstance(average := terms.contract.observation, Average) and average.geometric


def average_forward(terms: Terms, law: Approximation) -> Expression:
    """Today's value of the arithmetic average, paid at maturity, if rates are constant."""
    growth = log_ratio(law.forward, terms["spot"] * law.discount)
    return law.forward * mean_decay(growth) / mean_decay(growth / terms["fixings"])


def asian(terms: Terms) -> FeatureMap:
    """A vanilla on the average, whose law is near that of the spot at the mean fixing date."""
    law, fixings = approximation_of(terms), terms["fixings"]
    mean_date = (fixings + 1) / (2 * fixings)
    early = approximation_of(terms.but(maturity=terms["maturity"] * mean_date))
    narrowing = sqrt((2 * fixings + 1) / (3 * fixings))
    forward = average_forward(terms, law)
    if is_geometric(terms):
        drag = early.deviation**2 * (1 - narrowing**2) / 2
        forward = early.forward / early.discount * law.discount * exp(-drag)
    strike = terms["strike"] * law.discount
    average = replace(
        early,
        forward=forward,
        mixture=(),
        smile=lambda level: narrowing * early.smile(level * early.forward / (forward + 1e-30)),
        departure=early.departure + early.deviation,
        shape=early.shape | carry(terms, law) | terms.inputs("fixings"),
    )
    feature_map = option_on(average, terms.sign, strike, "asian")
    return replace(feature_map, formula="Black-Scholes on a lognormal average")
