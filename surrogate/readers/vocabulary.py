"""Which parameter a column's title names."""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from pricing_core import About
from pricing_core.checked import Checked
from pricing_core.numbering import parameter_of
from pricing_core.registry import CONTRACTS, MODELS
from pricing_core.rules import Choice, Rule, innermost
from surrogate.readers.cells.values import TIMES
from surrogate.readers.cells.words import squash
from surrogate.readers.units import PERIODS, SHARES


class Strength(IntEnum):
    """How surely a title means its parameter."""

    LOOSE = 0
    """It has other meanings, so it counts only if its cells fit and no surer column is there."""
    USUAL = 1
    EXACT = 2


_NOT_PARAMETERS = {
    "model": About("", None, aliases="model_name pricing_model"),
    "contract": About("", None, "contract_name contract_type", "type product instrument payoff"),
    "price": About("", None, ambiguous="value premium pv npv option_price"),
    "quantity": About(
        "",
        None,
        "qty lots net_quantity",
        "position contracts units size amount pos net_position net_qty position_size",
    ),
    "multiplier": About(
        "",
        None,
        "mult contract_size lot_size contract_multiplier",
        "point_value value_per_point price_multiplier shares_per_contract contract_unit",
    ),
    "asset": About(
        "",
        None,
        "assets asset_name underlier underlyer underlying_symbol underlying_ticker und_symbol",
        "underlying ticker stock symbol root root_symbol",
    ),
    "currency": About("", None, "ccy curr currency_code currency_primary trade_currency"),
    "fx_rate": About("", None, "exchange_rate fx_rate_to_base", "fx"),
    "error": About("", None, ambiguous="standard_error stderr std_error se"),
}
HESTON_SYMBOLS = frozenset(("v0", "kappa", "xi", "\u03ba", "\u03be"))
GREEKS = frozenset(("theta", "rho", "\u03b8", "\u03c1"))
"""Heston's parameters beside one of `HESTON_SYMBOLS`, and otherwise Greeks."""

_PLAIN_UNITS = (
    r"[$\u20ac\u00a3\u00a5]|usd|eur|gbp|jpy|chf|decimal|annual|annuali[sz]ed|p\.?a\.?|date"
)
_UNIT = re.compile(
    r"(.+?)[\s_]*(?:[(\[]\s*(?:in )?([^()\[\]]+?)\s*[)\]]|(%)|[\s_](?:in[\s_])?([a-z]+))"
)
_NUMBERED = re.compile(r"(.*?[^\W\d_])[\W_]*([1-9]\d{0,2})(?:[\W_]+([1-9]\d{0,2}))?[\W_]*")


class Meaning(NamedTuple):
    """A parameter, with the unit that the title or the user gives it."""

    name: str
    strength: Strength
    share: str | None = None
    period: str | None = None
    scale: Fraction | None = None


def rule_of(cls: type[Checked], name: str) -> Rule | None:
    """The rule of a parameter of `cls`, or of a numbered item of one."""
    parameter = parameter_of(cls, name)
    if parameter is None:
        return None
    rule = cls.parameters()[parameter].rule
    return rule if parameter == name else innermost(rule)[0]


class Vocabulary:
    """The parameters of every registered class, their usual other names, and `extra` names."""

    def __init__(self, extra: Iterable[str] = ()) -> None:
        self._classes: list[type[Checked]] = [*MODELS.values(), *CONTRACTS.values()]
        self._kinds = {"model": Choice(tuple(MODELS)), "contract": Choice(tuple(CONTRACTS))}
        parameters = (name for cls in self._classes for name in cls.parameters())
        self.names = tuple(dict.fromkeys((*self._kinds, *parameters, *extra)))
        self._exact = {squash(name): name for name in self.names}
        self._others: dict[str, list[Meaning]] = {}
        notes = [(n, p.about) for cls in self._classes for n, p in cls.parameters().items()]
        notes += _NOT_PARAMETERS.items()
        for strength, kind in ((Strength.USUAL, "aliases"), (Strength.LOOSE, "ambiguous")):
            for name in self.names:
                titles = (getattr(about, kind).split() for n, about in notes if about and n == name)
                for title in dict.fromkeys(map(squash, chain.from_iterable(titles))):
                    self._others.setdefault(title, []).append(Meaning(name, strength))

    def rule(self, name: str) -> Rule:
        """The rule of the first class that has this parameter."""
        rules = (rule_of(cls, name) for cls in self._classes)
        return self._kinds.get(name) or next(filter(None, rules), Rule())

    def meanings(self, title: str) -> list[Meaning]:
        """What the title could name, likeliest first."""
        plain = unicodedata.normalize("NFKC", title[:200]).casefold().strip()
        if title.strip() in self.names:
            return [Meaning(title.strip(), Strength.EXACT)]
        match = _UNIT.fullmatch(plain)
        return (match and self._with_unit(match)) or self._bare(plain)

    def _with_unit(self, match: re.Match[str]) -> list[Meaning]:
        meanings, unit = self._bare(match[1]), match[2] or match[3] or match[4]
        if unit in SHARES:
            return [meaning._replace(share=SHARES[unit]) for meaning in meanings]
        if unit in PERIODS:
            return [m._replace(period=PERIODS[unit]) for m in meanings if m.name in TIMES]
        if match[2] and re.fullmatch(_PLAIN_UNITS, unit):
            return meanings
        # As in "Strike (K)".
        repeated = {meaning.name for meaning in self._bare(unit)} if match[2] else set()
        return [meaning for meaning in meanings if meaning.name in repeated]

    def _bare(self, title: str) -> list[Meaning]:
        return self._unnumbered(title) or self._numbered(title)

    def _unnumbered(self, title: str) -> list[Meaning]:
        key = squash(title)
        if key in self._exact:
            return [Meaning(self._exact[key], Strength.EXACT)]
        return self._others.get(key, [])

    def _numbered(self, title: str) -> list[Meaning]:
        match = _NUMBERED.fullmatch(title)
        if match is None:
            return []
        first, second = match[2], match[3]
        endings = [f"{first}_{second}"] if second else [first, "_".join(first)]
        return [
            meaning._replace(name=name)
            for meaning in self._unnumbered(match[1])
            for name in (f"{meaning.name}_{ending}" for ending in endings)
            if any(parameter_of(cls, name) for cls in self._classes)
        ][:1]
