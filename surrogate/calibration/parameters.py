"""Which of a model's parameters are sought, between what bounds, and how well they are known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.stats import qmc

from pricing_core import Array, InputError, Model, Range, UnsupportedError
from pricing_core.checked import Parameter
from pricing_core.errors import shown, unknown_name
from pricing_core.rules import Each, Number, is_list
from pricing_core.surfaces import SURFACE
from surrogate.calibration.vanillas import MarketData
from surrogate.readers.markets import in_market
from surrogate.studies.starters import example_of, notes_on

_WIDE = 50
"""A positive parameter whose bounds are further apart than this factor is sought in its log."""
_FAR = 1e4
_ON_A_BOUND, _NEAR_A_BOUND = 1e-3, 0.02
_USUAL_NOISE = 1e-3
"""No real quote is sharper than this in volatility, however well it is fitted."""
_LOOSE = 1.0
"""A coordinate with a greater standard error is not known to a factor of e, or to its own size."""


class FreeParameter(NamedTuple):
    """A parameter to be fitted. The search moves its coordinate: its log, or it over a `unit`."""

    name: str
    start: float
    low: float
    high: float
    unit: float | None

    def coordinate(self, value: float) -> float:
        return value / self.unit if self.unit else math.log(value)

    def value(self, coordinate: float) -> float:
        value = coordinate * self.unit if self.unit else math.exp(coordinate)
        return min(max(value, self.low), self.high)

    def within(self, low: float, high: float) -> Self:
        if not max(low, self.low) < min(high, self.high):
            raise InputError(
                f"{self.name} is sought from {self.low:g} to {self.high:g}, but the surrogate has "
                f"{low:g} to {high:g}; move it with --bound, or leave out --with"
            )
        low, high = max(low, self.low), min(high, self.high)
        return self._replace(start=min(max(self.start, low), high), low=low, high=high)


@dataclass(frozen=True)
class Transform:
    """The map from a point, which has a coordinate for each `free` parameter, to a model."""

    model: type[Model]
    free: tuple[FreeParameter, ...]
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
        parameters = model_parameters(model)
        for name in (*fixed, *bounds, *start):
            if name not in parameters:
                raise unknown_name(f"{model.name} parameter", name, parameters)
            if name in fixed and (name in bounds or name in start):
                raise InputError(f"{name} is fixed, and has bounds or a start too; keep one")
        held, free = {name: parameters[name].rule.check(name, fixed[name]) for name in fixed}, []
        for name, parameter in parameters.items():
            wanted = is_fitted(parameter) or parameter.required or name in {*bounds, *start}
            if name in fixed or not wanted:
                continue
            if not isinstance(parameter.rule, Number):
                raise InputError(
                    f"{name} is not a number that can be fitted; give --fix {name}=VALUE"
                )
            powers = (about.volatility_power for about in notes_on(name, parameter))
            power = next((power for power in powers if power is not None), 0)
            usual = volatility**power if power else None
            free.append(_free(name, parameter, bounds.get(name), start.get(name), usual, spot))
        return cls(model, tuple(free), held)

    @property
    def bounds(self) -> Array:
        """The ends of the coordinates, as [low and then high, parameter]."""
        ends = [[p.coordinate(p.low), p.coordinate(p.high)] for p in self.free]
        return np.reshape(ends, (-1, 2)).T

    def values(self, point: Array) -> dict[str, Any]:
        fitted = {p.name: p.value(x) for p, x in zip(self.free, point.tolist(), strict=True)}
        return fitted | dict(self.fixed)

    def derivatives(self, point: Array) -> Array:
        """The derivative of each free parameter in its coordinate."""
        return np.array([p.unit or p.value(x) for p, x in zip(self.free, point, strict=True)])

    def build(self, point: Array, market: MarketData) -> Model:
        return in_market(self.model, market._asdict(), self.values(point))

    def examples(self, market: MarketData) -> list[Model]:
        """The first two starts that make a model. One alone may be a special case."""
        models, faults = [], []
        for point in self._many_starts:
            try:
                models.append(self.build(point, market))
            except InputError as fault:
                faults.append(fault)
            if len(models) == 2:
                break
        if not models:
            raise InputError(
                f"{faults[0]}; or give values that fit together with --start NAME=VALUE"
            )
        return models

    @cached_property
    def _many_starts(self) -> Array:
        return self.starts(50)

    def starts(self, count: int) -> Array:
        """The given start, and others from a Halton sequence within about one unit of it."""
        first = np.array([p.coordinate(p.start) for p in self.free])
        low, high = self.bounds
        near = np.maximum(first - 1.5, low), np.minimum(first + 1.5, high)
        others = qmc.Halton(len(first), rng=0).random(count - 1) if len(first) else np.empty((0, 0))
        return np.vstack([first, near[0] + (0.05 + 0.9 * others) * (near[1] - near[0])])

    def within(self, ranges: Mapping[str, tuple[float, float]]) -> Self:
        free = (p.within(*ranges.get(p.name, (-math.inf, math.inf))) for p in self.free)
        return replace(self, free=tuple(free))

    def on_bounds(self, point: Array) -> dict[str, float]:
        """The bound of each parameter that is on one."""
        return {
            p.name: p.low if x - low < high - x else p.high
            for p, x, low, high in zip(self.free, point, *self.bounds, strict=True)
            if min(x - low, high - x) < _ON_A_BOUND * min(high - low, 1)
        }

    def near_bounds(self, point: Array) -> dict[str, float]:
        """The bound of each parameter that is within a small share of it, and of its range."""
        return {
            p.name: end
            for p, x in zip(self.free, point, strict=True)
            for end in (p.low, p.high)
            if abs(p.value(x) - end) < _NEAR_A_BOUND * min(abs(end), p.high - p.low)
        }

    def uncertainty(self, point: Array, residuals: Array, jacobian: Array) -> dict[str, Any]:
        """The standard errors, from s^2 inv(J'J), and the parameters that are not settled.

        It takes the residuals for independent noise. A parameter on a bound has no standard error,
        and is held there for those of the others.
        """
        names, on_bound = np.array([p.name for p in self.free], str), self.on_bounds(point)
        inside, spreads = ~np.isin(names, list(on_bound)), np.full(len(names), np.nan)
        _, strengths, directions = np.linalg.svd(jacobian[:, inside], full_matrices=False)
        spreads[inside] = np.linalg.norm(directions / np.maximum(strengths, 1e-30)[:, None], axis=0)
        noise = float(np.sqrt(np.sum(residuals**2) / (len(residuals) - inside.sum())))
        errors = noise * spreads * self.derivatives(point)
        return {
            "standard_errors": dict(zip(names.tolist(), errors, strict=True)),
            "on_bound": on_bound,
            "not_identified": names[max(noise, _USUAL_NOISE) * spreads > _LOOSE].tolist(),
        }


def is_fitted(parameter: Parameter) -> bool:
    """Whether a parameter is fitted when the user says nothing of it."""
    rare = parameter.about is not None and parameter.about.rare and not parameter.required
    return isinstance(parameter.rule, Number) and not rare


def has_surface(model: type[Model]) -> bool:
    return any(parameter.rule is SURFACE for parameter in model.parameters().values())


def model_parameters(model: type[Model]) -> dict[str, Parameter]:
    if isinstance(model.parameters()["spot"].rule, Each):
        raise UnsupportedError(f"{model.name} has several assets; calibrate a model of one to each")
    return {name: p for name, p in model.parameters().items() if name not in MarketData._fields}


def _free(
    name: str, parameter: Parameter, bounds: Any, start: Any, usual: float | None, spot: float
) -> FreeParameter:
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
    return FreeParameter(name, first, low, high, None if logarithmic and low > 0 else unit)


def _limits(rule: Number, search: Range | None, example: float) -> tuple[float, float]:
    """The default bounds, which are finite, and off any limit that the rule excludes."""
    reach = _FAR * (abs(example) or 1.0)
    low, high = max(rule.low, -reach), min(rule.high, reach)
    if search:
        return max(low, search.low), min(high, search.high)
    if low == 0 and high > 1 and example > 0:
        return example / _FAR, high
    return low + rule.above * 1e-6 * min(high - low, 1), high


def _stated(name: str, rule: Number, bounds: Any, low: float, high: float) -> tuple[float, float]:
    """The user's bounds. An end that is None stays where it was."""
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
