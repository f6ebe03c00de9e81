"""What a column's title means, in every kind of file.

A parameter declares its own other names, in its `About`. All other spellings are here.
"""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from pricing_core import About, ForwardStart
from pricing_core.checked import Checked
from pricing_core.numbering import parameter_of
from pricing_core.registry import CONTRACTS, MODELS
from pricing_core.rules import Choice, Rule, innermost
from surrogate.readers import units
from surrogate.readers.cells.values import TIMES
from surrogate.readers.cells.words import split, squash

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
_TITLES = {
    "asset": "asset symbol ticker underlying symbols tickers",
    "underlying": "ticker symbol underlying underlyingsymbol underlyingticker tckrsymb actsymbol "
    "asset",
    "root": "root optionroot rootsymbol tradingclass",
    "symbol": "symbol ticker localsymbol optionsymbol instrument security",
    "market": "secid currency",
    "adjusted": "ssflag specialsettlement nonstandard isnonstandard adjustedflag mini",
    "contract size": "contractsize multiplier sharespercontract contractmultiplier",
    "am settlement": "amsettlement amsettled isamsettled settlementtype settlementtime ampm",
    "expiry time": "expirytime expirationtime exptime maturitytime cut cutoff",
    "past": "date time datetime timestamp",
    "date": "date dates day tradedate datetime timestamp observationdate",
    "bid": "bid bidprice bidpx",
    "ask": "ask offer askprice askpx",
    "price": "mid midpoint mark settle settlement sttlm close last ltp",
    "forward": "future futures",
    "close": "adjclose adjustedclose closeadj adjusted close closelast closeprice closingprice "
    "schlusskurs schluss cloture cierre fechamento chiusura slotkoers zamkniecie "
    "\u7d42\u5024 \u6536\u76d8\u4ef7 \u6536\u76d8 "
    "last pxlast lastprice prc settle zuletzt dernier ultimo price kurs cours value level nav",
    "bar": "open high low volume vol change bid ask mid",
    "curve": "currency ccy curve curvename index",
    "scenario": "scenario scenarioid scenarioname label name id date unnamed0",
    "buy_sell": "bs ls sb buyorsell longshort longorshort boughtsold kv av cv kaufverkauf "
    "achatvente",
}
_WORDS = {
    "call": "call calls c ce",
    "put": "put puts p pe",
    "quote": "bid ask offer oi ltp",
    "filler": "best price px pr pric cf 00 1 eod option closing sale traded",
    "implied": "iv ivol ivm implied impl imp impvol impliedvol",
    "other volatility": "bid ask avg rank percentile change chg",
    "past": "trade traded last quote as asof start settlement",
    "underlying": "underlying und stock stk spot index undl undrlyg",
    "level": "price px last close value level mid active pric",
    "forward": "f fwd forward fut future futures",
    "time": "time times t tenor maturity term date expiry " + " ".join(units.PERIODS),
    "rate": "rate rates r zero yield par",
    "other rate": "forward fwd discount change",
    "buy_sell": "side direction dir action way sign sens",
    "transaction": "type position pos transaction trans order instruction",
    "holding": "qty quantity pos position lots contracts open",
    "description": "bid ask price last class type category date",
    "quantity": "qty quantity lots contracts shares units position holding notional nominal weight "
    "anzahl menge st\u00fcck quantit\u00e9 quantit\u00e0 cantidad quantidade aantal",
    "multiplier": "multiplier mult multiple lot size point tick ratio factor scale deliverable "
    "multiplikator kontraktgr\u00f6sse",
    "asset": "asset underlying underlier und root ticker symbol isin cusip sedol ric stock issuer "
    "basiswert sousjacent subyacente sottostante ativo",
    "fx_rate": "fx forex conversion",
}
TITLES = {kind: titles.split() for kind, titles in _TITLES.items()}
"""Whole titles as `squash` leaves them, by what they head, with the surest first."""
WORDS = {kind: frozenset(words.split()) for kind, words in _WORDS.items()}
"""Words that tell what a title is about, wherever in it they stand."""

