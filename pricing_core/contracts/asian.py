"""Options on an average."""

from dataclasses import dataclass
from typing import Literal

from pricing_core.arrays import Array
from pricing_core.contracts.base import (
    Average,
    Contract,
    DateCount,
    Option,
    even_dates,
    intrinsic,
)
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Asian(Contract):
    """A call or put on the average of `fixings` evenly spaced spots, the last at maturity."""

    option: Option
    strike: Money
    fixings: DateCount
    average: Literal["arithmetic", "geometric"] = "arithmetic"

    family = "asian"
    scalable = True

    def payoff(self, spot: Array, average: Array) -> Array:
        return intrinsic(self.option, average, self.strike)

    @property
    def observation(self) -> Average:
        return Average(even_dates(self.maturity, self.fixings), self.average == "geometric")
