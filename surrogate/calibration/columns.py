"""The steps that find a chain's prices, and its style of exercise, besides those of its layout."""

import re

from pricing_core import InputError
from surrogate import limits
from surrogate.tables.cells.words import split, squash
from surrogate.trades.chains import contents, dating, features, symbols, terms
from surrogate.trades.chains.draft import Draft
from surrogate.trades.chains.layout import as_chain
from surrogate.trades.columns import flag

EXTRA = ("bid", "ask", "price", "forward", "day_quoted")

_FILLERS = frozenset(("best", "price", "px", "eod", "option", "closing", "sale", "traded"))
_TITLES = {
    "bid": ("bid", "bidprice", "bidpx"),
    "ask": ("ask", "offer", "askprice", "askpx"),
    "price": ("mid", "midpoint", "mark", "settle", "settlement", "close", "last", "ltp"),
    "forward": ("future", "futures"),
}
_UNDERLYINGS = ("ticker", "symbol", "underlying", "underlyingsymbol", "root", "secid", "asset")
_QUOTES_TO_A_NAME = 4
_INDICES = re.compile(r"(SPX|NDX|RUT|VIX|DJX)[WPQ]?|XSP|XND|XEO|MRUT|NANOS|(BANK|FIN)?NIFTY")
_US_SYMBOL = re.compile(r"[CP]\d{8}$|^\.|\|.*[CP]$|\)$")


def as_quotes(dated: bool, draft: Draft) -> Draft:
    """`dated` says that the day of the quotes is needed, even if no maturity is a date."""
    _check_size(draft)
    traded = any(map(_is_of_trading, draft.table.header))
    own_spot = draft.gives("spot")
    draft = as_chain(draft, surely=True)
    draft = dating.valuation_date(draft, always=dated)
    if not draft.findings.isdisjoint(("sides", "grid")):
        _check_size(draft)
    for name, spellings in _TITLES.items():
        titles = {_bare(title): title for title in reversed(draft.own)}
        title = next((titles[each] for each in spellings if each in titles), None)
        draft = draft.taking(title, name) if title and not draft.column(name) else draft
    forward = next((t for t in draft.own if {"fwd", "forward"} & set(split(t))), None)
    draft = draft.taking(forward, "forward") if forward and not draft.column("forward") else draft
    _check_one_underlying(draft)
    draft = _with_quote_dates(_with_exercise(draft))
    days = draft.column("day_quoted")
    traded |= (
        days is not None and len(set(contents.days_of(set(draft.sample.columns[days.place])))) > 1
    )
    reshaped = not draft.findings.isdisjoint(("sides", "sections", "symbols"))
    listed = "grid" not in draft.findings and (traded or reshaped or not own_spot)
    return draft.found("listed") if listed else draft


def _check_size(draft: Draft) -> None:
    if draft.table.is_longer_than(limits.QUOTES):
        raise InputError(
            f"it has more quotes than the limit of {limits.QUOTES:,}; keep one underlying and one "
            "day, and if need be fewer strikes"
        )


def _check_one_underlying(draft: Draft) -> None:
    """A weekly's or an adjusted option's root begins with the usual one."""
    named = terms.symbol_column(draft)
    for title, cells in draft.own.items():
        names = sorted({symbols.root_of(c) if title == named else c.strip() for c in cells})
        few = len(names) * _QUOTES_TO_A_NAME <= len(draft.sample)
        others = [name for name in names if not name.startswith(names[0])]
        if (title == named or squash(title) in _UNDERLYINGS) and few and others:
            raise InputError(
                f"{title} has both {names[0]} and {others[0]}; keep the quotes of one underlying, "
                f"or if they are of one give {flag(title, '')}"
            )


def _bare(title: str) -> str:
    return "".join(word for word in split(title) if word not in _FILLERS)


def _is_of_trading(title: str) -> bool:
    """Whether only a market's own record would have it."""
    prices = _bare(title) in (*_TITLES["bid"], *_TITLES["ask"])
    return "volume" in split(title) or (features.is_quote(title) and not prices)


def _with_exercise(draft: Draft) -> Draft:
    if draft.gives("exercise"):
        return draft
    style, why = _usual_exercise(draft)
    other = "american" if style == "european" else "european"
    note = f"taking the options for {style.title()}, as {why}; if not, give --set exercise={other}"
    return draft.found("exercise", note, constants={**draft.reading.constants, "exercise": style})


def _usual_exercise(draft: Draft) -> tuple[str, str]:
    """In the US, listed options on shares and funds are American, and those on indices European."""
    title = terms.symbol_column(draft)
    cells = draft.sample.columns[draft.table.header.index(title)] if title else ()
    symbol = next((cell.strip() for cell in cells if symbols.cells_of(cell)), "")
    root = symbols.root_of(symbol)
    lines = [word for line in draft.table.preamble for word in split(line[0])]
    index = "index" in lines and root != "OEX" and not {"fund", "etf", "trust"} & set(lines)
    if index or _INDICES.fullmatch(root):
        return "european", f"{root or 'the underlying'} is an index"
    if _US_SYMBOL.search(symbol.upper()):
        return "american", f"{root} has the symbols of a share or a fund listed in the US"
    return "european", "nothing says that they are American"


def _with_quote_dates(draft: Draft) -> Draft:
    """A history has many days, and a last price may be of an old trade."""
    bid = draft.column("bid")
    two_sided = bid and any(each > 0 for each in draft.numbers(draft.sample.columns[bid.place]))
    title = dating.column_of_days(draft, of_trades=not two_sided)
    return draft.taking(title, "day_quoted") if title and not draft.column("day_quoted") else draft
