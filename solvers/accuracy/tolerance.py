"""How accurate a price and its Greeks must be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing_core import Average, Contract, Model
from pricing_core.arrays import Array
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
    """The errors allowed in the price of `contract` under `model`.

    Attributes:
        spots: Those that the rows of a reading are for: today's, unless it is read at others.
        price: An absolute error.
        looseness: What the Greeks' tolerances are multiplied by.
    """

    model: Model
    contract: Contract
    spots: Sequence[float]
    price: float
    looseness: float

    @classmethod
    def of(cls, model: Model, contract: Contract, price: float | None, greeks: bool) -> "Tolerance":
        """Who asks for a price rougher than 1e-5 of its size gets rougher Greeks, in proportion."""
        size = contract.size(model)
        usual = price or contract.usual_accuracy * size
        looseness = max(usual / (1e-5 * size), 1.0) if greeks else math.inf
        return cls(
            model, contract, model.spots, price or default_tolerance(model, contract), looseness
        )

    @property
    def is_binary(self) -> bool:
        """Whether the contract's size is a fixed payout, and not a strike."""
        contract = self.contract
        return bool(contract.discontinuities or (contract.knock_levels and not contract.kinks))

    def halved(self) -> "Tolerance":
        return replace(self, price=self.price / 2, looseness=self.looseness / 2)

    def allowed(self, nearby: Array, deviation: float) -> Array:
        """The errors allowed, as [asset, PRICE to GAMMA].

        Args:
            nearby: The largest that each is near today's spots, in the same shape.
            deviation: The standard deviation of the log of a spot at maturity.
        """
        if self.looseness == math.inf:
            return np.array([(self.price, math.inf, math.inf)])
        size, rows = self.contract.size(self.model), []
        for spot, (_, delta, gamma) in zip(self.spots, nearby.tolist(), strict=True):
            spread = (spot or size) * deviation
            slope = _NORMAL_PEAK * size / spread if self.is_binary else size / max(spot, size)
            delta = DELTA_TOLERANCE * max(delta, slope)
            gamma = GAMMA_TOLERANCE * max(gamma, _LEAST_GAMMA * _NORMAL_PEAK * slope / spread)
            rows.append((self.price, self.looseness * delta, self.looseness * gamma))
        return np.array(rows)
