"""What a contract states: its payoff, and the facts about it that engines need."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from pricing_core.arrays import Array
from pricing_core.declared import Declared
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import FUTURE, Count, Each, Years

Option = Literal["call", "put"]
DateCount = Annotated[int, Count(1, 100_000)]


class Barriers(NamedTuple):
    """Continuously watched levels; a side without one has -inf or inf. Touching counts.

    A knock-out pays `rebate` at the hit. A knock-in that is never hit pays it at maturity.
    """

    lower: float
    upper: float
    knock: Literal["in", "out"]
    rebate: float

    def touched(self, spot: float) -> bool:
        return not self.lower < spot < self.upper


class Average(NamedTuple):
    """The mean of the spot on `dates`."""

    dates: tuple[float, ...]
    geometric: bool


class Extremum(NamedTuple):
    """The highest or lowest spot, watched continuously; `so_far` is None for a new contract."""

    highest: bool
    so_far: float | None


@dataclass(frozen=True, kw_only=True)
class Contract(Declared):
    """Pays `payoff(spot)` at maturity. Every other fact is optional."""

    maturity: Years

    _mathematics = ("payoff", "barriers", "observation", "underlying", "american", "early_dates")

    def payoff(self, *state: Any, **_: Any) -> Array:
        """The cash paid, given one array of spots for each asset.

        With an `observation` the arguments are the spot and what was observed. With an
        `underlying` the one argument is that contract's value.
        """
        raise NotImplementedError(f"{type(self).__name__} must define payoff(spot)")

    @property
    def kinks(self) -> tuple[float, ...]:
        """Spots where the payoff's slope jumps."""
        return ()

    @property
    def discontinuities(self) -> tuple[float, ...]:
        """Spots where the payoff itself jumps."""
        return ()

    @property
    def barriers(self) -> Barriers | None:
        return None

    @property
    def observation(self) -> Average | Extremum | None:
        """What the payoff reads from the path, besides its end."""
        return None

    @property
    def underlying(self) -> "Contract | None":
        """The European contract that this one is written on, if not on the spot itself."""
        return None

    @property
    def american(self) -> bool:
        """Whether the holder may take the payoff at any time, today included."""
        return False

    @property
    def early_dates(self) -> tuple[float, ...]:
        """The dates after today and before maturity when the holder may take the payoff."""
        return ()

    @property
    def exercisable_early(self) -> bool:
        return self.american or bool(self.early_dates)

    @property
    def horizon(self) -> float:
        """The last time that matters to the price."""
        underlying = self.underlying
        return underlying.horizon if underlying else self.maturity

    def size(self, model: Model) -> float:
        """The scale of the price, for default tolerances: payout, else strike, else spot."""
        amounts = (getattr(self, "payout", None), getattr(self, "strike", None), max(model.spots))
        return next((abs(float(amount)) for amount in amounts if amount), 1.0)

    def check_model(self, model: Model) -> None:
        """Raise `InputError` if the contract makes no sense under `model`."""
        if len(model.spots) != 1:
            raise InputError(
                f"{self.name} is on one asset, but the model has {len(model.spots)}; "
                "use a basket or a rainbow"
            )


@dataclass(frozen=True, kw_only=True)
class Exercisable(Contract):
    """A contract with a choice of exercise right. Maturity is always an exercise date."""

    exercise: Literal["european", "american", "bermudan"] = "european"
    exercise_count: DateCount | None = None
    exercise_times: Annotated[tuple[float, ...], Each(FUTURE)] | None = None

    def validate(self) -> None:
        given = [n for n in ("exercise_count", "exercise_times") if getattr(self, n)]
        if self.exercise != "bermudan" and given:
            raise InputError(
                f"{given[0]} is given, but exercise is {self.exercise!r}; "
                "set exercise to 'bermudan' or leave it out"
            )
        if self.exercise == "bermudan" and len(given) != 1:
            raise InputError("exercise is 'bermudan'; give either exercise_count or exercise_times")
        if self.exercise_times and max(self.exercise_times) > self.maturity * (1 + 1e-12):
            raise InputError(
                f"exercise_times has {max(self.exercise_times):g}, after the maturity of "
                f"{self.maturity:g}; leave it out"
            )

    @property
    def american(self) -> bool:
        return self.exercise == "american"

    @property
    def early_dates(self) -> tuple[float, ...]:
        if self.exercise != "bermudan":
            return ()
        dates = self.exercise_times or even_dates(self.maturity, self.exercise_count or 1)
        return tuple(sorted({date for date in dates if date < self.maturity * (1 - 1e-12)}))


def even_dates(maturity: float, count: int) -> tuple[float, ...]:
    """`count` evenly spaced dates that end at maturity."""
    return tuple(maturity * (i / count) for i in range(1, count + 1))


def sign_of(option: Option) -> float:
    return 1.0 if option == "call" else -1.0


def intrinsic(option: Option, level: Array | float, strike: Array | float) -> Array:
    """What a call or a put on `level` pays."""
    return np.maximum(np.subtract(level, strike) * sign_of(option), 0.0)


def check_order(lower: float, upper: float) -> None:
    if lower >= upper:
        raise InputError(f"lower is {lower:g} and upper is {upper:g}; put lower below upper")
