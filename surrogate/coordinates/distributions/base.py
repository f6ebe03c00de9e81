"""A spot at maturity, as a lognormal and the few numbers by which it differs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from surrogate.coordinates.functions import black, density, log_ratio, root
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, normal_cdf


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
        slope: Its derivative in the log of the strike, where the smile is the model's own.
        exact: Whether `put` and `chance_above` are the model's own values.
        departure: How far from lognormal the spot is, from about 0 to 1.
        shape: The dimensionless numbers which, with moneyness, settle every European price.
        timing: The numbers that matter as well to a contract that looks at earlier dates.
        tilt: The means until then of a moved surface's moves of skew and curvature.
        remoteness: How unlike a market such a surface and its spot are; about 1 if very much.
        black_scholes: Whether the model is just that.
        sure_of_forward: False if the forward rests on a drift that has not been looked into.
        mixture: Lognormals that together come nearer than one does, if it has jumps.
    """

    discount: Expression
    forward: Expression
    total_vol: Expression
    smile: Callable[[Expression], Expression]
    slope: Callable[[Expression], Expression] | None = None
    exact: bool = False
    departure: Expression = field(default_factory=lambda: lift(1.0))
    shape: dict[str, Expression] = field(default_factory=dict)
    timing: dict[str, Expression] = field(default_factory=dict)
    tilt: dict[str, Expression] = field(default_factory=dict)
    remoteness: Expression = field(default_factory=lambda: lift(0.0))
    black_scholes: bool = False
    sure_of_forward: bool = True
    mixture: tuple[Component, ...] = ()

    @property
    def parts(self) -> tuple[Component, ...]:
        return self.mixture or (Component(lift(1.0), lift(1.0), self.smile),)

    def above(self, strike: Expression) -> Expression:
        """Black's d2: how many standard deviations the spot is above a discounted strike."""
        return log_ratio(self.forward, strike) / self.smile(strike) - self.smile(strike) / 2

    def chance_above(self, strike: Expression) -> Expression:
        """The chance of ending above a discounted strike, which is minus a call's slope in it."""
        d2 = self.above(strike)
        return normal_cdf(d2) - (density(d2) * self.slope(strike) if self.slope else 0)

    def put(self, strike: Expression) -> Expression:
        return black(-1.0, self.forward, strike, self.smile(strike))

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
