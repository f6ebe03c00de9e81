"""Which of a model's parameters are searched for, between what bounds, and from where."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.stats import qmc

from pricing_core import Array, InputError, Model, Range, UnsupportedError
from pricing_core.checked import Parameter
from pricing_core.curves import forward_rate
from pricing_core.errors import shown, unknown_name
from pricing_core.rules import Each, Number, is_list
from surrogate.calibration.options import MarketData
from surrogate.studies.starter_examples import example_of

_WIDE = 50
"""A positive parameter whose bounds are further apart than this factor is sought in its log."""
_FAR = 1e4
_VARIANCES = {"volatility": 1, "variance": 2, "long_variance": 2}
"""These start from the quotes' own volatility, to this power."""


class Free(NamedTuple):
    """A parameter to be fitted. The search moves its coordinate: its log, or it over a `unit`."""

    name: str
    start: float
    low: float
    high: float
    unit: float | None

    def coordinate(self, value: float) -> float:
        return value / self.unit if self.unit else math.log(value)

    def value(self, coordinate: float) -> float:
        found = coordinate * self.unit if self.unit else math.exp(coordinate)
        return min(max(found, self.low), self.high)

    def within(self, low: float, high: float) -> Self:
        if not max(low, self.low) < min(high, self.high):
            raise InputError(
                f"{self.name} is sought from {self.low:g} to {self.high:g}, but the surrogate has "
                f"{low:g} to {high:g}; move it with --bound, or leave out --with"
            )
        low, high = max(low, self.low), min(high, self.high)
        return self._replace(start=min(max(self.start, low), high), low=low, high=high)


@dataclass(frozen=True)
class Space:
    """A point is an array of the coordinates of the `free` parameters."""

    model: type[Model]
    free: tuple[Free, ...]
    fixed: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        model: type[Model],
        fixed: Mapping[str, Any],
        bounds: Mapping[str, Any],
        start: Mapping[str, Any],
        spot: float,
        volatility: float,
    ) -> Self:
        own = own_parameters(model)
        for name in (*fixed, *bounds, *start):
            if name not in own:
                raise unknown_name(f"{model.name} parameter", name, own)
            if name in fixed and (name in bounds or name in start):
                raise InputError(f"{name} is fixed, and has bounds or a start too; keep one")
        held, free = {name: own[name].rule.check(name, fixed[name]) for name in fixed}, []
        for name, parameter in own.items():
            wanted = is_fitted(parameter) or parameter.required or name in {*bounds, *start}
            if name in fixed or not wanted:
                continue
            if not isinstance(parameter.rule, Number):
                raise InputError(
                    f"{name} is not a number that can be fitted; give --fix {name}=VALUE"
                )
            usual = volatility ** _VARIANCES[name] if name in _VARIANCES else None
            free.append(_free(name, parameter, bounds.get(name), start.get(name), usual, spot))
        return cls(model, tuple(free), held)

    @property
    def bounds(self) -> Array:
        """[low and then high, parameter]."""
        ends = [[each.coordinate(each.low), each.coordinate(each.high)] for each in self.free]
        return np.reshape(ends, (-1, 2)).T

    def values(self, point: Array) -> dict[str, Any]:
        fitted = {
            each.name: each.value(x) for each, x in zip(self.free, point.tolist(), strict=True)
        }
        return fitted | dict(self.fixed)

    def slopes(self, point: Array) -> Array:
        """Of each value in its coordinate."""
        return np.array(
            [each.unit or each.value(x) for each, x in zip(self.free, point, strict=True)]
        )

    def build(self, point: Array, market: MarketData) -> Model:
        """A model whose short rate makes its own curve starts from the market's shortest rate."""
        given = market._asdict() | self.values(point)
        try:
            self.model.parameters()["rate"].rule.check("rate", market.rate)
        except InputError:
            given["rate"] = forward_rate(market.rate, 0.0)
        if not market.dividends:
            del given["dividends"]
        return self.model(**given)

    def starts(self, count: int) -> Array:
        """The given one, and others from a Halton sequence within about one unit of it."""
        first = np.array([each.coordinate(each.start) for each in self.free])
        low, high = self.bounds
        near = np.maximum(first - 1.5, low), np.minimum(first + 1.5, high)
        others = qmc.Halton(len(first), rng=0).random(count - 1) if len(first) else np.empty((0, 0))
        return np.vstack([first, near[0] + (0.05 + 0.9 * others) * (near[1] - near[0])])

    def within(self, ranges: Mapping[str, tuple[float, float]]) -> Self:
        free = (each.within(*ranges.get(each.name, (-math.inf, math.inf))) for each in self.free)
        return replace(self, free=tuple(free))


def is_fitted(parameter: Parameter) -> bool:
    """Whether it is, unless the user says otherwise."""
    rare = parameter.about is not None and parameter.about.rare and not parameter.required
    return isinstance(parameter.rule, Number) and not rare


def own_parameters(model: type[Model]) -> dict[str, Parameter]:
    if isinstance(model.parameters()["spot"].rule, Each):
        raise UnsupportedError(f"{model.name} has several assets; calibrate a model of one to each")
    return {name: p for name, p in model.parameters().items() if name not in MarketData._fields}


def _free(
    name: str, parameter: Parameter, bounds: Any, start: Any, usual: float | None, spot: float
) -> Free:
    rule, about = parameter.rule, example_of(name, parameter, 1)
    assert isinstance(rule, Number)
    example = sum(about.example) / 2 if isinstance(about.example, Range) else about.example
    if not parameter.required and parameter.default:
        example = parameter.default
    elif rule.money:
        example *= spot / 100
    example = (usual or example) if start is None else rule.check(name, start)
    low, high = _limits(rule, about.search, example)
    logarithmic = low > 0 and high > _WIDE * low
    unit = min((high - low) / 4, max(abs(example), 0.1))
    if bounds is not None:
        low, high = _stated(name, rule, bounds, low, high)
    elif start is not None:
        low, high = min(low, example), max(high, example)
    if start is not None and not low <= example <= high:
        raise InputError(f"{name} starts at {example:g}, outside its bounds; move one or the other")
    margin = 0.0 if start is not None or low < example < high else min((high - low) / 10, unit)
    first = min(max(example, low + margin), high - margin)
    return Free(name, first, low, high, None if logarithmic and low > 0 else unit)


def _limits(rule: Number, search: Range | None, example: float) -> tuple[float, float]:
    """Finite, and off any limit that the rule excludes."""
    reach = _FAR * (abs(example) or 1.0)
    low, high = max(rule.low, -reach), min(rule.high, reach)
    if search:
        return max(low, search.low), min(high, search.high)
    if low == 0 and high > 1 and example > 0:
        return example / _FAR, high
    return low + rule.above * 1e-6 * min(high - low, 1), high


def _stated(name: str, rule: Number, bounds: Any, low: float, high: float) -> tuple[float, float]:
    """An end that is None stays where it was."""
    if not (is_list(bounds) and len(ends := list(bounds)) == 2):
        raise InputError(f"the bounds of {name} are {shown(bounds)}; give the least and the most")
    low, high = (
        usual if end is None else rule.check(name, end)
        for end, usual in zip(ends, (low, high), strict=True)
    )
    if not low < high:
        raise InputError(
            f"{name} is bounded by {low:g} and {high:g}; give the lower first, or fix it"
        )
    return low, high
