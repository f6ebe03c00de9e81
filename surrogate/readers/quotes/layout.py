"""The steps that a calibration adds to a chain's layout: prices, underlying and exercise."""

import re
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from pricing_core import InputError
from surrogate.common import limits
from surrogate.readers.cells import dates, symbols
from surrogate.readers.cells.values import distinct, is_absent
from surrogate.readers.cells.words import side_of, split, squash
from surrogate.readers.chains import exchanges, timing
from surrogate.readers.chains.draft import Draft
from surrogate.readers.chains.layout import as_chain
from surrogate.readers.columns import flag
from surrogate.readers.files.table import Chunk
from surrogate.readers.vocabulary import TITLES, WORDS, is_quote, is_titled

EXTRA = ("bid", "ask", "price", "forward", "day_quoted", "adjusted")
UNSAID, BY_SYMBOLS = (
    "nothing says that they are American",
    "is listed in the US, and is no known index",
)
"""The two reasons for a style of exercise that the quotes may overrule."""

_WEEKEND_DAYS = 3
_Cells = Sequence[Sequence[str]]
_QUOTES_TO_A_NAME = 4
# A weekly's or a quarterly's root adds a letter to the usual one, and an adjusted one's a digit.
_SERIES = re.compile(r"(?<=[A-Z]{3})(?:[WPQ]|[AP]M)$|(?<=[A-Z])\d$")
_NOT_FLAGGED = ("0", "00", "false", "n", "no")
_STANDARD_SIZES = ("100", "1000", "regular")
"""As `squash` leaves them, so that the second is 100.0."""


def as_quotes(has_curve: bool, draft: Draft) -> Draft:
    """With a curve, the day of the quotes is needed even if no maturity is a date."""
    _check_size(draft)
    traded = any(map(_is_of_trading, draft.table.header))
    traded |= {"bid", "close"} <= set(map(_bare, draft.table.header))
    own_spot, given_day = draft.gives("spot"), draft.reading.valuation_date
    draft = as_chain(draft, surely=True)
    draft = timing.valuation_date(draft, always=has_curve)
    if not draft.findings.isdisjoint(("sides", "grid")):
        _check_size(draft)
    for name in ("bid", "ask", "price", "forward"):
        titles = {_bare(title): title for title in reversed(draft.unnamed)}
        title = next((titles[bare] for bare in TITLES[name] if bare in titles), None)
        draft = draft.taking(title, name) if title and not draft.column(name) else draft
    forward = next((t for t in draft.unnamed if {"fwd", "forward"} & set(split(t))), None)
    draft = draft.taking(forward, "forward") if forward and not draft.column("forward") else draft
    draft = _with_exercise(_with_adjusted(_check_one_underlying(draft)))
    draft = _on_its_forwards(draft, has_curve)
    draft = draft.noting("futures") if exchanges.is_on_futures(draft) else draft
    stated = timing.quote_date(draft) if given_day else None
    if given_day and stated and abs((given_day - stated[0]).days) > _WEEKEND_DAYS:
        draft = draft.warning(
            f"the valuation date is {given_day}, but by {stated[1]} the quotes are of {stated[0]}; "
            "correct --valuation-date, or leave it out"
        )
    draft = _with_quote_dates(timing.timed(draft))
    days = draft.column("day_quoted")
    traded |= (
        days is not None and len(set(dates.days_of(set(draft.sample.columns[days.place])))) > 1
    )
    reshaped = not draft.findings.isdisjoint(("sides", "sections", "symbols"))
    listed = draft.findings.isdisjoint(("grid", "forwards")) and (
        traded or reshaped or not own_spot
    )
    return draft.noting("listed") if listed else draft


def _check_size(draft: Draft) -> None:
    if draft.table.is_longer_than(limits.QUOTES):
        raise InputError(
            f"it has more quotes than the limit of {limits.QUOTES:,}; keep one underlying and one "
            "day, and if need be fewer strikes"
        )


def _bare(title: str) -> str:
    return "".join(word for word in split(title) if word not in WORDS["filler"])


def _is_of_trading(title: str) -> bool:
    """Whether only a market's own record would have it."""
    prices = _bare(title) in (*TITLES["bid"], *TITLES["ask"])
    return "volume" in split(title) or (is_quote(title) and not prices)


