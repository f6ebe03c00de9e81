"""The one map between flat points and a model with its contract.

A flat point has a name for each number. The items of a list are numbered, as in `spot_1` and
`correlation_1_2`. Curves, dividends and surfaces are held as `templates`.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core import Contract, Curve, InputError, Model, Surface
from pricing_core.checked import Checked
from pricing_core.models.dividends import Schedule
from pricing_core.numbering import gather, parameter_of, scatter
from pricing_core.rules import is_list
from surrogate.studies.templates import amounts_of, with_amounts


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
            if paid or isinstance(value, Curve | Surface):
                amounts = amounts_of(name, value)
                numbers |= amounts
                value = with_amounts(value, [n if n in varying else amounts[n] for n in amounts])
            elif isinstance(value, float):
                numbers[name] = value
            fixed |= {} if name in varying else {name: value}
    return numbers, fixed
