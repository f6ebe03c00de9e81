"""A sure amount, which is what is left of some contracts once their last date has passed."""

from dataclasses import dataclass

from pricing_core.contracts.base import Contract
from pricing_core.contracts.parameters import Payout
from pricing_core.contracts.payoffs import CashPayoff


@dataclass(frozen=True, kw_only=True)
class Cash(Contract):
    """Pays `payout` at maturity."""

    payout: Payout

    scalable = verified = piecewise_linear = never_negative = True

    @property
    def standard_payoff(self) -> CashPayoff:
        return CashPayoff(self.payout)
