"""Options on a weighted sum of assets."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Exercisable
from pricing_core.contracts.parameters import STRIKE, CallOrPut
from pricing_core.contracts.payoffs import BasketPayoff
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import Each, Number


@dataclass(frozen=True, kw_only=True)
class Basket(Exercisable):
    """A call or put on the weighted sum of the spots. A negative weight makes a spread."""

    option: CallOrPut
    strike: Annotated[float, Number(-1e15, 1e15, money=True), STRIKE]
    weight: Annotated[
        tuple[float, ...],
        Each(Number()),
        About("its units; negative for a spread", 0.5, ambiguous="w"),
    ]

    family = "basket"
    scalable = verified = piecewise_linear = never_negative = True

    def payoff(self, *spots: Array) -> Array:
        return BasketPayoff(self.option, self.strike, self.weight)(*spots)

    @property
    def standard_payoff(self) -> BasketPayoff:
        return BasketPayoff(self.option, self.strike, self.weight)

    @property
    def kinks(self) -> tuple[float, ...]:
        alone = len(self.weight) == 1 and self.weight[0] != 0
        return (self.strike / self.weight[0],) if alone else ()

    def check_model(self, model: Model) -> None:
        if len(self.weight) != len(model.spots):
            raise InputError(
                f"weight has {len(self.weight)} values; give {len(model.spots)}, one per spot"
            )
