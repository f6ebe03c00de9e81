"""A spot at maturity, as a lognormal and the few numbers by which it differs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from surrogate.coordinates.functions import log_ratio, root
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift


class Component(NamedTuple):
    """With probability `weight`, a lognormal whose forward is `growth` times the whole's."""

    weight: Expression
    growth: Expression
    smile: Callable[[Expression], Expression]


@dataclass(frozen=True, kw_only=True)
class Distribution:
    """The terminal distribution of a spot, as far as a closed-form baseline needs it.

    Attributes:
        discount: Today's value of 1 paid at maturity.
        forward: Today's value of the asset delivered at maturity.
        total_vol: The standard deviation of the log of the spot at maturity.
        smile: Black's total volatility for the model's price, by discounted strike.
        departure: How far from lognormal the spot is, from about 0 to 1.
        shape: The dimensionless numbers which, with moneyness, settle every European price.
        timing: The numbers that matter as well to a contract that looks at earlier dates.
        black_scholes: Whether the model is just that.
        sure_of_forward: False if the forward rests on a drift that has not been looked into.
        mixture: Lognormals that together come nearer than one does, if it has jumps.
    """

    discount: Expression
    forward: Expression
    total_vol: Expression
    smile: Callable[[Expression], Expression]
    departure: Expression = field(default_factory=lambda: lift(1.0))
    shape: dict[str, Expression] = field(default_factory=dict)
    timing: dict[str, Expression] = field(default_factory=dict)
    black_scholes: bool = False
    sure_of_forward: bool = True
    mixture: tuple[Component, ...] = ()

    @property
    def parts(self) -> tuple[Component, ...]:
        return self.mixture or (Component(lift(1.0), lift(1.0), self.smile),)

    def growth(self, spot: Expression) -> Expression:
        """The log of the forward over `spot`."""
        return log_ratio(self.forward, spot * self.discount)


def lognormal(terms: Terms, variance: Expression, **shape: Expression) -> Distribution:
    """A lognormal with the market's forward and discount, and a total variance of `variance`."""
    total_vol = root(variance)
    return Distribution(
        discount=exp(-terms.rT),
        forward=terms["spot"] * exp(-terms.qT),
        total_vol=total_vol,
        smile=lambda _: total_vol,
        shape={"total_volatility": total_vol, **shape},
    )
