"""How accurate a price and its Greeks must be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing_core import Average, Contract, Model
from pricing_core.arrays import Array, Field
from pricing_core.plain_options import PlainOptions
from solvers.mesh.time_steps import MANY_DATES

DELTA_TOLERANCE, GAMMA_TOLERANCE = 1e-4, 5e-3
"""The errors allowed, as shares of each Greek's natural size."""

_LEAST_GAMMA = 0.1
"""Far from the money gamma vanishes, and its natural size is this share of its greatest."""
_NORMAL_PEAK = 0.4


def default_tolerance(model: Model, contract: Contract) -> float:
    """1e-5 of the contract's size; 1e-4 with three factors, and for an autocallable."""
    return contract.size(model) * max(1e-4 * (len(model.factors) >= 3), contract.usual_accuracy)


def has_many_dates(contract: Contract) -> bool:
    """Whether the contract restarts from a jump so often that a fine solve is costly."""
    return len(contract.dates_watched) > MANY_DATES and not isinstance(
        contract.observation, Average
    )


def label_tolerance(model: Model, contract: Contract) -> float:
    """The tolerance of labels: what takes about ten milliseconds, or twice that with exercise."""
    if has_many_dates(contract):
        return 2 * default_tolerance(model, contract)
    if len(model.factors) == 1:
        return default_tolerance(model, contract) / (2 if model.jumps else 10)
    return default_tolerance(model, contract) * (3 if contract.american else 0.5)


@dataclass(frozen=True)
class Tolerance:
    """The errors allowed in a price. For many problems at once, each number is an array.

    Attributes:
        size: The contract's.
        spots: Those that the rows of a reading are for: today's, unless it is read at others.
        price: An absolute error.
        looseness: What the Greeks' tolerances are multiplied by.
        is_binary: Whether the size is a fixed payout, and not a strike.
    """

    size: Any
    spots: Sequence[float] | Array
    price: Any
    looseness: Any
    is_binary: bool = False

    @classmethod
    def of(cls, model: Model, contract: Contract, price: float | None, greeks: bool) -> "Tolerance":
        size = contract.size(model)
        looseness = _looseness(price or contract.usual_accuracy * size, size, greeks)
        binary = bool(contract.discontinuities or (contract.knock_levels and not contract.kinks))
        allowed = price or default_tolerance(model, contract)
        return cls(size, model.spots, allowed, float(looseness), binary)

    @classmethod
    def of_many(cls, options: PlainOptions, price: float | None, greeks: bool) -> "Tolerance":
        size = options["size"]
        allowed = np.full(size.shape, price or options["usual_accuracy"] * size)
        return cls(size, options["spot"], allowed, _looseness(allowed, size, greeks))

    def halved(self) -> "Tolerance":
        return replace(self, price=self.price / 2, looseness=self.looseness / 2)

    def allowed(self, nearby: Array, deviation: Field) -> Array:
        """The errors allowed, as [row, PRICE to GAMMA].

        Args:
            nearby: The largest that each is near today's spots, in the same shape.
            deviation: The standard deviation of the log of a spot at maturity.
        """
        allowed, size = np.full(nearby.shape, math.inf), self.size
        allowed[:, 0] = self.price
        if isinstance(self.looseness, float) and self.looseness == math.inf:
            return allowed
        spread = np.where(self.spots, self.spots, size) * deviation
        slope = (
            _NORMAL_PEAK * size / spread if self.is_binary else size / np.maximum(self.spots, size)
        )
        least_gamma = _LEAST_GAMMA * _NORMAL_PEAK * slope / spread
        allowed[:, 1] = self.looseness * DELTA_TOLERANCE * np.maximum(nearby[:, 1], slope)
        allowed[:, 2] = self.looseness * GAMMA_TOLERANCE * np.maximum(nearby[:, 2], least_gamma)
        return allowed


def _looseness(price: Field, size: Field, greeks: bool) -> Any:
    """Who asks for a price rougher than 1e-5 of its size gets rougher Greeks, in proportion."""
    return np.maximum(price / (1e-5 * size), 1.0) if greeks else math.inf
