"""Which of the user's own columns may hold a parameter that no title names."""

from collections.abc import Iterator
from difflib import get_close_matches

from surrogate.readers.book import Book
from surrogate.readers.cells import words
from surrogate.readers.cells.values import distinct, has_pairs
from surrogate.readers.chains import contents, features
from surrogate.readers.chains.symbols import terms_in
from surrogate.readers.columns import could_hold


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
        found = next(filter(features.counts_to_expiry, titles), None) or expiry_column(book)
    elif name == "volatility":
        found = next(filter(features.is_own_implied, titles), None)
    elif name == "option":
        found = option_column(book)
    return found or nearest(titles, name, 0.7)


def nearest(titles: list[str], name: str, likeness: float) -> str | None:
    spellings = {words.squash(title[:200]): title for title in titles}
    matches = get_close_matches(words.squash(name), spellings, n=1, cutoff=likeness)
    return spellings[matches[0]] if matches else None


def expiry_column(book: Book) -> str | None:
    return contents.expiry_column(_own_cells(book))


def option_column(book: Book) -> str | None:
    return contents.option_column(_own_cells(book))


def exercise_column(book: Book) -> str | None:
    return contents.exercise_column(_own_cells(book), features.is_listed(book.header))


def dividends_column(book: Book) -> str | None:
    """A column of time:amount pairs, whose title speaks of dividends."""
    for title, cells in _own_cells(book):
        if "div" in words.squash(title) and any(map(has_pairs, cells)):
            return title
    return None


def symbol_column(book: Book, term: str) -> tuple[str, str] | None:
    """The title and a cell of a column of contract names that differ in `term`."""
    for title, cells in _own_cells(book):
        symbols = {cell: terms[term] for cell in cells if (terms := terms_in(cell))}
        if 2 * len(symbols) > len(cells) and len(set(symbols.values())) > 1:
            return title, next(iter(symbols))
    return None


def _own_cells(book: Book) -> Iterator[tuple[str, dict[str, None]]]:
    """The title and the distinct values, in order, of each unrecognised column that has both."""
    for place, title in book.own_columns.items():
        if title and (cells := distinct(book.sample.columns[place])):
            yield title, cells
