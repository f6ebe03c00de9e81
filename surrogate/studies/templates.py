"""Curves, dividends and surfaces, some of whose numbers are inputs.

Each is held as a template, in which every such amount is the name of its input: the dividends
[[0.25, "dividends_1"], [0.75, 1.0]], the curve {"times": [1, 2], "rates": ["rate_1", "rate_2"]},
or a surface with "forward_volatility": ["forward_volatility_1", 0.2] and "skew": "skew". With a
surface for each asset, the second's are `forward_volatility_2_1` and `skew_2`.
"""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

from pricing_core import Curve, InputError, Surface
from pricing_core.rules import is_list
from pricing_core.surfaces import SURFACE, SURFACES

SURFACE_AMOUNTS = ("forward_volatility", "level", "skew", "curvature", "decay", "spot")
"""The parameters of a surface that may vary."""

_same = partial(math.isclose, rel_tol=1e-12)


def is_surface(value: Any) -> bool:
    """Whether it is a surface, or the table of one with its name."""
    named = isinstance(value, Mapping) and isinstance(value.get("name"), str)
    return isinstance(value, Surface) or (named and value["name"] in SURFACES)


def amounts_of(name: str, value: Any) -> dict[str, Any]:
    """The amounts of a curve, of dividends or of a surface, under their flat names."""
    if not is_surface(value):
        return {f"{name}_{i}": amount for i, (_, amount) in enumerate(pairs_of(value), 1)}
    amounts: dict[str, Any] = {}
    for key, amount in _varying_part(value).items():
        items = enumerate(amount, 1) if is_list(amount) else [(0, amount)]
        amounts |= {slot_of(name, key) + f"_{i}" * bool(i): item for i, item in items}
    return amounts


def slot_of(name: str, key: str) -> str:
    """The flat name of one parameter of the surface that has the flat name `name`."""
    stem = re.sub(r"_\d+$", "", name)
    return ("" if stem == "surface" and key != "spot" else f"{stem}_") + key + name[len(stem) :]


def pairs_of(schedule: Any) -> list[tuple[Any, Any]]:
    """The time and the amount of each entry; none for what is no schedule."""
    schedule = schedule.as_table() if isinstance(schedule, Curve) else schedule
    if isinstance(schedule, Mapping):
        times, rates = schedule.get("times"), schedule.get("rates")
        whole = is_list(times) and is_list(rates) and len(schedule) == 2
        if not whole or len(schedule["times"]) != len(schedule["rates"]):
            return []
        return list(zip(schedule["times"], schedule["rates"], strict=True))
    paired = is_list(schedule) and all(is_list(entry) and len(entry) == 2 for entry in schedule)
    return [(time, amount) for time, amount in schedule] if paired else []


def with_amounts(value: Any, amounts: Iterable[Any]) -> Any:
    """The value as a file has it, with these in the places of its `amounts_of`."""
    if is_surface(value):
        left = iter(amounts)
        return _table(value) | {
            key: [next(left) for _ in amount] if is_list(amount) else next(left)
            for key, amount in _varying_part(value).items()
        }
    times = [time for time, _ in pairs_of(value)]
    if isinstance(value, Mapping | Curve):
        return {"times": times, "rates": list(amounts)}
    return [list(pair) for pair in zip(times, amounts, strict=True)]


def slots_in(values: Mapping[str, Any], inputs: Collection[str]) -> dict[str, list[str]]:
    """The names of the inputs in each of `values` that has any."""
    slots = {
        name: [slot for slot in _amounts(value) if isinstance(slot, str) and slot in inputs]
        for name, value in values.items()
        if isinstance(value, Mapping | list)
    }
    return {name: names for name, names in slots.items() if names}


def filled(template: Any, point: Mapping[str, Any]) -> Any:
    amounts = [point[a] if isinstance(a, str) else a for a in _amounts(template)]
    return with_amounts(template, amounts)


def inputs_in(template: Any, value: Any) -> dict[str, float] | None:
    """What the template's inputs must be to give `value`; None if no values would."""
    pairs = (_of_surfaces if is_surface(template) else _of_schedules)(template, value)
    if pairs is None or not all(isinstance(a, str) or _same(a, b) for a, b in pairs):
        return None
    return {ours: theirs for ours, theirs in pairs if isinstance(ours, str)}


def _of_schedules(template: Any, schedule: Any) -> list[tuple[Any, float]] | None:
    """Each time and amount of the template beside the schedule's, if they are as many."""
    ours = sorted(pairs_of(template), key=lambda pair: float(pair[0]))
    try:
        theirs = sorted((float(time), float(amount)) for time, amount in pairs_of(schedule))
        return list(zip(sum(ours, ()), sum(theirs, ()), strict=True))
    except (TypeError, ValueError):
        return None


def _of_surfaces(template: Any, surface: Any) -> list[tuple[Any, float]] | None:
    """Each amount of the template beside the surface's, if all else is the same."""
    try:
        table = SURFACE.check("surface", surface).as_table()
    except InputError:
        return None
    ours, theirs = _amounts(template), _amounts(table)
    if len(ours) != len(theirs) or with_amounts(table, ours) != template:
        return None
    return list(zip(ours, theirs, strict=True))


def _amounts(value: Any) -> list[Any]:
    return list(amounts_of("surface", value).values())


def _table(surface: Any) -> dict[str, Any]:
    return surface.as_table() if isinstance(surface, Surface) else dict(surface)


def _varying_part(surface: Any) -> dict[str, Any]:
    table = _table(surface)
    return {key: table[key] for key in SURFACE_AMOUNTS if key in table}
