"""Options on a weighted sum of assets."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.arrays import Array
from pricing_core.contracts.base import Exercisable, Option, intrinsic
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import Each, Number


@dataclass(frozen=True, kw_only=True)
class Basket(Exercisable):
    """A call or put on the weighted sum of the spots. A negative weight makes a spread."""

    option: Option
    strike: Annotated[float, Number(-1e15, 1e15, money=True)]
    weight: Annotated[tuple[float, ...], Each(Number())]

    family = "basket"
    scalable = True

    def payoff(self, *spots: Array) -> Array:
        level = sum(weight * spot for weight, spot in zip(self.weight, spots, strict=True))
        return intrinsic(self.option, level, self.strike)

    @property
    def kinks(self) -> tuple[float, ...]:
        alone = len(self.weight) == 1 and self.weight[0] != 0
        return (self.strike / self.weight[0],) if alone else ()

    def check_model(self, model: Model) -> None:
        if len(self.weight) != len(model.spots):
            raise InputError(
                f"weight has {len(self.weight)} values; give {len(model.spots)}, one per spot"
            )
