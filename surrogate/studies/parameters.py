"""From a study's tables of values and ranges to its box."""

import math
from collections.abc import Mapping
from itertools import combinations, cycle, product
from typing import Any

from pricing_core import InputError
from pricing_core.checked import Checked
from pricing_core.curves import NumberOrCurve, is_curve
from pricing_core.errors import shown, unknown_name
from pricing_core.models.dividends import Schedule
from pricing_core.numbering import parameter_of, scatter
from pricing_core.registry import CONTRACTS, MODELS, contract_class, model_class
from pricing_core.rules import MONEY, RATE, Choice, Count, Flag, Number, Rule, innermost, is_list
from pricing_core.surfaces import SSVI, SURFACE
from surrogate.common import limits
from surrogate.common.spelling import as_one_of, respelt_arguments
from surrogate.studies import templates
from surrogate.studies.box import RESERVED, Box

_RANGE = "{ low = .., high = .. }"
_KEYS = ("low", "high", "scale")
_SCALES = Choice(("linear", "log"))
# Datasets have variables of these names beside the inputs.
_RESERVED = (*RESERVED, "sample", "split", "round", "error")

Entries = Mapping[str, Any]


def respelt_table(title: str, table: Entries) -> dict[str, Any]:
    """The `[model]` or `[contract]` table, with its name and its words as its class spells them."""
    classes: Mapping[str, type[Checked]] = MODELS if title == "model" else CONTRACTS
    name = as_one_of(classes, table.get("name"))
    if not isinstance(name, str) or name not in classes:
        return dict(table)
    return respelt_arguments(classes[name], table) | {"name": name}


def box_of_pair(model: Entries, contract: Entries) -> Box:
    """The box that the `[model]` and `[contract]` tables describe."""
    for title, table in (("model", model), ("contract", contract)):
        if "name" not in table:
            raise InputError(f'[{title}] has no name; add name = ".." to say which {title} it is')
    classes = model_class(model["name"]), contract_class(contract["name"])
    if shared := classes[0].parameters().keys() & classes[1].parameters().keys():
        name = shared.pop()
        raise InputError(f"{name} is a parameter of both the model and the contract; rename one")
    entries = _entries(classes[0], model, classes[1]) | _entries(classes[1], contract, classes[0])
    box = _box(model["name"], contract["name"], entries)
    box.example()
    return box


def box_of_inputs(inputs: Entries) -> Box:
    """The box of a function that has no model or contract. Here `(low, high)` is a range too."""
    entries = {}
    for name, entry in inputs.items():
        if not name.isidentifier():
            raise InputError(f"the input {name!r} cannot be a keyword; use letters, digits and _")
        is_pair = isinstance(entry, list) and len(entry) == 2
        value = {"low": entry[0], "high": entry[1]} if is_pair else entry
        entries[name] = _entry(name, value, Number() if isinstance(value, float) else Rule())
    return _box(None, None, entries)


def _box(model: str | None, contract: str | None, entries: Entries) -> Box:
    ranges = {name: (e["low"], e["high"]) for name, e in entries.items() if _is_range(e)}
    if not ranges:
        raise InputError(f"nothing varies in this study; give a parameter a range, as {_RANGE}")
    limits.check("inputs", len(ranges), limits.INPUTS)
    if taken := ranges.keys() & set(_RESERVED):
        name = taken.pop()
        raise InputError(f"an input cannot be called {name!r}, which the results use; rename it")
    fixed = {name: entry for name, entry in entries.items() if name not in ranges}
    logarithmic = tuple(name for name in ranges if entries[name]["scale"] == "log")
    return Box(model, contract, ranges, fixed, logarithmic)


def _is_range(entry: Any) -> bool:
    return isinstance(entry, dict) and "low" in entry


def _entries(cls: type[Checked], table: Entries, other: type[Checked]) -> dict[str, Any]:
    """Each value and range under its numbered name, checked by its parameter's own rule."""
    given = {name: value for name, value in table.items() if name != "name"}
    rules = {}
    for name, value in given.items():
        parameter = parameter_of(cls, name)
        if parameter is None and parameter_of(other, name):
            raise InputError(f"{name} belongs to {other.__name__}; move it to that table")
        if parameter is None:
            raise unknown_name(f"{cls.__name__} parameter", name, cls.parameters())
        rule, depth = innermost(cls.parameters()[parameter].rule)
        rules[parameter] = rule
        if isinstance(value, list) and depth == 2:
            _check_matrix(name, value)
        if isinstance(value, list) and depth == 0 and isinstance(rule, Number):
            raise InputError(f"{name} is {shown(value)}; give one number, or a range as {_RANGE}")
        if parameter != name and parameter in given:
            raise InputError(f"{name} gives {parameter} a second time; keep one of the two")
    entries: dict[str, Any] = {}
    for name, value in scatter(cls, given).items():
        rule = rules[str(parameter_of(cls, name))]
        parts = _template(name, value, rule) or {name: _entry(name, value, rule)}
        if taken := [slot for slot in parts if slot != name and parameter_of(cls, slot)]:
            raise InputError(f"{taken[0]} is in both {name} and {cls.__name__}; rename one")
        entries |= parts
    return entries


