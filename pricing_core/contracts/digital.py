"""Cash-or-nothing options."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.parameters import CallOrPut, Payout, Strike
from pricing_core.contracts.payoffs import CashPayoff


@dataclass(frozen=True, kw_only=True)
class Digital(Contract):
    """Pays `payout` if the spot ends above the strike (a call), or else (a put)."""

    option: CallOrPut
    strike: Strike
    payout: Payout = 1.0

    family = "digital"
    scalable = verified = piecewise_linear = never_negative = True

    def payoff(self, spot: Array) -> Array:
        return np.where((spot > self.strike) == (self.option == "call"), self.payout, 0.0)

    @property
    def standard_payoff(self) -> CashPayoff:
        if self.option == "call":
            return CashPayoff(self.payout, lower=self.strike)
        return CashPayoff(self.payout, upper=self.strike)

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return (self.strike,)
