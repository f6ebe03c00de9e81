"""Vanillas that are knocked in or out."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import (
    Barriers,
    Contract,
)
from pricing_core.contracts.parameters import (
    LOWER,
    UPPER,
    CallOrPut,
    Strike,
    check_order,
)
from pricing_core.contracts.payoffs import (
    VanillaPayoff,
    intrinsic,
)
from pricing_core.errors import InputError
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Barrier(Contract):
    """A European vanilla that is knocked in or out when the spot touches `lower` or `upper`.

    A knock-out pays `rebate` at the hit. A knock-in that is never hit pays it at maturity.
    """

    option: CallOrPut
    strike: Strike
    knock: Annotated[Literal["in", "out"], About('or "in"', "out", ambiguous="barrier_type")]
    lower: Annotated[Money | None, LOWER] = None
    upper: Annotated[
        Money | None, replace(UPPER, meaning="give lower, upper or both", rare=True)
    ] = None
    rebate: Annotated[Money, About("out: paid at the hit; in: paid at maturity", 0)] = 0.0

    family = "barrier"
    scalable = verified = piecewise_linear = never_negative = True

    def validate(self) -> None:
        if self.lower is None and self.upper is None:
            raise InputError("a barrier contract has no level; give lower, upper or both")
        check_order(self.barriers.lower, self.barriers.upper)

    def payoff(self, spot: Array) -> Array:
        return intrinsic(self.option, spot, self.strike)

    @property
    def standard_payoff(self) -> VanillaPayoff:
        return VanillaPayoff(self.option, self.strike)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.strike,)

    @property
    def barriers(self) -> Barriers:
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        return Barriers(lower, upper, self.knock, self.rebate)
