"""The worst of a note's assets, at one date."""

from collections.abc import Sequence
from functools import reduce
from operator import mul

from surrogate.coordinates.baskets import worst_of
from surrogate.coordinates.distributions import Distribution, distribution_of
from surrogate.coordinates.distributions.assets import Assets
from surrogate.coordinates.functions import saturate
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    Term,
    exp,
    normal_cdf,
    total,
)


class Worst:
    """The spot that triggers, at one date. Of several `assets` it is taken to be lognormal."""

    def __init__(self, terms: Terms, assets: Assets | None, time: Expression) -> None:
        if not assets:
            self.terminal = distribution_of(terms.but(maturity=time))
            self.each = [(self.terminal, 1.0)]
            return
        assets, scales = assets.at(time), terms.of_contract("trigger_scales")
        forward, vol = worst_of(assets, scales)
        self.terminal = Distribution(
            discount=assets.discount, forward=forward, total_vol=vol, smile=lambda _: vol
        )
        self.each = list(zip(assets.marginals, scales, strict=True))

    def above(self, level: Term) -> Expression:
        """How many standard deviations the worst asset is above the level."""
        return self.terminal.above(self.terminal.discount * level)

    def chance(self, level: Term) -> Expression:
        return self.terminal.chance_above(self.terminal.discount * level)

    def chances(self, name: str, level: Term) -> dict[str, Expression]:
        """The product and the sum of each asset's chance of ending above the level."""
        chances = list(map(normal_cdf, self.each_above(level)))
        return {f"all_{name}": reduce(mul, chances), f"count_{name}": total(chances)}

    def pooled(self, values: Sequence[Expression], level: Term, tilt: float) -> Expression:
        """The mean of a value for each asset, weighted by its distance above the level."""
        weights = [exp(tilt * saturate(distance, 30)) for distance in self.each_above(level)]
        return total(map(mul, weights, values)) / total(weights)

    @property
    def total_vols(self) -> list[Expression]:
        return [marginal.total_vol for marginal, _ in self.each]

    def each_above(self, level: Term) -> list[Expression]:
        """How many standard deviations each asset is above the level."""
        return [each.above(each.discount * level / scale) for each, scale in self.each]
