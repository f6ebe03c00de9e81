"""The standard payoffs, which have formulas, financial coordinates and no-arbitrage bounds.

Each is straight between its kinks and never negative, and is called as `Contract.payoff` is.
"""

import math
from functools import reduce
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pricing_core.arrays import Array, Field

Option = Literal["call", "put"]


def sign_of(option: Option) -> float:
    return 1.0 if option == "call" else -1.0


def intrinsic(option: Option, level: Field, strike: Field) -> Array:
    """What a call or a put on `level` pays."""
    return np.maximum(level - strike if option == "call" else strike - level, 0.0)


class VanillaPayoff(NamedTuple):
    """A call or put on the spot, or on what the contract observes or is written on."""

    option: Option
    strike: float

    def __call__(self, *state: Array) -> Array:
        return intrinsic(self.option, state[-1], self.strike)


class FloatingStrikePayoff(NamedTuple):
    """A call or put on the spot, struck at what the contract observes."""

    option: Option

    def __call__(self, spot: Array, observed: Array) -> Array:
        return intrinsic(self.option, spot, observed)


class ForwardStartPayoff(NamedTuple):
    """A call or put on the spot, struck at `moneyness` times what the contract observes."""

    option: Option
    moneyness: float

    def __call__(self, spot: Array, observed: Array) -> Array:
        return intrinsic(self.option, spot, self.moneyness * observed)


class CashPayoff(NamedTuple):
    """`amount`, if the spot ends above `lower` and not above `upper`. None is no limit."""

    amount: float
    lower: float | None = None
    upper: float | None = None

    def __call__(self, spot: Array) -> Array:
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        return np.where((spot > lower) & (spot <= upper), self.amount, 0.0)


class BasketPayoff(NamedTuple):
    """A call or put on the weighted sum of the spots."""

    option: Option
    strike: float
    weights: tuple[float, ...]

    def __call__(self, *spots: Array) -> Array:
        level = sum(weight * spot for weight, spot in zip(self.weights, spots, strict=True))
        return intrinsic(self.option, level, self.strike)


class RainbowPayoff(NamedTuple):
    """A call or put on the highest (`best`) or lowest (`worst`) of the spots."""

    option: Option
    strike: float
    on: Literal["best", "worst"]

    def __call__(self, *spots: Array) -> Array:
        level = reduce(np.maximum if self.on == "best" else np.minimum, spots)
        return intrinsic(self.option, level, self.strike)


class RedemptionPayoff(NamedTuple):
    """`notional`, or where the least of spot / initial is below `protection`, that share of it."""

    notional: float
    initials: tuple[float, ...]
    protection: float

    def __call__(self, *spots: Array) -> Array:
        worst = reduce(np.minimum, map(np.divide, spots, self.initials))
        return self.notional * np.where(worst >= self.protection, 1.0, worst)


Payoff: TypeAlias = (
    VanillaPayoff
    | FloatingStrikePayoff
    | ForwardStartPayoff
    | CashPayoff
    | BasketPayoff
    | RainbowPayoff
    | RedemptionPayoff
)
