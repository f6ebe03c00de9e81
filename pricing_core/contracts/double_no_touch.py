"""A bet that the spot stays between two levels."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.contracts.base import (
    Barriers,
    Contract,
    check_order,
)
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class DoubleNoTouch(Contract):
    """Pays `payout` at maturity if the spot never touched `lower` or `upper`."""

    lower: Money
    upper: Money
    payout: Money = 1.0

    family = "double_no_touch"
    scalable = True

    def validate(self) -> None:
        check_order(self.lower, self.upper)

    def payoff(self, spot: Array) -> Array:
        return np.full_like(spot, self.payout, dtype=float)

    @property
    def barriers(self) -> Barriers:
        return Barriers(self.lower, self.upper, "out", 0.0)
