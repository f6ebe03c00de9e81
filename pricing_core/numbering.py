"""Lists as numbered scalars: `spot_1`, `spot_2`, `correlation_1_2`, as tables and datasets have."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations
from typing import Any

from pricing_core.checked import Checked
from pricing_core.errors import InputError
from pricing_core.rules import innermost

_NUMBERED = re.compile(r"(.+?)_([1-9]\d{0,5})(?:_([1-9]\d{0,5}))?")
_SHARPEN_BY_DEFAULT = re.compile(r"maturity|(long_)?variance|volatility(_\d+)?")
"""Stored samples are found again by their points, so a class that says nothing keeps its design."""


def parameter_of(cls: type[Checked], name: str) -> str | None:
    """The parameter of `cls` that `name` is, or is a numbered item of."""
    if name in cls.parameters():
        return name
    match = _NUMBERED.fullmatch(name)
    if match and _depth(cls, match[1]) == (2 if match[3] else 1):
        return match[1]
    return None


def sharpens(cls: type[Checked], name: str) -> bool:
    """Whether `name` is a parameter of `cls`, or an item of one, with `About.sharpens`."""
    if (parameter := parameter_of(cls, name)) is None:
        return False
    about = cls.parameters()[parameter].about
    if about and about.sharpens is not None:
        return about.sharpens
    return bool((about and about.volatility_power) or _SHARPEN_BY_DEFAULT.fullmatch(name))


def scatter(cls: type[Checked], values: Mapping[str, Any]) -> dict[str, Any]:
    """Give each item of a list, and each pair of a correlation matrix, its numbered name."""
    numbered: dict[str, Any] = {}
    for name, value in values.items():
        depth = _depth(cls, name) if isinstance(value, list | tuple) else 0
        if depth == 1:
            numbered |= {f"{name}_{i}": item for i, item in enumerate(value, 1)}
        elif depth == 2:
            pairs = combinations(range(len(value)), 2)
            numbered |= {f"{name}_{i + 1}_{j + 1}": value[i][j] for i, j in pairs}
        else:
            numbered[name] = value
    return numbered


def gather(cls: type[Checked], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `cls`, from `values` as `scatter` leaves them."""
    arguments: dict[str, Any] = {}
    items: dict[str, dict[tuple[int, ...], Any]] = defaultdict(dict)
    for name, value in values.items():
        parameter = parameter_of(cls, name)
        if parameter is None or parameter == name:
            arguments[name] = value
            continue
        place = tuple(sorted(map(int, name.removeprefix(f"{parameter}_").split("_"))))
        earlier = items[parameter].setdefault(place, value)
        if parameter in values or (earlier is not value and earlier != value):
            raise InputError(f"{name} gives {parameter} a second time; keep one of the two")
    for parameter, numbered in items.items():
        arguments[parameter] = _assemble(parameter, numbered)
    cls.check_names(arguments)
    return arguments


def _assemble(parameter: str, items: Mapping[tuple[int, ...], Any]) -> list[Any]:
    def item(*place: int) -> Any:
        if place in items:
            return items[place]
        if len(set(place)) < len(place):
            return 1.0
        raise InputError(f"{parameter}_{'_'.join(map(str, place))} is missing; give it a value")

    numbers = range(1, max(map(max, items)) + 1)
    if all(len(place) == 1 for place in items):
        return [item(i) for i in numbers]
    return [[item(*sorted((i, j))) for j in numbers] for i in numbers]


def _depth(cls: type[Checked], name: str) -> int:
    """0 for a scalar parameter, 1 for a list, 2 for a matrix."""
    parameter = cls.parameters().get(name)
    return innermost(parameter.rule)[1] if parameter else 0
