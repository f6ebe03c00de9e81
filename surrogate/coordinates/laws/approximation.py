"""A spot at maturity, as a lognormal and the few numbers by which it differs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from surrogate.coordinates.functions import root
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift


class Part(NamedTuple):
    """With probability `weight`, a lognormal whose forward is `growth` times the whole law's."""

    weight: Expression
    growth: Expression
    smile: Callable[[Expression], Expression]


@dataclass(frozen=True, kw_only=True)
class Approximation:
    """What a closed-form baseline needs of a model.

    Attributes:
        discount: Today's value of 1 paid at maturity.
        forward: Today's value of the asset delivered at maturity.
        deviation: Of the log of the spot at maturity.
        smile: The deviation at which Black's formula nears the model's price, by discounted strike.
        departure: How far from lognormal the law is, from about 0 to 1.
        shape: The dimensionless numbers which, with moneyness, settle every European price.
        timing: Those that matter as well to a contract that looks at earlier dates.
        black_scholes: Whether the model is just that.
        sure_of_forward: False if the forward rests on a drift that has not been looked into.
        mixture: Lognormals that together come nearer the law than one does, if it has jumps.
    """

    discount: Expression
    forward: Expression
    deviation: Expression
    smile: Callable[[Expression], Expression]
    departure: Expression = field(default_factory=lambda: lift(1.0))
    shape: dict[str, Expression] = field(default_factory=dict)
    timing: dict[str, Expression] = field(default_factory=dict)
    black_scholes: bool = False
    sure_of_forward: bool = True
    mixture: tuple[Part, ...] = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.mixture or (Part(lift(1.0), lift(1.0), self.smile),)


def lognormal(terms: Terms, variance: Expression, **shape: Expression) -> Approximation:
    """With the market's forward and discount, and a total variance of `variance`."""
    deviation, time = root(variance), terms["maturity"]
    return Approximation(
        discount=exp(-terms["rate"] * time),
        forward=terms["spot"] * exp(-terms["dividend_yield"] * time),
        deviation=deviation,
        smile=lambda _: deviation,
        shape={"deviation": deviation, **shape},
    )
