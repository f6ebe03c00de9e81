"""Vanillas that are knocked in or out."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.cash import Cash
from pricing_core.contracts.monitored import Monitored
from pricing_core.contracts.parameters import LOWER, UPPER, CallOrPut, Strike, check_order
from pricing_core.contracts.path_facts import Barriers, DiscreteBarriers
from pricing_core.contracts.payoffs import VanillaPayoff, intrinsic
from pricing_core.contracts.vanilla import Vanilla
from pricing_core.errors import InputError
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Barrier(Monitored):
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
        super().validate()
        if self.lower is None and self.upper is None:
            raise InputError("a barrier contract has no level; give lower, upper or both")
        check_order(self._levels.lower, self._levels.upper)

    def payoff(self, spot: Array) -> Array:
        return intrinsic(self.option, spot, self.strike)

    @property
    def standard_payoff(self) -> VanillaPayoff:
        return VanillaPayoff(self.option, self.strike)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.strike,)

    @property
    def barriers(self) -> Barriers | None:
        return self._levels if self._continuous else None

    @property
    def discrete_barriers(self) -> DiscreteBarriers | None:
        return self._discrete(self._levels)

    def aged(self, years: float, *spots: float) -> Contract:
        if self.standard_payoff is None:  # a subclass has a payoff of its own
            return self._still_watching(years) or self
        knocked_in = self.knock == "in" and self._has_looked(years) and self._levels.touched(*spots)
        if not knocked_in and (watching := self._still_watching(years)):
            return watching
        if knocked_in or self.knock == "out":
            return Vanilla(option=self.option, strike=self.strike, maturity=self.maturity - years)
        return Cash(payout=self.rebate, maturity=self.maturity - years)

    @property
    def _levels(self) -> Barriers:
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        return Barriers(lower, upper, self.knock, self.rebate)
