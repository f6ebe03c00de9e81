"""The text of a study file."""

import json
import math
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from string import Template
from typing import Any

from pricing_core import Contract, Model
from pricing_core.checked import Parameter
from pricing_core.declared import Declared
from pricing_core.errors import InputError
from pricing_core.registry import contract_class, model_class
from pricing_core.rules import Choice, Count, Flag, Number, Rule
from surrogate.starters.suggestions import Range, Suggestion, suggestions
from surrogate.studies import Study

_COMMENT_COLUMN = 44
_MOST_SAMPLES = 1000
_NO_GRID = "# Finite differences cannot price this pair, so Monte Carlo gives the labels."


def starter_study(model: str, contract: str, **choices: str) -> str:
    """A study that runs as it stands. `choices` are words of the contract, such as `exercise`."""
    classes = model_class(model), contract_class(contract)
    suggested = suggestions(*(cls.family for cls in classes))
    for name, word in choices.items():
        if name not in classes[1].parameters():
            raise InputError(f"{contract} has no {name}; leave it out")
        rule = classes[1].parameters()[name].rule
        assert isinstance(rule, Choice)
        others = " or ".join(f'"{other}"' for other in rule.words if other != word)
        suggested[name] = Suggestion(rule.check(name, word), f"or {others}")
    if choices.get("exercise") == "bermudan":
        suggested["exercise_count"] = suggested["exercise_count"]._replace(active=True)

    pair = "\n\n".join(
        _table(title, cls, suggested)
        for title, cls in zip(("model", "contract"), classes, strict=True)
    )
    study = Study(**tomllib.loads(pair))
    tolerance = _tolerance(*study.box.example())
    samples = min(study.training_points, _MOST_SAMPLES)
    grid = "[finite_difference]\n" + _line("tolerance", tolerance, "absolute, in price units")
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
    """Loose enough for a first run to take minutes. A fixed payout is the hardest on a grid."""
    share = 2e-4 if "payout" in contract.parameters() else 1e-5
    return share * contract.size(model) * (10 if len(model.factors) > 2 else 1)


def _table(title: str, cls: type[Declared], suggested: Mapping[str, Suggestion]) -> str:
    lines = [f"[{title}]", f'name = "{cls.name}"']
    for key, parameter in cls.parameters().items():
        fits = key in suggested and _accepts(parameter.rule, suggested[key].value)
        value, meaning, active = suggested[key] if fits else _guess(parameter)
        lines.append(_line(key if active or parameter.required else f"# {key}", value, meaning))
    return "\n".join(lines)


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


def _guess(parameter: Parameter) -> Suggestion:
    """For a parameter of the user's own class: its default, or else something that it accepts."""
    rule = parameter.rule
    if not parameter.required:
        known = isinstance(parameter.default, str | int | float)
        return Suggestion(parameter.default if known else "..", "optional", active=False)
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
    return Suggestion(value, "a placeholder: give your own value or range")


def _line(key: str, value: Any, meaning: str) -> str:
    return f"{f'{key} = {_toml(value)} ':<{_COMMENT_COLUMN}}# {meaning}"


def _toml(value: Any) -> str:
    if isinstance(value, Range):
        return f"{{ low = {value.low}, high = {value.high} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(float(f"{value:.12g}") if isinstance(value, float) else value)
