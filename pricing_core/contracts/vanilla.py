"""Calls and puts."""

from dataclasses import dataclass

from pricing_core.arrays import Array
from pricing_core.contracts.base import Exercisable, Option, intrinsic
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Vanilla(Exercisable):
    """A call pays max(S - strike, 0), and a put max(strike - S, 0)."""

    option: Option
    strike: Money

    family = "vanilla"
    scalable = True

    def payoff(self, spot: Array) -> Array:
        return intrinsic(self.option, spot, self.strike)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.strike,)
