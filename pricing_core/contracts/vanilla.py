"""Calls and puts."""

from dataclasses import dataclass

from pricing_core.arrays import Array
from pricing_core.contracts.base import Exercisable
from pricing_core.contracts.parameters import CallOrPut, Strike
from pricing_core.contracts.payoffs import VanillaPayoff, intrinsic


@dataclass(frozen=True, kw_only=True)
class Vanilla(Exercisable):
    """A call pays max(S - strike, 0), and a put max(strike - S, 0)."""

    option: CallOrPut
    strike: Strike

    family = "vanilla"
    scalable = verified = piecewise_linear = never_negative = True

    def payoff(self, spot: Array) -> Array:
        return intrinsic(self.option, spot, self.strike)

    @property
    def standard_payoff(self) -> VanillaPayoff:
        return VanillaPayoff(self.option, self.strike)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.strike,)
