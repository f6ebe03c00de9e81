"""What a contract may watch along the path."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from pricing_core.arrays import Array, Field

_Spots = TypeVar("_Spots", float, Array)


class Barriers(NamedTuple):
    """Levels that knock; a side without one has -inf or inf. Touching counts.

    A knock-out pays `rebate` at the hit. A knock-in that is never hit pays it at maturity.
    """

    lower: float
    upper: float
    knock: Literal["in", "out"]
    rebate: float

    def touched(self, spot: float) -> bool:
        return not self.lower < spot < self.upper


class DiscreteBarriers(NamedTuple):
    """`levels` that are looked at on `dates` alone, which are after today and in order."""

    levels: Barriers
    dates: tuple[float, ...]


class Average(NamedTuple):
    """The mean of the spot on `dates`."""

    dates: tuple[float, ...]
    geometric: bool


class AverageTerms(NamedTuple):
    """What else goes into an `Average`.

    Attributes:
        past_share: The weight of the fixings that are already made, whose mean is `so_far`.
        continuous: Whether the rest is the mean over all times up to maturity, and not over dates.
    """

    past_share: float = 0.0
    so_far: float = 1.0
    continuous: bool = False

    def whole(self, rest: _Spots, geometric: bool) -> _Spots:
        """The average, if that of what is still to come is `rest`."""
        if geometric:
            whole: _Spots = self.so_far**self.past_share * rest ** (1 - self.past_share)
            return whole
        return self.so_far * self.past_share + rest * (1 - self.past_share)


class Extremum(NamedTuple):
    """The highest or lowest spot; `so_far` is None for a new contract."""

    highest: bool
    so_far: float | None

    def further(self, first: Field, second: Field) -> Array:
        return np.maximum(first, second) if self.highest else np.minimum(first, second)


class KnockIn(NamedTuple):
    """Once the triggering spot has been below `level`, the payoff at maturity is `payoff`.

    It is looked at on `dates` or, with none, at all times from today on.
    """

    level: float
    payoff: Callable[..., Array]
    dates: tuple[float, ...] = ()
