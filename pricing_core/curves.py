"""Term structures of interest rates and dividend yields."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, TypeAlias

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.checked import Checked
from pricing_core.errors import InputError, shown
from pricing_core.rules import FUTURE, RATE, Each, Number

_SAME_RATE = 1e-12
_MOST_FORWARD = 3.0


@dataclass(frozen=True, kw_only=True)
class Curve(Checked):
    """Continuously compounded zero `rates` at `times`.

    The forward rate is constant from today to the first time and between times, and the last one
    goes on for ever.
    """

    times: Annotated[tuple[float, ...], Each(FUTURE)]
    rates: Annotated[tuple[float, ...], Each(RATE)]

    def validate(self) -> None:
        if len(self.times) != len(self.rates) or not self.times:
            raise InputError(
                f"a curve has {len(self.times)} times and {len(self.rates)} rates; give one or "
                "more times, and a rate for each"
            )
        for earlier, later in pairwise(self.times):
            if later <= earlier:
                raise InputError(
                    f"the times of a curve have {later:g} after {earlier:g}; sort them, with their "
                    "rates, and give each once"
                )
        for period, (earlier, later) in enumerate(pairwise(self.times), 1):
            if abs(forward := self._forward(period)) > _MOST_FORWARD:
                raise InputError(
                    f"a curve has a forward rate of {forward:.0%} from {earlier!r} to {later!r}, "
                    f"past the limit of {_MOST_FORWARD:.0%}; correct those rates, or drop one time"
                )

    def forward_rate(self, time: float) -> float:
        """The instantaneous rate. On one of `times` it is that of the period which ends there."""
        return self._forward(self._period(time))

    def forward_rates(self, times: Array) -> Array:
        ends, rates = self._forwards
        return rates[ends.searchsorted(times)]

    @cached_property
    def _forwards(self) -> tuple[Array, Array]:
        return np.array(self.times[:-1]), np.array(list(map(self._forward, range(len(self.times)))))

    def accrued(self, time: float) -> float:
        """The integral of the forward rate up to `time`: minus the log of the discount factor."""
        period = self._period(time)
        end = self.times[period]
        return self.rates[period] * end + self._forward(period) * (time - end)

    def breakpoints(self, until: float) -> tuple[float, ...]:
        """The times before `until` at which the forward rate changes."""
        periods = range(self._period(until))
        changes = (i for i in periods if abs(self._forward(i + 1) - self._forward(i)) > _SAME_RATE)
        return tuple(self.times[i] for i in changes)

    def as_table(self) -> dict[str, list[float]]:
        """The curve as a study file has it."""
        return {"times": list(self.times), "rates": list(self.rates)}

    def __str__(self) -> str:
        """The curve as a cell of a trade table has it."""
        pairs = zip(self.times, self.rates, strict=True)
        return " ".join(f"{time!r}:{rate!r}" for time, rate in pairs)

    def _period(self, time: float) -> int:
        return min(bisect_left(self.times, time), len(self.times) - 1)

    def _forward(self, period: int) -> float:
        if not period:
            return self.rates[0]
        start, end = self.times[period - 1 : period + 1]
        before, rate = self.rates[period - 1 : period + 1]
        return rate + (rate - before) * start / (end - start)


Rates: TypeAlias = float | Curve


def forward_rate(rate: Rates, time: float) -> float:
    """The instantaneous rate at `time`, of a number or a curve."""
    return rate.forward_rate(time) if isinstance(rate, Curve) else rate


def forward_rates(rate: Rates, times: Array) -> Field:
    """`forward_rate` at many times; one number if the rate is."""
    return rate.forward_rates(times) if isinstance(rate, Curve) else rate


def accrued(rate: Rates, time: float) -> float:
    """The integral of the instantaneous rate up to `time`."""
    return rate.accrued(time) if isinstance(rate, Curve) else rate * time


def with_carry(rate: Rates, other_rate: Rates, other_yield: Rates) -> Rates:
    """The yield that gives, at `rate`, the forwards of the other two."""
    if rate == other_rate:
        return other_yield
    curves = [each for each in (rate, other_rate, other_yield) if isinstance(each, Curve)]
    times = sorted({time for curve in curves for time in curve.times}) or [1.0]
    zeros = [
        (accrued(rate, t) - accrued(other_rate, t) + accrued(other_yield, t)) / t for t in times
    ]
    return Curve(times=tuple(times), rates=tuple(zeros)) if curves else zeros[0]


def each_asset(rates: Rates | Iterable[Rates], count: int) -> tuple[Rates, ...]:
    """One rate for each asset, from a list of them or from the one that they share."""
    return (rates,) * count if isinstance(rates, float | int | Curve) else tuple(rates)


def is_curve(value: object) -> bool:
    """Whether the value is a curve, or a table that is meant for one."""
    table = isinstance(value, Mapping) and not value.keys().isdisjoint(Curve.parameters())
    named = isinstance(value, Mapping) and "name" in value  # a surface has times too
    return (table and not named) or isinstance(value, Curve)


@dataclass(frozen=True)
class NumberOrCurve(Number):
    """A rate, a `Curve`, or a table of a curve's `times` and `rates`."""

    def check(self, name: str, value: Any) -> Any:
        if type(value) is float or not is_curve(value):
            return super().check(name, value)
        try:
            return value if isinstance(value, Curve) else Curve(**value)
        except InputError as fault:
            raise InputError(f"in {name}, {fault}") from None
        except TypeError:
            raise InputError(f"{name} is {shown(value)}; give its times and rates") from None


@dataclass(frozen=True)
class _ShortRate(Number):
    """Where a stochastic rate starts."""

    def check(self, name: str, value: Any) -> float:
        if is_curve(value):
            raise InputError(
                f"{name} is a curve, but this model's short rate is stochastic and makes its own "
                "curve; give today's short rate as one number"
            )
        return super().check(name, value)


RATES = NumberOrCurve(RATE.low, RATE.high, percent=True)
SHORT_RATE = _ShortRate(RATE.low, RATE.high, percent=True)
