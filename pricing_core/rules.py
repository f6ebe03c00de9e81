"""Rules that check one value and put it in its plain form.

A rule is attached to a dataclass field by its annotation: `Annotated[float, Number(0, 5)]`.
"""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, cast

import numpy as np

from pricing_core.errors import InputError, shown, unknown_name


class Symbol:
    """Stands for a number while a declaration is followed in symbols. `Number` lets it through."""

    __slots__ = ()


class Rule:
    """Accepts anything. Subclasses raise `InputError` for what they refuse."""

    def check(self, name: str, value: Any) -> Any:
        return value


@dataclass(frozen=True)
class Number(Rule):
    """A finite number from `low` to `high`.

    Attributes:
        above: Whether `low` itself is refused.
        percent: Whether a value past the limits is probably a percentage.
        money: Whether the value is in price units, and so scales with the spot.
        hint: The remedy, where the limits alone do not give it.
    """

    low: float = -math.inf
    high: float = math.inf
    above: bool = False
    percent: bool = False
    money: bool = False
    hint: str = ""

    def check(self, name: str, value: Any) -> float:
        if type(value) is float:
            number = value
        elif isinstance(value, Symbol):
            return cast(float, value)
        else:
            number = _as_float(name, value)
        if not math.isfinite(number):
            raise InputError(f"{name} is {number}; give a finite number")
        if self._admits(number):
            return number
        if number > self.high:
            fault = f"above the limit of {self.high:g}"
        elif number < self.low:
            fault = f"below the limit of {self.low:g}"
        else:
            fault = f"but must be above {self.low:g}"
        raise InputError(f"{name} is {number:.12g}, {fault}; {self._remedy(number)}")

    def _admits(self, number: float) -> bool:
        return self.low <= number <= self.high and not (self.above and number == self.low)

    def _remedy(self, number: float) -> str:
        if self.percent and self._admits(number / 100):
            return f"write {number:g}% as {number / 100:g}"
        return self.hint or f"give a {'smaller' if number > self.high else 'larger'} value"


@dataclass(frozen=True)
class Count(Rule):
    """A whole number from `low` to `high`."""

    low: int = 1
    high: float = math.inf

    def check(self, name: str, value: Any) -> int:
        number = Number(self.low, self.high).check(name, value)
        if not number.is_integer():
            raise InputError(f"{name} is {number:g}; give a whole number")
        return int(value)


@dataclass(frozen=True)
class CountOrWord(Count):
    """A whole number, or one word that stands in its place."""

    word: str = ""

    def check(self, name: str, value: Any) -> Any:
        if isinstance(value, str) and value != self.word:
            raise InputError(f"{name} is {shown(value)}; give a whole number, or {self.word!r}")
        return self.word if isinstance(value, str) else super().check(name, value)


@dataclass(frozen=True)
class Choice(Rule):
    """One of a few words."""

    words: tuple[str, ...]

    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in self.words:
            raise unknown_name(name, value, self.words)
        return str(value)


class Flag(Rule):
    """True or false."""

    def check(self, name: str, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} is {shown(value)}; give true or false")
        return bool(value)


@dataclass(frozen=True)
class Optional(Rule):
    """None, or a value that meets `rule`."""

    rule: Rule

    def check(self, name: str, value: Any) -> Any:
        return None if value is None else self.rule.check(name, value)


@dataclass(frozen=True)
class Each(Rule):
    """A list whose items meet `rule`, named `spot_1`, `spot_2` and so on.

    With `shared`, a single value may stand for all the items, and is left single.
    """

    rule: Rule
    shared: bool = False

    def check(self, name: str, value: Any) -> Any:
        if is_list(value):
            return tuple(self.rule.check(f"{name}_{i}", item) for i, item in enumerate(value, 1))
        if self.shared:
            return self.rule.check(name, value)
        raise InputError(f"{name} is {shown(value)}; give a list")


def innermost(rule: Rule) -> tuple[Rule, int]:
    """The rule of a single item, and how many lists deep the items lie."""
    depth = 0
    while isinstance(rule, Each | Optional):
        rule, depth = rule.rule, depth + isinstance(rule, Each)
    return rule, depth


def is_list(value: object) -> bool:
    """Whether a value is a sequence of items, as a string, a set or a scalar array is not."""
    if isinstance(value, str | bytes | Mapping | Set):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def unmasked(value: Any) -> Any:
    """The value as an array, with NaN for whatever a mask says is missing."""
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float if value.dtype.kind in "fiub" else object), np.nan)
    kinds = set(map(type, value)) if isinstance(value, list | tuple) else ()
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return np.array([unmasked(item) for item in value])
    return np.asarray(value)


def as_scalar(value: Any) -> Any:
    """The Python value in an array of no dimensions, or NaN if it is masked. All else is kept."""
    if getattr(value, "ndim", None) != 0:
        return value
    return math.nan if np.ma.is_masked(value) else value.item()


def _as_float(name: str, value: Any) -> float:
    scalar = as_scalar(value)
    if isinstance(scalar, bool) or not isinstance(scalar, Real | Decimal):
        raise InputError(f"{name} is {shown(value)}; give one number")
    try:
        return float(scalar)
    except OverflowError:
        return math.inf


MONEY = Number(0, 1e15, money=True, hint="give an amount from 0 to 1e15")
RATE = Number(-1, 1, percent=True)
VOLATILITY = Number(0, 5, percent=True)
CORRELATION = Number(-1, 1, hint="a correlation lies between -1 and 1")
YEARS = Number(0, 100, hint="give a time in years from today")
FUTURE = Number(0, 100, above=True, hint=YEARS.hint)

Money = Annotated[float, MONEY]
Rate = Annotated[float, RATE]
Volatility = Annotated[float, VOLATILITY]
Correlation = Annotated[float, CORRELATION]
Years = Annotated[float, YEARS]
Variance = Annotated[float, Number(0, 25, hint="a variance is a volatility squared: 20% is 0.04")]
Speed = Annotated[float, Number(0, 1000, hint="give a rate per year, from 0 to 1000")]
