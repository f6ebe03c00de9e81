"""Which columns of a history hold closes, and whose they are."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from surrogate.readers.cells.numerals import tidy
from surrogate.readers.cells.words import squash

Wanted = Callable[[str], bool]
"""Whether a title is that of something in the book."""

_CLOSES = (  # noqa: SIM905
    "adjclose adjustedclose closeadj adjusted close closelast closeprice closingprice "
    "schlusskurs schluss cloture cierre fechamento chiusura slotkoers zamkniecie "
    "\u7d42\u5024 \u6536\u76d8\u4ef7 \u6536\u76d8 "
    "last pxlast lastprice prc settle zuletzt dernier ultimo price kurs cours value level nav"
).split()
"""The surest first."""
_OF_A_BAR = frozenset(("open", "high", "low", "volume", "vol", "change", "bid", "ask", "mid"))
SYMBOLS = ("asset", "symbol", "ticker", "underlying", "symbols", "tickers")
_GAP = re.compile(r"[\s._,:|/'()-]+")


class Heading(NamedTuple):
    """A column of levels. `name` is whose they are, or "" if it is titled only as a close."""

    place: int
    name: str
    rank: int = 0


def close_rank(title: str) -> int | None:
    """How surely a title means the close, the surest being 0; None if it does not."""
    plain = squash(unicodedata.normalize("NFKD", title))
    return _CLOSES.index(plain) if plain in _CLOSES else None


def joined(lines: Sequence[Sequence[str]], width: int, wanted: Wanted) -> list[str] | None:
    """Titles such as `AAA Close`, where one line has the tickers and another the fields."""
    lines = [list(map(tidy, line[0].split(":") if _is_lone(line) else line)) for line in lines]
    fields = next(
        (line for line in lines if any(close_rank(c) is not None for c in line[1:])), None
    )
    for line in (line for line in lines if fields and line is not fields and any(line[1:])):
        if squash(line[0]) in (*SYMBOLS, "") or any(map(wanted, line[1:])):
            pairs = zip(_carried(line, width), _carried(fields or (), width), strict=True)
            return ["", *(f"{name} {field}" for name, field in pairs)]
    return None


def headings(titles: Sequence[str], numeric: Collection[int], wanted: Wanted) -> list[Heading]:
    """Of the columns that hold numbers: the book's own, or else the closes, or else them all."""
    ranks = {p: rank for p in numeric if (rank := close_rank(titles[p])) is not None}
    bare = [Heading(p, "", rank) for p, rank in ranks.items() if not wanted(titles[p])]
    closes = _surest([*bare, *(h for p in numeric if p not in ranks for h in _parts(p, titles[p]))])
    whole = [Heading(place, titles[place]) for place in numeric]
    named = [each for each in (*whole, *closes) if each.name and wanted(each.name)]
    if bare:
        # Beside a close, `Low` is the day's, and `volatility` or `dividends` the vendor's.
        named = [each for each in named if squash(each.name) not in _OF_A_BAR]
        return named + [each for each in closes if not each.name]
    return named or closes or whole


def _parts(place: int, title: str) -> list[Heading]:
    """The ways to read `AAA Adj Close` or `Close_AAA` as a name and a close."""
    cuts = ((title[: gap.start()], title[gap.end() :]) for gap in _GAP.finditer(title[:200]))
    readings = [
        Heading(place, name.strip("'() "), rank)
        for cut in cuts
        for name, field in (cut, cut[::-1])
        if squash(name) and (rank := close_rank(field)) is not None
    ]
    return sorted(readings, key=lambda each: each.rank)[:1]


def _surest(closes: Sequence[Heading]) -> list[Heading]:
    """For each name. Columns that tie are all kept, to be refused as ambiguous."""
    best = {each.name: each.rank for each in sorted(closes, key=lambda each: -each.rank)}
    return [each for each in closes if each.rank == best[each.name]]


def _is_lone(line: Sequence[str]) -> bool:
    return not any(map(str.strip, line[1:]))


def _carried(line: Sequence[str], width: int) -> list[str]:
    """A merged cell stands for the empty ones to its right."""
    cells = [*line[1:], *[""] * width][: width - 1]
    for place in range(1, len(cells)):
        cells[place] = cells[place] or cells[place - 1]
    return cells
