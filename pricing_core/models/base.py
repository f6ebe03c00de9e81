"""What a model states: its state variables and their stochastic differential equation."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.declared import Declared
from pricing_core.errors import AccuracyWarning
from pricing_core.models.breakpoints import find_breakpoints
from pricing_core.models.jumps import Jumps
from pricing_core.models.probes import probe_states
from pricing_core.rules import Money, Rate


class Factor(NamedTuple):
    """A state variable: its name, its value today, and the floor of its domain."""

    name: str
    start: float
    kind: Literal["spot", "variance", "rate"] = "spot"

    @property
    def floor(self) -> float:
        return -math.inf if self.kind == "rate" else 0.0


class Coefficients(NamedTuple):
    """A model's equation at one time and some states, with one entry for each factor."""

    drift: tuple[Field, ...]
    diffusion: tuple[Field, ...]
    discount_rate: Field

    def flat(self) -> Array:
        """Every number, in one row, with 0 for any that is not finite."""
        fields = (*self.drift, *self.diffusion, self.discount_rate)
        numbers = np.concatenate([np.ravel(field) for field in fields])
        return np.where(np.isfinite(numbers), numbers, 0.0)


@dataclass(frozen=True, kw_only=True)
class Model(Declared):
    """dX = drift(t, X) dt + diffusion(t, X) dW for each factor X, with correlated W.

    A one-factor model need only state `diffusion(time, spot)`. With more factors, `drift` and
    `diffusion` take one array for each and return a tuple. Spots come first, and stay at 0 once
    they reach it.

    Attributes:
        time_dependent: Whether the coefficients change with time. Declaring False saves work.
        martingale: Whether the discounted spots are meant to be martingales. The engines warn if
            they are meant to be and are not.
    """

    spot: Money
    rate: Rate
    dividend_yield: Rate = 0.0

    time_dependent: ClassVar[bool] = True
    martingale: ClassVar[bool] = True

    _mathematics: ClassVar[tuple[str, ...]] = (
        "factors",
        "drift",
        "diffusion",
        "discount_rate",
        "correlation_matrix",
        "jumps",
        "cash_dividends",
        "coefficients",
    )
    _cautious: ClassVar[dict[str, object]] = Declared._cautious | {"time_dependent": True}

    @property
    def factors(self) -> tuple[Factor, ...]:
        return (Factor("spot", self.spot),)

    def drift(self, time: float, /, *state: Any, **_: Any) -> Field | tuple[Field, ...]:
        """By default, what makes the discounted spot a martingale, jumps included."""
        jumps = self.jumps
        compensator = jumps.compensator if jumps else 0.0
        spot: Array = state[0]
        return (self.discount_rate(time, *state) - self.dividend_yield - compensator) * spot

    def diffusion(self, time: float, /, *state: Any, **_: Any) -> Field | tuple[Field, ...]:
        raise NotImplementedError(f"{type(self).__name__} must define diffusion(time, spot)")

    def discount_rate(self, time: float, /, *state: Any, **_: Any) -> Field:
        return self.rate

    @property
    def correlation_matrix(self) -> Array:
        """Of the factors' Brownian motions."""
        return np.eye(len(self.factors))

    @property
    def jumps(self) -> Jumps | None:
        """The jumps of the (single) spot."""
        return None

    def cash_dividends(self, until: float) -> tuple[tuple[float, float], ...]:
        """(time, amount) in time order. One that falls on `until` is paid before the payoff."""
        return ()

    def coefficient_breakpoints(self, until: float) -> tuple[float, ...]:
        """The times before `until` at which a coefficient jumps, and on which steps must land.

        By default they are searched for, unless the model is known to have none.
        """
        if self.family or not (self.time_dependent and until > 0):
            return ()
        state = probe_states(self)
        with np.errstate(all="ignore"):
            found = find_breakpoints(lambda time: self.coefficients(time, *state).flat(), until)
        if found is None:
            warnings.warn(
                f"the coefficients of {self.name} jump too often in time for the steps to follow, "
                "so the error may be larger than stated; smooth them, or define "
                "coefficient_breakpoints(until)",
                AccuracyWarning,
                stacklevel=2,
            )
        return found or ()

    @property
    def spots(self) -> tuple[float, ...]:
        """Today's price of each asset."""
        return tuple(factor.start for factor in self.factors if factor.kind == "spot")

    def coefficients(self, time: float, *state: Field) -> Coefficients:
        """The equation in the one form that engines read, whatever the number of factors.

        If `drift` gives the spot the growth that it would have without its jumps, they are
        compensated here.
        """
        drift, rate = _each(self.drift(time, *state)), self.discount_rate(time, *state)
        if not self.family and self.martingale and (jumps := self.jumps):
            spot, carry = state[0], rate - np.ravel(self.dividend_yield)[0]
            if not np.any(np.abs(drift[0] - carry * spot) > 1e-12 * spot):
                drift = (drift[0] - jumps.compensator * spot, *drift[1:])
        return Coefficients(drift, _each(self.diffusion(time, *state)), rate)


def _each(fields: Field | tuple[Field, ...]) -> tuple[Field, ...]:
    return fields if isinstance(fields, tuple) else (fields,)
