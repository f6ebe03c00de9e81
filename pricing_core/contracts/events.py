"""What a contract does on a date.

A dividend of the same date is paid first. The events then follow in the contract's order, and the
payoff comes last.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Array


@dataclass(frozen=True)
class Exercise:
    """The holder may take the payoff, and end the contract."""

    time: float


@dataclass(frozen=True)
class Payment:
    """`amount` is paid if the spot is from `lower` to `upper`. If it `ends`, nothing more is.

    With `memory`, an amount that is missed is owed, and comes with the next such one that is due.
    With several assets, the spot is the contract's `triggering_spot`.
    """

    time: float
    amount: float
    lower: float = -math.inf
    upper: float = math.inf
    ends: bool = False
    memory: bool = False

    def is_due(self, spot: Array) -> NDArray[np.bool_]:
        return (spot >= self.lower) & (spot <= self.upper)

    @property
    def levels(self) -> tuple[float, ...]:
        """The spots at which it starts or stops being due."""
        return tuple(level for level in (self.lower, self.upper) if math.isfinite(level))


Event: TypeAlias = Exercise | Payment
