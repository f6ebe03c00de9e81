"""The one map between flat points and a model with its contract.

A flat point has a name for each number. The items of a list are numbered, as in `spot_1` and
`correlation_1_2`. A curve or a list of dividends some of whose amounts vary is held as a template,
in which each such amount is the name of its input: the dividends [[0.25, "dividends_1"], [0.75,
1.0]], or the curve {"times": [1, 2], "rates": ["rate_1", "rate_2"]}.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pricing_core import Contract, Curve, InputError, Model, Surface
from pricing_core.checked import Checked
from pricing_core.models.dividends import Schedule
from pricing_core.numbering import gather, parameter_of, scatter
from pricing_core.rules import is_list

_same = partial(math.isclose, rel_tol=1e-12)


def build(
    model: type[Model], contract: type[Contract], point: Mapping[str, Any]
) -> tuple[Model, Contract]:
    """The pair of these classes at a point whose templates have been filled in."""
    terms = {name: value for name, value in point.items() if parameter_of(contract, name)}
    rest = {name: value for name, value in point.items() if name not in terms}
    return model(**gather(model, rest)), contract(**gather(contract, terms))


def moved(model: Model, point: Mapping[str, float]) -> Model:
    """The model with the inputs that `point` has at their levels. A curve's level is its shift."""
    changes: dict[str, Any] = {}
    for name, level in point.items():
        parameter = parameter_of(type(model), name)
        if parameter == name:
            paid = isinstance(model.parameters()[name].rule, Schedule)
            changes[name] = _shifted(getattr(model, name), level, paid)
        elif parameter:
            items = changes.setdefault(parameter, list(getattr(model, parameter)))
            place = int(name.rpartition("_")[2]) - 1
            items[place] = _shifted(items[place], level, False)
    return replace(model, **changes)


def _shifted(value: Any, level: float, paid: bool) -> Any:
    if isinstance(value, Curve):
        return replace(value, rates=tuple(rate + level for rate in value.rates))
    if paid:
        return tuple((date, cash + level) for date, cash in value)
    return np.add(value, level * (1 - np.eye(len(value)))) if isinstance(value, tuple) else level


def flatten(instance: Checked, names: Collection[str]) -> dict[str, Any]:
    """A model's or a contract's parameters, under the flat names that a box has for them.

    Raises `InputError` at one that has no such name, unless it is at its default.
    """
    cls, point = type(instance), dict[str, Any]()
    for name, parameter in instance.parameters().items():
        value = getattr(instance, name)
        items = scatter(cls, {name: value})
        known = [flat for flat in names if parameter_of(cls, flat) == name]
        if items and items.keys() <= set(known):
            point |= items
        elif name in known:
            point[name] = value
        elif known and isinstance(value, float):
            point |= dict.fromkeys(known, value)
        elif known or value != parameter.default:
            raise InputError(f"it has no {name} like the trade's")
    return point


def split(
    model: Model, contract: Contract, varying: Collection[str] = ()
) -> tuple[dict[str, float], dict[str, Any]]:
    """Every number of the pair that a box could vary, and what it holds fixed if `varying` do."""
    numbers: dict[str, float] = {}
    fixed: dict[str, Any] = {}
    dates = contract.date_parameters()
    for instance in (model, contract):
        parameters = instance.parameters()
        given = {n: v for n in parameters if (v := getattr(instance, n)) not in (None, ())}
        listed = [name for name, value in given.items() if name in dates and is_list(value)]
        fixed |= {name: list(given.pop(name)) for name in listed}
        for name, value in scatter(type(instance), given).items():
            paid = name in parameters and isinstance(parameters[name].rule, Schedule)
            if paid or isinstance(value, Curve):
                amounts = amounts_of(name, value)
                numbers |= amounts
                value = with_amounts(value, [n if n in varying else amounts[n] for n in amounts])
            elif isinstance(value, Surface):
                value = value.as_table()
            elif isinstance(value, float):
                numbers[name] = value
            fixed |= {} if name in varying else {name: value}
    return numbers, fixed


def amounts_of(name: str, schedule: Any) -> dict[str, Any]:
    """The amounts of a curve or of dividends, under their flat names."""
    return {f"{name}_{i}": amount for i, (_, amount) in enumerate(pairs_of(schedule), 1)}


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


def with_amounts(schedule: Any, amounts: Sequence[Any]) -> Any:
    times = [time for time, _ in pairs_of(schedule)]
    if isinstance(schedule, Mapping | Curve):
        return {"times": times, "rates": list(amounts)}
    return [list(pair) for pair in zip(times, amounts, strict=True)]


def templates(values: Mapping[str, Any], inputs: Collection[str]) -> dict[str, list[str]]:
    """The names of the inputs in each of `values` that has any."""
    slots = {
        name: [slot for _, slot in pairs_of(value) if isinstance(slot, str) and slot in inputs]
        for name, value in values.items()
        if isinstance(value, Mapping | list)
    }
    return {name: names for name, names in slots.items() if names}


def filled(template: Any, point: Mapping[str, Any]) -> Any:
    amounts = [amount for _, amount in pairs_of(template)]
    return with_amounts(template, [point[a] if isinstance(a, str) else a for a in amounts])


def inputs_in(template: Any, schedule: Any) -> dict[str, float] | None:
    """What the template's inputs must be to give `schedule`; None if no values would."""
    ours = sorted(pairs_of(template), key=lambda pair: float(pair[0]))
    inputs: dict[str, float] = {}
    try:
        theirs = sorted((float(time), float(amount)) for time, amount in pairs_of(schedule))
    except (TypeError, ValueError):
        return None
    if len(ours) != len(theirs):
        return None
    for (time, amount), (given_time, given) in zip(ours, theirs, strict=True):
        varies = isinstance(amount, str)
        if not (_same(time, given_time) and (varies or _same(amount, given))):
            return None
        inputs |= {amount: given} if varies else {}
    return inputs