def _on_its_forwards(draft: Draft, has_curve: bool) -> Draft:
    """Europeans' volatilities with their forwards are a whole surface, whatever else is missing."""
    forward, maturity = draft.column("forward"), draft.column("maturity")
    priced = any(map(draft.gives, ("bid", "ask", "price", "option")))
    if priced or not (forward and maturity and draft.gives("volatility")):
        return draft
    if any(squash(style).startswith("a") for style in draft.values("exercise")):
        return draft
    draft = draft.setting("option", "call").noting("forwards")
    if not draft.gives("spot"):
        first = int(np.argmin(np.nan_to_num(draft.numbers(draft.values("maturity")), nan=np.inf)))
        spot = draft.values("forward")[first].strip()
        note = f"taking its first forward, {spot}, for the spot; if not, give --set spot=VALUE"
        draft = draft.setting("spot", spot, note)
    if not (has_curve or draft.gives("rate")):
        draft = draft.setting("rate", "0").warning(
            "no rate is given, so the model has the forwards but discounts at 0; before it prices "
            "trades, give --set rate=VALUE or --curve FILE"
        )
    return draft


def _with_exercise(draft: Draft) -> Draft:
    if draft.gives("exercise"):
        return draft
    style, why = _usual_exercise(draft)
    other = "american" if style == "european" else "european"
    note = f"taking the options for {style.title()}, as {why}; if not, give --set exercise={other}"
    return draft.setting("exercise", style, note)


def _usual_exercise(draft: Draft) -> tuple[str, str]:
    """In the US, listed options on shares and funds are American, and those on indices European."""
    root = exchanges.chain_root(draft)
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
    two_sided = bid and any(price > 0 for price in draft.numbers(draft.sample.columns[bid.place]))
    title = timing.column_of_days(draft, of_trades=not two_sided)
    return draft.taking(title, "day_quoted") if title and not draft.column("day_quoted") else draft


def _check_one_underlying(draft: Draft) -> Draft:
    """Every row counts, as a second ticker may start far down a long table."""
    named, option, whole = draft.symbols, draft.column("option"), draft.table.whole().columns
    for title in dict.fromkeys(filter(None, (named, *draft.unnamed))):
        if title != named and not is_titled(title, "underlying", "root", "market"):
            continue
        cells, options = whole[draft.table.header.index(title)], title == named
        if option:  # a row of totals, or a footer, names no underlying
            sides = map(side_of, whole[option.place])
            cells = list(compress(cells, sides))
        names = {
            symbols.root_of(cell) if options else squash(cell).upper()
            for cell in distinct(cells)
            if not options or symbols.cells_of(cell)
        }
        usual = sorted({n if (root := _SERIES.sub("", n)) not in names else root for n in names})
        if len({_SERIES.sub("", name) for name in usual}) > 1 and (
            options or len(names) * _QUOTES_TO_A_NAME <= len(cells)
        ):
            raise InputError(
                f"{title} has both {usual[0]} and {usual[1]}; keep the quotes of one underlying, "
                f"or if they are of one give {flag(title, '')}"
            )
        draft = draft.using(title)
    return draft


def _with_adjusted(draft: Draft) -> Draft:
    """A column `adjusted` marks the options that no longer deliver the usual shares."""
    whole = draft.table.whole().columns
    marks = {
        title: marked
        for title in dict.fromkeys(filter(None, (draft.symbols, *draft.unnamed)))
        if (marked := _marks(draft, title, whole))
    }
    draft = draft.using(*marks)
    rows = {title: marked(whole) for title, marked in marks.items()}
    if every := next((title for title in rows if all(rows[title])), None):
        return draft.warning(
            f"by {every} every option is an adjusted one, which does not deliver the usual "
            "shares; the spot must be the value of what it does deliver"
        )
    titles = " and ".join(title for title in rows if any(rows[title]))
    if not titles or draft.column("adjusted"):
        return draft

    def adjusted(chunk: Chunk) -> list[str]:
        by_row = zip(*(marked(chunk.columns) for marked in marks.values()), strict=True)
        return [str(int(any(row))) for row in by_row]

    note = f"dropping the adjusted options that {titles} marks, as they deliver something else"
    return draft.with_column("adjusted", adjusted).noting("adjusted", note)


def _marks(draft: Draft, title: str, whole: _Cells) -> Callable[[_Cells], list[bool]] | None:
    """What tells by this column which rows are adjusted options, if the column can tell."""
    place = draft.table.header.index(title)
    if is_titled(title, "adjusted"):
        return lambda columns: [
            not is_absent(cell) and squash(cell) not in _NOT_FLAGGED for cell in columns[place]
        ]
    if is_titled(title, "root") or title == draft.symbols:
        return lambda columns: list(map(symbols.is_adjusted, columns[place]))
    if not is_titled(title, "contract size") or not (expiry := draft.column("maturity")):
        return None
    # An exchange may change its lot from one expiry to the next, which adjusts nothing.
    sizes = zip(whole[expiry.place], whole[place], strict=True)
    usual_days = {day for day, size in sizes if squash(size) in _STANDARD_SIZES}
    return lambda columns: [
        day in usual_days and not (is_absent(size) or squash(size) in _STANDARD_SIZES)
        for day, size in zip(columns[expiry.place], columns[place], strict=True)
    ]
