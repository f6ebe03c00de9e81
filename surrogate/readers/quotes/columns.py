"""The steps that find a chain's prices, and its style of exercise, besides those of its layout."""

from pricing_core import InputError
from surrogate.common import limits
from surrogate.readers.cells.words import split
from surrogate.readers.chains import contents, dating, exchanges, features, settlement
from surrogate.readers.chains.draft import Draft
from surrogate.readers.chains.layout import as_chain
from surrogate.readers.quotes import underlyings

EXTRA = ("bid", "ask", "price", "forward", "day_quoted", "adjusted")
UNSAID, BY_SYMBOLS = (
    "nothing says that they are American",
    "is listed in the US, and is no known index",
)
"""The two reasons for a style of exercise that the quotes may overrule."""

_FILLERS = frozenset(
    (
        "best",
        "price",
        "px",
        "pr",
        "pric",
        "cf",
        "00",
        "1",
        "eod",
        "option",
        "closing",
        "sale",
        "traded",
    )
)
_TITLES = {
    "bid": ("bid", "bidprice", "bidpx"),
    "ask": ("ask", "offer", "askprice", "askpx"),
    "price": ("mid", "midpoint", "mark", "settle", "settlement", "sttlm", "close", "last", "ltp"),
    "forward": ("future", "futures"),
}
_WEEKEND_DAYS = 3


def as_quotes(dated: bool, draft: Draft) -> Draft:
    """`dated` says that the day of the quotes is needed, even if no maturity is a date."""
    _check_size(draft)
    traded = any(map(_is_of_trading, draft.table.header))
    traded |= {"bid", "close"} <= set(map(_bare, draft.table.header))
    own_spot, given_day = draft.gives("spot"), draft.reading.valuation_date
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
    draft = _with_exercise(underlyings.with_adjusted(underlyings.check_one_underlying(draft)))
    draft = draft.found("futures") if exchanges.is_on_futures(draft) else draft
    stated = dating.quote_date(draft) if given_day else None
    if given_day and stated and abs((given_day - stated[0]).days) > _WEEKEND_DAYS:
        draft = draft.warning(
            f"the valuation date is {given_day}, but by {stated[1]} the quotes are of {stated[0]}; "
            "correct --valuation-date, or leave it out"
        )
    draft = _with_quote_dates(settlement.timed(draft))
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
    root = exchanges.root_of(draft)
    if (exchanges.is_called_an_index(draft) and root != "OEX") or exchanges.is_index(root):
        return "european", f"{root or 'the underlying'} is an index"
    if exchanges.is_in_the_us(draft):
        # A title line would have called an index one.
        titled = any(split(line[0]) for line in draft.table.preamble)
        why = "is a share or a fund listed in the US" if titled else BY_SYMBOLS
        return "american", f"{root} {why}"
    if exchanges.is_on_a_coin(draft):
        return "european", f"{root} is a coin"
    return "european", UNSAID


def _with_quote_dates(draft: Draft) -> Draft:
    """A history has many days, and a last price may be of an old trade."""
    bid = draft.column("bid")
    two_sided = bid and any(each > 0 for each in draft.numbers(draft.sample.columns[bid.place]))
    title = dating.column_of_days(draft, of_trades=not two_sided)
    return draft.taking(title, "day_quoted") if title and not draft.column("day_quoted") else draft