_QUOTE_TITLE = re.compile(
    r"openint.*|opn?int(rst)?|last(sale|price|trade.*)?|(bid|ask)(px|price|size|sz)"
)
# What pandas, R and spreadsheets add to a title that they meet a second time.
_REPEAT_MARK = re.compile(r"(?:[._ ]*\d{1,2}|[._][xy]| ?\(\d\))$")
_EXPIRY_STEMS = ("exp", "matur", "dte", "dtm", "left", "remain", "term", "tenor")


class Strength(IntEnum):
    """How surely a title means its parameter."""

    LOOSE = 0
    """It has other meanings, so it counts only if its cells fit and no surer column is there."""
    USUAL = 1
    EXACT = 2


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
    """The parameters of every registered class, their usual other names, and `extra` names.

    A forward-start's `start` and `moneyness` are everyday titles, and count only if they are extra.
    """

    def __init__(self, extra: Iterable[str] = ()) -> None:
        self._classes: list[type[Checked]] = [*MODELS.values(), *CONTRACTS.values()]
        self._kinds = {"model": Choice(tuple(MODELS)), "contract": Choice(tuple(CONTRACTS))}
        named = (cls for cls in self._classes if cls is not ForwardStart)
        parameters = (name for cls in named for name in cls.parameters())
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
        if unit in units.SHARES:
            return [meaning._replace(share=units.SHARES[unit]) for meaning in meanings]
        if unit in units.PERIODS:
            return [m._replace(period=units.PERIODS[unit]) for m in meanings if m.name in TIMES]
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


def is_titled(title: str, *kinds: str) -> bool:
    """Whether a title is one of the `TITLES` of these kinds."""
    return any(squash(title) in TITLES[kind] for kind in kinds)


def first_titled(titles: Iterable[str], kind: str) -> str | None:
    return next((title for title in titles if is_titled(title, kind)), None)


def mentions(title: str, kind: str) -> bool:
    """Whether a title has one of the `WORDS` of this kind."""
    return not WORDS[kind].isdisjoint(split(title))


def is_quote(title: str) -> bool:
    """Whether a title is that of a bid, an ask, a last trade or open interest."""
    return mentions(title, "quote") or bool(_QUOTE_TITLE.fullmatch(squash(title)))


def is_listed(header: Iterable[str]) -> bool:
    return any(map(is_quote, header))


def is_implied(title: str) -> bool:
    """Whether a title is that of an implied volatility."""
    return mentions(title, "implied") or squash(title).startswith("impliedvol")


def is_strike(title: str) -> bool:
    """Whether a title is an exchange's short form of the strike, such as `STRIKE_PR`."""
    return bool(re.fullmatch(r"(opt(ion)?)?str(ike|k)(pr|prc|pric|price|px)?", squash(title)))


def side_in(title: str) -> str | None:
    """`call` for a title such as `Call IV` or `C_IV`, and `put` likewise."""
    sides = [side for side in ("call", "put") if mentions(title, side)]
    return sides[0] if len(sides) == 1 else None


def without_side(title: str) -> str:
    """`IV` for `Call IV` or `[C_IV]`."""
    sides = "|".join(sorted(WORDS["call"] | WORDS["put"]))
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200])
    return re.sub(rf"(?i)(?<![a-z])({sides})(?![a-z])", "", parted).strip(" _-.:[]()")


def unrepeated(title: str) -> str:
    return _REPEAT_MARK.sub("", title.strip()[:200])


def is_own_implied(title: str) -> bool:
    """Whether it is a row's implied volatility, and not one side's, one quote's or an average."""
    other = mentions(title, "other volatility") or side_in(title)
    return is_implied(title) and not other


def counts_to_expiry(title: str) -> bool:
    parts = split(title)
    to_expiry = any(word in squash(title) for word in _EXPIRY_STEMS)
    calendar = parts[-1:] in (["day"], ["month"], ["year"])
    return bool(units.period_in(title)) and not calendar and (to_expiry or parts == ["days"])


def is_of_expiry(title: str) -> bool:
    """Whether a title speaks of an expiry, as `exdate` and `XpryDt` do."""
    return bool(re.search(r"exp(?!o)|xpry|matur|^exdate|contractmonth", squash(title)))


def is_past(title: str) -> bool:
    """Whether the dates under it are plainly of trades or quotes."""
    past = mentions(title, "past") or is_titled(title, "past")
    return past and not is_of_expiry(title)
