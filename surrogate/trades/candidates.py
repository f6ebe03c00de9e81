"""Which of the user's own columns may hold a parameter that no title names."""

from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches

from surrogate.tables.cells import dates, words
from surrogate.tables.cells.values import has_pairs, is_absent
from surrogate.trades import chains, units
from surrogate.trades.book import Book
from surrogate.trades.columns import could_hold

_EXPIRY_WORDS = ("exp", "matur", "dte", "dtm", "left", "remain", "term", "tenor")
_PAST_WORDS = frozenset(("trade", "traded", "last", "quote", "as", "asof", "start", "settlement"))
_PAST_TITLES = frozenset(("date", "time", "datetime", "timestamp"))
_OTHER_VOLATILITIES = frozenset(("bid", "ask", "avg", "rank", "percentile", "change", "chg"))


def candidate(book: Book, name: str) -> str | None:
    """The title of the likeliest column. Its cells must be of the parameter's kind."""
    fitting = [
        (title, cells)
        for title, cells in _own_cells(book)
        if could_hold(name, list(cells), book.vocabulary)
    ]
    titles = [title for title, _ in fitting]
    found = None
    if name == "maturity":
        found = next(filter(_counts_to_expiry, titles), None) or expiry_column(book)
    elif name == "volatility":
        found = next(filter(_is_own_implied, titles), None)
    elif name == "option":
        found = option_column(book)
    return found or nearest(titles, name, 0.7)


def nearest(titles: list[str], name: str, likeness: float) -> str | None:
    spellings = {words.squash(title[:200]): title for title in titles}
    matches = get_close_matches(words.squash(name), spellings, n=1, cutoff=likeness)
    return spellings[matches[0]] if matches else None


def expiry_column(book: Book) -> str | None:
    """Of the columns of dates that are not plainly of trades, the one that runs latest."""
    latest: dict[str, date] = {}
    for title, cells in _own_cells(book):
        if _PAST_WORDS.intersection(words.split(title)) or words.squash(title) in _PAST_TITLES:
            continue
        if all(map(dates.readings, cells)):
            evidence = dates.OrderEvidence(None)
            evidence.add(title, range(len(cells)), list(cells))
            readings = (dates.readings(cell) or {} for cell in cells)
            # A date that can be read in two ways counts as the earlier.
            latest[title] = max(
                min(day for order, day in days.items() if order in evidence.orders)
                for days in readings
            )
    return max(latest, key=latest.__getitem__, default=None)


def option_column(book: Book) -> str | None:
    """A column of calls and puts."""
    for title, cells in _own_cells(book):
        if {words.match(cell, ("call", "put")) for cell in cells} == {"call", "put"}:
            return title
    return None


def exercise_column(book: Book) -> str | None:
    """A column of exercise styles, some American. Outside a chain, `A` alone may be anything."""
    listed = chains.is_listed(book.header)
    for title, cells in _own_cells(book):
        styles = {words.match(cell, ("european", "american")) for cell in cells}
        spellings = set(map(words.squash, cells))
        telling = "american" in spellings or "amer" in spellings or spellings == {"a", "e"}
        if None not in styles and (telling or (listed and spellings == {"a"})):
            return title
    return None


def dividends_column(book: Book) -> str | None:
    """A column of time:amount pairs, whose title speaks of dividends."""
    for title, cells in _own_cells(book):
        if "div" in words.squash(title) and any(map(has_pairs, cells)):
            return title
    return None


def symbol_column(book: Book, term: str) -> tuple[str, str] | None:
    """The title and a cell of a column of contract names that differ in `term`."""
    for title, cells in _own_cells(book):
        symbols = {cell: terms[term] for cell in cells if (terms := chains.terms_in(cell))}
        if 2 * len(symbols) > len(cells) and len(set(symbols.values())) > 1:
            return title, next(iter(symbols))
    return None


def _own_cells(book: Book) -> Iterator[tuple[str, dict[str, None]]]:
    """The title and the distinct values, in order, of each unrecognised column that has both."""
    for place, title in book.own_columns.items():
        distinct = dict.fromkeys(book.sample.columns[place])
        cells = {cell: None for cell in distinct if not is_absent(cell)}
        if title and cells:
            yield title, cells


def _counts_to_expiry(title: str) -> bool:
    parts = words.split(title)
    to_expiry = any(word in words.squash(title) for word in _EXPIRY_WORDS)
    calendar = parts[-1:] in (["day"], ["month"], ["year"])
    return bool(units.period_in(title)) and not calendar and (to_expiry or parts == ["days"])


def _is_own_implied(title: str) -> bool:
    """Not one side's, one quote's or an average."""
    other = _OTHER_VOLATILITIES.intersection(words.split(title)) or chains.side_in(title)
    return chains.is_implied(title) and not other
