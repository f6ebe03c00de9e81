"""Cash-or-nothing options."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract, Option
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Digital(Contract):
    """Pays `payout` if the spot ends above the strike (a call), or else (a put)."""

    option: Option
    strike: Money
    payout: Money = 1.0

    family = "digital"
    scalable = True

    def payoff(self, spot: Array) -> Array:
        return np.where((spot > self.strike) == (self.option == "call"), self.payout, 0.0)

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return (self.strike,)
