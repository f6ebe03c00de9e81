"""A study's words in any case: `PUT` for put, and `Black-Scholes` for black_scholes."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from pricing_core.checked import Checked
from pricing_core.numbering import parameter_of
from pricing_core.rules import Choice, Each, Optional, Rule


def as_one_of(words: Iterable[str], value: Any) -> Any:
    """The one word that `value` differs from only in case or separators, or else `value`."""
    if not isinstance(value, str):
        return value
    alike = [word for word in words if _folded(str(word)) == _folded(value)]
    return alike[0] if len(alike) == 1 else value


def respelt(rule: Rule, value: Any) -> Any:
    """`value`, with its words as `rule` spells them."""
    if isinstance(rule, Each) and isinstance(value, list):
        return [respelt(rule.rule, item) for item in value]
    if isinstance(rule, Each | Optional):
        return respelt(rule.rule, value)
    return as_one_of(rule.words, value) if isinstance(rule, Choice) else value


def respelt_arguments(cls: type[Checked], table: Mapping[str, Any]) -> dict[str, Any]:
    """`table`, with the words of those keys that are parameters of `cls` as it spells them."""
    parameters = {key: parameter_of(cls, str(key)) for key in table}
    return {
        key: respelt(cls.parameters()[parameter].rule, table[key]) if parameter else table[key]
        for key, parameter in parameters.items()
    }


def _folded(word: str) -> str:
    return re.sub(r"[\s-]", "_", word.strip().casefold())
