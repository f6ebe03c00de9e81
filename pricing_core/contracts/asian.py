"""Options on an average."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Average, Contract, even_dates
from pricing_core.contracts.parameters import CallOrPut, DateCount, Strike
from pricing_core.contracts.payoffs import VanillaPayoff, intrinsic


@dataclass(frozen=True, kw_only=True)
class Asian(Contract):
    """A call or put on the average of `fixings` evenly spaced spots, the last at maturity."""

    option: CallOrPut
    strike: Strike
    fixings: Annotated[DateCount, About("evenly spaced, the last at maturity", 12)]
    average: Annotated[
        Literal["arithmetic", "geometric"], About('or "geometric"', "arithmetic")
    ] = "arithmetic"

    family = "asian"
    scalable = verified = piecewise_linear = never_negative = True

    def payoff(self, spot: Array, average: Array) -> Array:
        return intrinsic(self.option, average, self.strike)

    @property
    def standard_payoff(self) -> VanillaPayoff:
        return VanillaPayoff(self.option, self.strike)

    @property
    def observation(self) -> Average:
        return Average(even_dates(self.maturity, self.fixings), self.average == "geometric")
