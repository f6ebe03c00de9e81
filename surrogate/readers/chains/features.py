"""What the titles of a listed option chain say, whoever published it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from surrogate.readers import units
from surrogate.readers.cells.words import split, squash

_QUOTE_WORDS = frozenset(("bid", "ask", "offer", "oi", "ltp"))
_QUOTE_TITLE = re.compile(
    r"openint.*|opn?int(rst)?|last(sale|price|trade.*)?|(bid|ask)(px|price|size|sz)"
)
_IMPLIED_WORDS = frozenset(("iv", "ivol", "ivm", "implied", "impl", "imp", "impvol", "impliedvol"))
_SIDES = {"call": ("call", "calls", "c", "ce"), "put": ("put", "puts", "p", "pe")}
# What pandas, R and spreadsheets add to a title that they meet a second time.
_REPEAT_MARK = re.compile(r"(?:[._ ]*\d{1,2}|[._][xy]| ?\(\d\))$")
_OTHER_VOLATILITIES = frozenset(("bid", "ask", "avg", "rank", "percentile", "change", "chg"))
_EXPIRY_WORDS = ("exp", "matur", "dte", "dtm", "left", "remain", "term", "tenor")
_PAST_WORDS = frozenset(("trade", "traded", "last", "quote", "as", "asof", "start", "settlement"))
_PAST_TITLES = frozenset(("date", "time", "datetime", "timestamp"))


def is_quote(title: str) -> bool:
    """Whether a title is that of a bid, an ask, a last trade or open interest."""
    return bool(_QUOTE_WORDS.intersection(split(title)) or _QUOTE_TITLE.fullmatch(squash(title)))


def is_listed(header: Iterable[str]) -> bool:
    return any(map(is_quote, header))


def is_implied(title: str) -> bool:
    """Whether a title is that of an implied volatility."""
    return bool(_IMPLIED_WORDS.intersection(split(title))) or squash(title).startswith("impliedvol")


def is_strike(title: str) -> bool:
    """Whether a title is an exchange's short form of the strike, such as `STRIKE_PR`."""
    return bool(re.fullmatch(r"(opt(ion)?)?str(ike|k)(pr|prc|pric|price|px)?", squash(title)))


def side_in(title: str) -> str | None:
    """`call` for a title such as `Call IV` or `C_IV`, and `put` likewise."""
    sides = [side for side, words in _SIDES.items() if set(words).intersection(split(title))]
    return sides[0] if len(sides) == 1 else None


def without_side(title: str) -> str:
    """`IV` for `Call IV` or `[C_IV]`."""
    sides = "|".join(word for words in _SIDES.values() for word in words)
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200])
    return re.sub(rf"(?i)(?<![a-z])({sides})(?![a-z])", "", parted).strip(" _-.:[]()")


def unrepeated(title: str) -> str:
    return _REPEAT_MARK.sub("", title.strip()[:200])


def is_own_implied(title: str) -> bool:
    """Not one side's, one quote's or an average."""
    other = _OTHER_VOLATILITIES.intersection(split(title)) or side_in(title)
    return is_implied(title) and not other


def counts_to_expiry(title: str) -> bool:
    parts = split(title)
    to_expiry = any(word in squash(title) for word in _EXPIRY_WORDS)
    calendar = parts[-1:] in (["day"], ["month"], ["year"])
    return bool(units.period_in(title)) and not calendar and (to_expiry or parts == ["days"])


def is_of_expiry(title: str) -> bool:
    """Whether a title speaks of an expiry, as `exdate` and `XpryDt` do."""
    return bool(re.search(r"exp(?!o)|xpry|matur|^exdate|contractmonth", squash(title)))


def is_past(title: str) -> bool:
    """Whether the dates under it are plainly of trades or quotes."""
    past = bool(_PAST_WORDS.intersection(split(title))) or squash(title) in _PAST_TITLES
    return past and not is_of_expiry(title)


def other_side(header: Sequence[str], place: int, strikes: Iterable[int]) -> int | None:
    """Where calls and puts are side by side, the column that mirrors the one at `place`.

    It has the same title, and either the strike is between the two or the quotes come twice too.
    """
    stems = [squash(unrepeated(title)) for title in header]
    counts = Counter(stem for stem in stems if is_quote(stem))
    quoted_twice = any(count > 1 for count in counts.values())
    middles = list(strikes)
    for other, stem in enumerate(stems):
        across = any(min(place, other) < middle < max(place, other) for middle in middles)
        if other != place and stem == stems[place] and (across or quoted_twice):
            return other
    return None
