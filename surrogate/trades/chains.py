"""The features of a listed option chain, whoever published it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from surrogate.tables.cells.words import split, squash

_QUOTE_WORDS = frozenset(("bid", "ask", "offer", "oi", "ltp"))
_QUOTE_TITLE = re.compile(r"openint.*|opint|last(sale|price|trade.*)?|(bid|ask)(px|price|size|sz)")
_IMPLIED_WORDS = frozenset(("iv", "ivol", "ivm", "implied", "impl", "imp", "impvol", "impliedvol"))
_SIDES = {"call": ("call", "calls", "c", "ce"), "put": ("put", "puts", "p", "pe")}
# What pandas, R and spreadsheets add to a title that they meet a second time.
_REPEAT_MARK = re.compile(r"(?:[._ ]*\d{1,2}|[._][xy]| ?\(\d\))$")

_EXPIRY = (
    r"(?<!\d)(?P<maturity>\d{6}|\d{8}|\d\d?[A-Z]{3}(?:\d\d|\d{4})??|\d\d? [A-Z]{3} \d{2,4}"
    r"|\d{1,4}[-/]\d\d?[-/]\d{1,4})"
)
_STRIKE = r"\$?(?P<strike>\d+(?:\.\d+)?)"
_OPTION = r"(?P<option>[CP])(?:ALL|UT|E)?"
_GAP = r"[-_| ]"
_SYMBOLS = [
    re.compile(rf"{_EXPIRY}{terms}(?:{_GAP}[A-Z]+)?$")
    for terms in (
        rf"{_GAP}*{_OPTION}{_GAP}*{_STRIKE}",
        rf"(?:{_GAP}+|(?<=[A-Z])){_STRIKE}{_GAP}*{_OPTION}",
    )
]


def is_quote(title: str) -> bool:
    """Whether a title is that of a bid, an ask, a last trade or open interest."""
    return bool(_QUOTE_WORDS.intersection(split(title)) or _QUOTE_TITLE.fullmatch(squash(title)))


def is_listed(header: Iterable[str]) -> bool:
    return any(map(is_quote, header))


def is_implied(title: str) -> bool:
    """Whether a title is that of an implied volatility."""
    return bool(_IMPLIED_WORDS.intersection(split(title))) or squash(title).startswith("impliedvol")


def side_in(title: str) -> str | None:
    """`call` for a title such as `Call IV` or `C_IV`, and `put` likewise."""
    sides = [side for side, words in _SIDES.items() if set(words).intersection(split(title))]
    return sides[0] if len(sides) == 1 else None


def other_side(header: Sequence[str], place: int, strikes: Iterable[int]) -> int | None:
    """Where calls and puts are side by side, the column that mirrors the one at `place`.

    It has the same title, and either the strike is between the two or the quotes come twice too.
    """
    stems = [squash(_REPEAT_MARK.sub("", title.strip()[:200])) for title in header]
    counts = Counter(stem for stem in stems if is_quote(stem))
    quoted_twice = any(count > 1 for count in counts.values())
    middles = list(strikes)
    for other, stem in enumerate(stems):
        across = any(min(place, other) < middle < max(place, other) for middle in middles)
        if other != place and stem == stems[place] and (across or quoted_twice):
            return other
    return None


def terms_in(symbol: str) -> dict[str, str]:
    """The text of each term in a name such as `XYZ 270319P00045000` or `XYZ-19MAR27-45-P`."""
    plain = symbol.strip().upper() if len(symbol) < 60 else ""
    matches = (pattern.search(plain) for pattern in _SYMBOLS)
    return next((match.groupdict() for match in matches if match), {})
