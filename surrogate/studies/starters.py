"""The text of a starter study, with an example and a meaning for each parameter."""

import inspect
import json
import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.resources import files
from string import Template
from typing import Any

from pricing_core import About, Contract, InputError, Model, Range
from pricing_core.checked import Parameter
from pricing_core.declared import Declared
from pricing_core.registry import CONTRACTS, MODELS, contract_class, model_class
from pricing_core.rules import Choice, Count, Each, Flag, Number, Rule, innermost
from surrogate.studies.study import Study
from surrogate.studies.templates import is_surface

_PLACEHOLDER = "a placeholder: give your own value or range"
_COMMENT_COLUMN = 44
_MOST_SAMPLES = 1000
_NO_GRID = "# Finite differences cannot price this pair, so Monte Carlo gives the labels."


def starter_study(
    model: str, contract: str, values: Mapping[str, Any] | None = None, **choices: str
) -> str:
    """A study that runs as it stands.

    Args:
        values: A value or a `Range` for some parameters, in place of their examples; None to
            leave one out.
        choices: Words of the contract, such as `exercise`.
    """
    classes = model_class(model), contract_class(contract)
    arguments = inspect.signature(classes[1].payoff).parameters.values()
    several = any(argument.kind is argument.VAR_POSITIONAL for argument in arguments)
    assets = 2 if several and isinstance(classes[0].parameters()["spot"].rule, Each) else 1
    parameters = {name: p for cls in classes for name, p in cls.parameters().items()}
    suggested = {name: example_of(name, p, assets) for name, p in parameters.items()}
    for name, value in (values or {}).items():
        meaning = suggested[name].meaning.replace(_PLACEHOLDER, "about its calibrated value")
        left_out = replace(suggested[name], rare=True)
        suggested[name] = left_out if value is None else About(meaning.removeprefix("or "), value)
    for name, word in choices.items():
        if name not in classes[1].parameters():
            raise InputError(f"{contract} has no {name}; leave it out")
        rule = classes[1].parameters()[name].rule
        assert isinstance(rule, Choice)
        others = " or ".join(f'"{other}"' for other in rule.words if other != word)
        suggested[name] = About(f"or {others}", rule.check(name, word))
    if choices.get("exercise") == "bermudan":
        suggested["exercise_count"] = replace(suggested["exercise_count"], rare=False)

    pair = "\n\n".join(
        _table(title, cls, suggested)
        for title, cls in zip(("model", "contract"), classes, strict=True)
    )
    study = Study(**tomllib.loads(pair))
    tolerance = _tolerance(*study.box.example())
    samples = study.training_points if values else min(study.training_points, _MOST_SAMPLES)
    key = "# tolerance" if values else "tolerance"  # a study that is not a first try has its own
    grid = "[finite_difference]\n" + _line(key, tolerance, "absolute, in price units")
    template = Template(files(__package__).joinpath("study.toml.in").read_text(encoding="utf-8"))
    return template.substitute(
        title=f"{classes[1].__name__} under {classes[0].__name__}",
        pair=pair,
        samples=_line("samples", samples, "training points, from a Halton sequence"),
        finite_difference=grid if "finite_difference" in study.methods else _NO_GRID,
        train_on=_line("# train_on", study.train_on, "whose prices are learned"),
        target_error=_line(
            "# target_error", 10 * tolerance, "add samples until 99% of errors are below it"
        ),
    )


def _tolerance(model: Model, contract: Contract) -> float:
    """A tolerance that lets a first run take minutes. A fixed payout is the hardest on a grid."""
    share = 2e-4 if "payout" in contract.parameters() else contract.usual_accuracy
    return share * contract.size(model) * (10 if len(model.factors) > 2 else 1)


def _table(title: str, cls: type[Declared], suggested: Mapping[str, About]) -> str:
    lines, tables = [f"[{title}]", f'name = "{cls.name}"'], list[str]()
    for key, parameter in cls.parameters().items():
        about = suggested[key]
        shown = f"# {key}" if about.rare and not parameter.required else key
        meaning = about.meaning
        if shown != key and meaning.startswith("or "):  # it stands in for the line above
            shown, meaning = f"# or {key}", meaning.removeprefix("or ")
        if shown == key and is_surface(about.example):
            tables += _surface_table(f"{title}.{key}", about.example)
        else:
            lines.append(_line(shown, about.example, meaning))
    return "\n".join([*lines, *tables])


def _surface_table(title: str, surface: Mapping[str, Any]) -> Iterator[str]:
    """A table of its own, with a line for each range or row of a list."""
    yield f"\n[{title}]"
    for key, value in surface.items():
        if is_surface(value):
            yield from _surface_table(f"{title}.{key}", value)
        elif isinstance(value, list) and isinstance(value[0], Range | list):
            yield from (f"{key} = [", *(f"    {_toml(item)}," for item in value), "]")
        else:
            yield f"{key} = {_toml(value)}"


def _line(key: str, value: Any, meaning: str) -> str:
    return f"{f'{key} = {_toml(value)} ':<{_COMMENT_COLUMN}}# {meaning}"


def _toml(value: Any) -> str:
    if isinstance(value, Range):
        return f"{{ low = {value.low}, high = {value.high} }}"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(float(f"{value:.12g}") if isinstance(value, float) else value)


def notes_on(name: str, parameter: Parameter) -> list[About]:
    """The parameter's own `About`, and then those of its namesakes in the registered classes."""
    namesakes = (cls.parameters().get(name) for cls in (*MODELS.values(), *CONTRACTS.values()))
    return [other.about for other in (parameter, *namesakes) if other and other.about]


def example_of(name: str, parameter: Parameter, assets: int) -> About:
    """The first note on a parameter whose example its rule accepts, or else a guess."""
    for about in notes_on(name, parameter):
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
    """An example for a parameter with no note: its default, or else a value that it accepts."""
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
    return About(_PLACEHOLDER, value)
