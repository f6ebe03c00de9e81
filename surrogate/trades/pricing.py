"""How a table's rows are to be priced: what `surrogate price` and `price_table` share."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from pricing_core import InputError, Pricer
from pricing_core.rules import Choice
from surrogate.readers.book import Book
from surrogate.readers.chains import exchanges
from surrogate.readers.chains.draft import Draft
from surrogate.readers.chains.layout import as_chain
from surrogate.readers.chains.symbols import is_adjusted
from surrogate.readers.chains.terms import symbol_column
from surrogate.readers.reading import FrameSource, Reading
from surrogate.storage.files import PathLike
from surrogate.trades.quoting import ByMethod, BySurrogate

if TYPE_CHECKING:
    from surrogate.prediction.fitted import Surrogate

_Pricer = TypeVar("_Pricer")


def by_method(
    source: PathLike | FrameSource, reading: Reading, method: Pricer, pool: Executor
) -> tuple[Book, ByMethod]:
    return opened(source, reading, lambda book: ByMethod(book, method, pool))


def by_surrogate(
    source: PathLike | FrameSource,
    reading: Reading,
    fitted: "Surrogate",
    outside: str | None,
    workers: int | None,
    pool: Executor,
) -> tuple[Book, BySurrogate]:
    solve = Choice(("nan", "solve")).check("outside", outside or "nan") == "solve"
    pricer = partial(BySurrogate, fitted=fitted, workers=workers, pool=pool if solve else None)
    return opened(source, reading, pricer, fitted.parameters)


def opened(
    source: PathLike | FrameSource,
    reading: Reading,
    prepare: Callable[[Book], _Pricer],
    extra: Sequence[str] = (),
) -> tuple[Book, _Pricer]:
    """A table is priced as it stands if it can be, and otherwise as a chain."""
    with suppress(InputError):
        book = Book(source, reading, extra)
        return book, prepare(book)
    book = Book(source, reading, extra, layout=_as_vanillas)
    if "chain" in book.findings and book.unused_titles:
        book.notes.append(f"columns not used: {', '.join(book.unused_titles)}")
    book.notes += (f"warning: {warning}" for warning in book.warnings)
    return book, prepare(book)


def _as_vanillas(draft: Draft) -> Draft:
    draft = as_chain(draft)
    symbols = symbol_column(draft)
    if symbols and (adjusted := next(filter(is_adjusted, draft.cells(symbols)), None)):
        draft = draft.warning(
            f"{adjusted.strip()} has the root of an adjusted option, but is priced as a standard "
            "one; give such rows the value of what they deliver as their spot"
        )
    if (column := draft.column("contract")) and column.title == (symbols or "").strip():
        draft = draft.taking(column.title, "")
    if "chain" in draft.findings and exchanges.is_on_futures(draft):
        draft = draft.warning(
            "options on a volatility index are on its futures; give each expiry's future as its "
            "spot, and the rate as dividend_yield"
        )
    if "chain" not in draft.findings or draft.gives("contract"):
        return draft
    return draft.found("contract", constants={**draft.reading.constants, "contract": "vanilla"})
