"""A value or range for each parameter of a starter study, and what it means."""

import math
from dataclasses import replace
from typing import Any

from pricing_core import About, InputError, Range
from pricing_core.checked import Parameter
from pricing_core.registry import CONTRACTS, MODELS
from pricing_core.rules import Choice, Count, Each, Flag, Number, Rule, innermost

PLACEHOLDER = "a placeholder: give your own value or range"


def example_of(name: str, parameter: Parameter, assets: int) -> About:
    """From the parameter's annotation, or else from that of another class's of the same name."""
    others = (cls.parameters().get(name) for cls in (*MODELS.values(), *CONTRACTS.values()))
    for about in (each.about for each in (parameter, *others) if each and each.about):
        if _is_by_asset(parameter.rule, about):
            item = 1 / assets if name == "weight" else about.example
            about = replace(
                about, example=[item] * assets, meaning=f"for each asset: {about.meaning}"
            )
        if _accepts(parameter.rule, about.example):
            return about
    return _guess(parameter)


def _is_by_asset(rule: Rule, about: About) -> bool:
    """A list has an item for each asset, unless one fixed value may stand for them all."""
    if not isinstance(rule, Each) or isinstance(about.example, list):
        return False
    item = innermost(rule)[0]  # no two assets have one price
    return not rule.shared or isinstance(about.example, Range) or getattr(item, "money", False)


def _accepts(rule: Rule, value: Any) -> bool:
    """A user's class may have a parameter of the same name as ours, with other limits."""
    try:
        rule.check("", _lowest(value))
    except InputError:
        return False
    return True


def _lowest(value: Any) -> Any:
    if isinstance(value, list):
        return [_lowest(item) for item in value]
    return value.low if isinstance(value, Range) else value


def _guess(parameter: Parameter) -> About:
    """For a parameter of the user's own class: its default, or else something that it accepts."""
    rule = parameter.rule
    if not parameter.required:
        known = isinstance(parameter.default, str | int | float)
        return About("optional", parameter.default if known else "..", rare=True)
    value: Any = 1.0
    if isinstance(rule, Choice | Flag):
        value = rule.words[0] if isinstance(rule, Choice) else False
    elif isinstance(rule, Count):
        value = int(min(max(1, rule.low), rule.high))
    elif isinstance(rule, Number) and not (rule.money or rule.low < 1 < rule.high):
        ends = [end for end in (rule.low, rule.high) if math.isfinite(end)]
        value = sum(ends) / 2 if len(ends) == 2 else ends[0] + (1 if ends[0] == rule.low else -1)
    elif isinstance(rule, Number) and rule.money:
        value = 100
    return About(PLACEHOLDER, value)
