"""A bet on where the spot ends."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.parameters import LOWER, UPPER, Payout, check_order
from pricing_core.contracts.payoffs import CashPayoff
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Corridor(Contract):
    """Pays `payout` if the spot ends above `lower` and not above `upper`."""

    lower: Annotated[Money, LOWER]
    upper: Annotated[Money, UPPER]
    payout: Payout = 1.0

    family = "corridor"
    scalable = verified = piecewise_linear = never_negative = True

    def validate(self) -> None:
        check_order(self.lower, self.upper)

    def payoff(self, spot: Array) -> Array:
        return CashPayoff(self.payout, self.lower, self.upper)(spot)

    @property
    def standard_payoff(self) -> CashPayoff:
        return CashPayoff(self.payout, self.lower, self.upper)

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return self.lower, self.upper