def _template(name: str, value: Any, rule: Rule) -> dict[str, Any]:
    """The template and the ranges of a curve, dividends or a surface with ranges among them."""
    if rule is SURFACE and isinstance(value, dict):
        value = {"name": SSVI.name} | value
    elif not isinstance(rule, NumberOrCurve | Schedule):
        return {}
    surface = templates.is_surface(value)
    times = value.get("times") if surface else [time for time, _ in templates.pairs_of(value)]
    if is_list(times) and any(isinstance(time, dict) for time in times):
        raise InputError(f"a time in {name} is a range; only its amounts can vary")
    given = templates.amounts_of(name, value)
    if not any(isinstance(amount, dict) for amount in given.values()):
        return {}
    of_one = Number() if surface else MONEY if isinstance(rule, Schedule) else RATE
    amounts = {slot: _entry(slot, amount, of_one) for slot, amount in given.items()}
    ranges = {slot: amount for slot, amount in amounts.items() if _is_range(amount)}
    template = templates.with_amounts(value, [s if s in ranges else a for s, a in amounts.items()])
    # Forward rates, and the room for arbitrage, are most extreme where neighbours are at ends.
    for sides in product(_KEYS[:2], repeat=2):
        ends = {slot: ranges[slot][side] for slot, side in zip(ranges, cycle(sides))}
        checked = rule.check(name, templates.filled(template, ends))
    if surface:  # with its defaults written out
        every = templates.amounts_of(name, checked).items()
        template = templates.with_amounts(checked, [s if s in ranges else a for s, a in every])
    return {name: template} | ranges


def _check_matrix(name: str, rows: list[Any]) -> None:
    """Only the upper triangle is kept, so the rest must say nothing different."""
    size = len(rows)
    if any(not isinstance(row, list) or len(row) != size for row in rows):
        raise InputError(f"{name} is not square; give one number, a range or a full matrix")
    if any(rows[i][i] != 1 for i in range(size)):
        raise InputError(f"{name} has a diagonal entry other than 1; put 1 there")
    for i, j in combinations(range(size), 2):
        if rows[i][j] != rows[j][i]:
            raise InputError(
                f"{name} is not symmetric at entry {i + 1},{j + 1}; make the two sides equal"
            )


def _entry(name: str, value: Any, rule: Rule) -> Any:
    """A checked range or value. A range of no width is a value."""
    if rule is SURFACE and value is not None:
        return SURFACE.check(name, value).as_table()
    if is_curve(value) and isinstance(rule, Number):
        curve: Any = rule.check(name, value)
        return curve.as_table()
    if not isinstance(value, dict):
        return value if value is None else _listed(rule.check(name, value))
    if unknown := value.keys() - set(_KEYS):
        raise unknown_name(f"key in the range of {name}:", unknown.pop(), _KEYS)
    if missing := {"low", "high"} - value.keys():
        raise InputError(f"the range of {name} has no {missing.pop()}; write it as {_RANGE}")
    low, high = (Number().check(f"{name}'s {end}", value[end]) for end in ("low", "high"))
    if low > high:
        raise InputError(f"{name} has low = {low:g} above high = {high:g}; swap them")
    if low == high:
        return rule.check(name, low)
    if isinstance(rule, Count | Choice | Flag):
        raise InputError(f"{name} cannot vary continuously; give it one value for each study")
    if math.isinf(high - low):
        raise InputError(f"the range of {name} is too wide to hold in a number; narrow it")
    scale = _SCALES.check(f"{name}'s scale", as_one_of(_SCALES.words, value.get("scale", "linear")))
    if scale == "log" and low <= 0:
        raise InputError(f"{name} has a log scale and low = {low:g}; raise low above 0")
    return {"low": rule.check(name, low), "high": rule.check(name, high), "scale": scale}


def _listed(value: Any) -> Any:
    """Tuples as lists, which is how they come back from a file."""
    return [_listed(item) for item in value] if isinstance(value, tuple) else value
