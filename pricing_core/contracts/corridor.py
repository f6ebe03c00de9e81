"""A bet on where the spot ends."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract, check_order
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Corridor(Contract):
    """Pays `payout` if the spot ends above `lower` and not above `upper`."""

    lower: Money
    upper: Money
    payout: Money = 1.0

    family = "corridor"
    scalable = True

    def validate(self) -> None:
        check_order(self.lower, self.upper)

    def payoff(self, spot: Array) -> Array:
        return np.where((spot > self.lower) & (spot <= self.upper), self.payout, 0.0)

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return self.lower, self.upper
