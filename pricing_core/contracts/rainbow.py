"""Options on the best or the worst of several assets."""

from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from pricing_core.arrays import Array
from pricing_core.contracts.base import Exercisable, Option, intrinsic
from pricing_core.models import Model
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Rainbow(Exercisable):
    """A call or put on the highest (`best`) or lowest (`worst`) of the spots."""

    option: Option
    strike: Money
    on: Literal["best", "worst"]

    family = "rainbow"
    scalable = True

    def payoff(self, *spots: Array) -> Array:
        level = reduce(np.maximum if self.on == "best" else np.minimum, spots)
        return intrinsic(self.option, level, self.strike)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.strike,)

    def check_model(self, model: Model) -> None:
        """Any number of assets will do."""
