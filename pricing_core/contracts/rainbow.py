"""Options on the best or the worst of several assets."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Exercisable
from pricing_core.contracts.parameters import CallOrPut, Strike
from pricing_core.contracts.payoffs import RainbowPayoff
from pricing_core.models import Model


@dataclass(frozen=True, kw_only=True)
class Rainbow(Exercisable):
    """A call or put on the highest (`best`) or lowest (`worst`) of the spots."""

    option: CallOrPut
    strike: Strike
    on: Annotated[Literal["best", "worst"], About('or "best"', "worst")]

    family = "rainbow"
    scalable = verified = piecewise_linear = never_negative = True

    def payoff(self, *spots: Array) -> Array:
        return RainbowPayoff(self.option, self.strike, self.on)(*spots)

    @property
    def standard_payoff(self) -> RainbowPayoff:
        return RainbowPayoff(self.option, self.strike, self.on)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.strike,)

    def check_model(self, model: Model) -> None:
        """Any number of assets will do."""
