"""The feature map of a basket or a spread of lognormal assets.

Matching two moments is from Levy 1992, "Pricing European average rate currency options".
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

from pricing_core import MultiAsset
from surrogate.coordinates.european import option_on
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import TINY, root
from surrogate.coordinates.laws import Approximation
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, expm1, log, maximum, minimum, total

MOST_ASSETS = 8
"""With more, the pairs of assets outnumber any inputs that a study would vary."""


def are_lognormal(terms: Terms) -> bool:
    """Whether the assets are, and have their parameters under the names that `MultiAsset` has."""
    model = terms.model
    return (
        isinstance(model, MultiAsset)
        and bool(model.standard_diffusion)
        and not (model.jumps or terms.has_dividends)
    )


@dataclass(frozen=True)
class Assets:
    """Today's value of each asset delivered at maturity, and the two legs of a basket of them."""

    terms: Terms

    @property
    def numbers(self) -> range:
        return range(1, len(self.terms.model.spots) + 1)

    @cached_property
    def discount(self) -> Expression:
        return exp(-self.terms["rate"] * self.terms["maturity"])

    @cached_property
    def spots(self) -> list[Expression]:
        return [self.terms.item("spot", i) for i in self.numbers]

    @cached_property
    def forwards(self) -> list[Expression]:
        time, yields = self.terms["maturity"], self.each("dividend_yield")
        return [spot * exp(-q * time) for spot, q in zip(self.spots, yields, strict=True)]

    def each(self, name: str) -> list[Expression]:
        return [self.terms.item(name, i) for i in self.numbers]

    def leg(self, side: float, values: list[Expression], cash: Expression) -> list[Expression]:
        """What is received (1) or paid (-1) by a call: each asset, and last the strike."""
        weights = [*self.each("weight"), -self.terms["strike"]]
        return [maximum(side * w, 0) * x for w, x in zip(weights, [*values, cash], strict=True)]


def basket(terms: Terms) -> FeatureMap:
    """The exchange of one leg for the other, each a lognormal with the leg's first two moments."""
    assets, time = Assets(terms), terms["maturity"]
    long, short = (assets.leg(side, assets.forwards, assets.discount) for side in (1, -1))
    bought, sold = ([part / (total(leg) + TINY) for part in leg] for leg in (long, short))
    deviations = [volatility * root(time) for volatility in assets.each("volatility")]

    def covariance(a: list[Expression], b: list[Expression]) -> Expression:
        excess = total(
            a[i - 1] * b[j - 1] * expm1(minimum(pair(i, j), 100))
            for i, j in product(assets.numbers, repeat=2)
        )
        return log(1 + excess)

    def pair(i: int, j: int) -> Expression:
        both = deviations[i - 1] * deviations[j - 1]
        return both if i == j else both * terms.item("correlation", i, j)

    variance = covariance(bought, bought) + covariance(sold, sold) - 2 * covariance(bought, sold)
    deviation = root(maximum(variance, 0))
    shape = {"deviation": deviation}
    for i in assets.numbers:
        shape[f"share_{i}"] = bought[i - 1] - sold[i - 1]
        shape[f"risk_{i}"] = deviations[i - 1] / (deviation + deviations[i - 1] / 4)
    for i, j in combinations(assets.numbers, 2):
        shape[f"correlation_{i}_{j}"] = terms.item("correlation", i, j)
    law = Approximation(
        discount=assets.discount,
        forward=total(long),
        deviation=deviation,
        smile=lambda _: deviation,
        departure=root(total(each**2 for each in deviations)),
        shape=shape,
    )
    feature_map = option_on(law, terms.sign, total(short), "basket")
    feature_map = replace(feature_map, formula="Black-Scholes on legs with matched moments")
    if not terms.contract.exercisable_early:
        return feature_map
    flows = {"interest": terms["rate"] * time}
    flows |= {f"yield_{i}": q * time for i, q in enumerate(assets.each("dividend_yield"), 1)}
    premium = total(long + short) * root(total(flow**2 for flow in flows.values()))
    dates = terms.inputs("exercise_count") | (
        terms.inputs("maturity") if "exercise_times" in terms or terms.has_curves else {}
    )
    coordinates = {**feature_map.coordinates, **flows, **dates}
    return replace(feature_map, coordinates=coordinates, scale=feature_map.scale + premium)
