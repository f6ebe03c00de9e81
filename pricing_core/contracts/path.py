"""Contracts that watch the spot on its way."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing_core.arrays import Array
from pricing_core.contracts.base import (
    Average,
    Barriers,
    Contract,
    DateCount,
    Extremum,
    Option,
    check_order,
    even_dates,
    intrinsic,
)
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class DoubleNoTouch(Contract):
    """Pays `payout` at maturity if the spot never touched `lower` or `upper`."""

    lower: Money
    upper: Money
    payout: Money = 1.0

    family = "double_no_touch"
    scalable = True

    def validate(self) -> None:
        check_order(self.lower, self.upper)

    def payoff(self, spot: Array) -> Array:
        return np.full_like(spot, self.payout, dtype=float)

    @property
    def barriers(self) -> Barriers:
        return Barriers(self.lower, self.upper, "out", 0.0)


@dataclass(frozen=True, kw_only=True)
class Barrier(Contract):
    """A European vanilla that is knocked in or out when the spot touches `lower` or `upper`.

    A knock-out pays `rebate` at the hit. A knock-in that is never hit pays it at maturity.
    """

    option: Option
    strike: Money
    knock: Literal["in", "out"]
    lower: Money | None = None
    upper: Money | None = None
    rebate: Money = 0.0

    family = "barrier"
    scalable = True

    def validate(self) -> None:
        if self.lower is None and self.upper is None:
            raise InputError("a barrier contract has no level; give lower, upper or both")
        check_order(self.barriers.lower, self.barriers.upper)

    def payoff(self, spot: Array) -> Array:
        return intrinsic(self.option, spot, self.strike)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.strike,)

    @property
    def barriers(self) -> Barriers:
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        return Barriers(lower, upper, self.knock, self.rebate)


@dataclass(frozen=True, kw_only=True)
class Asian(Contract):
    """A call or put on the average of `fixings` evenly spaced spots, the last at maturity."""

    option: Option
    strike: Money
    fixings: DateCount
    average: Literal["arithmetic", "geometric"] = "arithmetic"

    family = "asian"
    scalable = True

    def payoff(self, spot: Array, average: Array) -> Array:
        return intrinsic(self.option, average, self.strike)

    @property
    def observation(self) -> Average:
        return Average(even_dates(self.maturity, self.fixings), self.average == "geometric")


@dataclass(frozen=True, kw_only=True)
class Lookback(Contract):
    """With a strike, a call on the highest spot or a put on the lowest.

    Without one the strike floats: a call buys at the lowest spot, and a put sells at the highest.
    `extremum` is that highest or lowest spot so far, by default today's.
    """

    option: Option
    strike: Money | None = None
    extremum: Money | None = None

    family = "lookback"
    scalable = True

    def payoff(self, spot: Array, extremum: Array) -> Array:
        if self.strike is None:
            return intrinsic(self.option, spot, extremum)
        return intrinsic(self.option, extremum, self.strike)

    @property
    def observation(self) -> Extremum:
        return Extremum((self.option == "call") == (self.strike is not None), self.extremum)

    def check_model(self, model: Model) -> None:
        super().check_model(model)
        highest, so_far = self.observation
        (spot,) = model.spots
        if so_far is not None and (so_far < spot if highest else so_far > spot):
            side, which = ("below", "highest") if highest else ("above", "lowest")
            raise InputError(
                f"extremum is {so_far:g}, {side} the spot of {spot:g}; this lookback needs the "
                f"{which} spot so far, today's included"
            )
