"""A bet that the spot stays between two levels."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.arrays import Array
from pricing_core.contracts.base import Barriers, Contract
from pricing_core.contracts.parameters import LOWER, UPPER, Payout, check_order
from pricing_core.contracts.payoffs import CashPayoff
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class DoubleNoTouch(Contract):
    """Pays `payout` at maturity if the spot never touched `lower` or `upper`."""

    lower: Annotated[Money, LOWER]
    upper: Annotated[Money, UPPER]
    payout: Payout = 1.0

    family = "double_no_touch"
    scalable = verified = piecewise_linear = never_negative = True

    def validate(self) -> None:
        check_order(self.lower, self.upper)

    def payoff(self, spot: Array) -> Array:
        return CashPayoff(self.payout)(spot)

    @property
    def standard_payoff(self) -> CashPayoff:
        return CashPayoff(self.payout)

    @property
    def barriers(self) -> Barriers:
        return Barriers(self.lower, self.upper, "out", 0.0)
