"""A bet that the spot stays between two levels."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.cash import Cash
from pricing_core.contracts.monitored import Monitored
from pricing_core.contracts.parameters import LOWER, UPPER, Payout, check_order
from pricing_core.contracts.path_facts import Barriers, DiscreteBarriers
from pricing_core.contracts.payoffs import CashPayoff
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class DoubleNoTouch(Monitored):
    """Pays `payout` at maturity if the spot never touched `lower` or `upper`."""

    lower: Annotated[Money, LOWER]
    upper: Annotated[Money, UPPER]
    payout: Payout = 1.0

    family = "double_no_touch"
    scalable = verified = piecewise_linear = never_negative = True

    def validate(self) -> None:
        super().validate()
        check_order(self.lower, self.upper)

    def payoff(self, spot: Array) -> Array:
        return CashPayoff(self.payout)(spot)

    @property
    def standard_payoff(self) -> CashPayoff:
        return CashPayoff(self.payout)

    @property
    def barriers(self) -> Barriers | None:
        return Barriers(self.lower, self.upper, "out", 0.0) if self._continuous else None

    @property
    def discrete_barriers(self) -> DiscreteBarriers | None:
        return self._discrete(Barriers(self.lower, self.upper, "out", 0.0))

    def aged(self, years: float, *spots: float) -> Contract:
        return self._still_watching(years) or Cash(
            payout=self.payout, maturity=self.maturity - years
        )
