"""Vanillas that are knocked in or out."""

import math
from dataclasses import dataclass
from typing import Literal

from pricing_core.arrays import Array
from pricing_core.contracts.base import (
    Barriers,
    Contract,
    Option,
    check_order,
    intrinsic,
)
from pricing_core.errors import InputError
from pricing_core.rules import Money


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
