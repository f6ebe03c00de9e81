"""A table's rows priced by a method or by a surrogate, with what went wrong beside each."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing_core import Array, Pricer
from pricing_core.rules import Choice
from surrogate.pricing.labelling import NO_QUOTE, Label, attempt, label
from surrogate.readers.book import Book, opened
from surrogate.readers.files.table import Chunk
from surrogate.readers.files.writing import Block
from surrogate.readers.reading import Reading, Source
from surrogate.readers.rows import Faults, Trades
from surrogate.trades.points import Points

if TYPE_CHECKING:
    from surrogate.prediction.fitted import Surrogate
OK = "ok"
RESULTS = ("price", "error", "error_kind", "status")
_EXAMPLES = 5


@dataclass(frozen=True)
class Prices:
    """The price and the error of each row of a chunk, and what went wrong."""

    price: Array
    error: Array
    error_kind: Sequence[str]
    faults: Faults

    @classmethod
    def of(cls, labels: Sequence[Label]) -> "Prices":
        quotes = [row.quote for row in labels]
        return cls(
            np.array([quote.price for quote in quotes], dtype=float),
            np.array([quote.error for quote in quotes], dtype=float),
            ["" if quote is NO_QUOTE else quote.error_kind for quote in quotes],
            {place: row.fault for place, row in enumerate(labels) if row.fault},
        )


class RowsByMethod:
    """Prices each row on a thread of `pool`, and calls `tick` as each is done."""

    def __init__(self, book: Book, pricer: Pricer, pool: Executor) -> None:
        self._trades, self._pricer, self._pool = Trades(book), pricer, pool

    @property
    def notes(self) -> list[str]:
        return self._trades.notes

    def prices(self, chunk: Chunk, tick: Callable[[int], None]) -> Prices:
        labels: list[Label] = []
        by_row = partial(label, self._pricer, pair_of=partial(self._trades.pair, chunk))
        for done in self._pool.map(by_row, ([row] for row in range(len(chunk)))):
            labels += done
            tick(len(done))
        return Prices.of(labels)


class RowsBySurrogate:
    """Prices a chunk in one call. Given a `pool`, its study's method prices what lies outside."""

    def __init__(
        self,
        book: Book,
        fitted: "Surrogate",
        workers: int | None = None,
        pool: Executor | None = None,
    ) -> None:
        self._fitted, self._workers, self._pool = fitted, workers, pool
        self._points = Points(book, fitted.box, fitted.held)
        self.notes = [*self._points.notes, *filter(None, [fitted.details["bound_note"]])]

    def prices(self, chunk: Chunk, tick: Callable[[int], None]) -> Prices:
        columns, faults = self._points.read(chunk)
        price, bound = self._fitted.price_with_bound(
            outside="nan", workers=self._workers, **columns
        )
        price[list(faults)] = bound[list(faults)] = math.nan
        kinds = ["" if missing else "bound_99" for missing in np.isnan(price).tolist()]
        outside = [place for place, kind in enumerate(kinds) if not kind and place not in faults]
        tick(len(chunk) - len(outside))
        for place, solved in zip(outside, self._beyond(columns, outside), strict=True):
            if (quote := solved.quote) is not NO_QUOTE:
                price[place], bound[place] = quote.price, quote.error
                kinds[place] = quote.error_kind
            if solved.fault:
                faults[place] = solved.fault
            tick(1)
        return Prices(price, bound, kinds, faults)

    def _beyond(self, columns: Mapping[str, Any], places: list[int]) -> Iterable[Label]:
        if self._pool is None and places:
            reasons = self._fitted.faults(**{name: c[places] for name, c in columns.items()})
            return (Label(NO_QUOTE, why or "the surrogate gave no price") for why in reasons)

        def solve(place: int) -> Label:
            point = {name: column[place].item() for name, column in columns.items()}
            return attempt(lambda: self._fitted.quote(outside="solve", **point))

        return self._pool.map(solve, places) if self._pool else ()


def by_method(
    source: Source, reading: Reading, method: Pricer, pool: Executor
) -> tuple[Book, RowsByMethod]:
    return opened(source, reading, lambda book: RowsByMethod(book, method, pool))


def by_surrogate(
    source: Source,
    reading: Reading,
    fitted: "Surrogate",
    outside: str | None,
    workers: int | None,
    pool: Executor,
) -> tuple[Book, RowsBySurrogate]:
    solve = Choice(("nan", "solve")).check("outside", outside or "nan") == "solve"
    pricer = partial(RowsBySurrogate, fitted=fitted, workers=workers, pool=pool if solve else None)
    return opened(source, reading, pricer, fitted.parameters)


@dataclass
class Tally:
    """How many rows have been done, how many have a fault, and the first few faults."""

    total: int
    progress: Callable[[int, int], None]
    done: int = 0
    failed: int = 0
    examples: list[str] = field(default_factory=list)

    def tick(self, rows: int) -> None:
        self.done += rows
        self.progress(self.done, self.total)

    def statuses(self, chunk: Chunk, faults: Faults) -> list[str]:
        """`ok`, or the row's number in the file and its fault."""
        statuses = [OK] * len(chunk)
        for place in sorted(faults):
            statuses[place] = f"row {chunk.rows[place]}: {' '.join(faults[place].split())}"
            if len(self.examples) < _EXAMPLES:
                self.examples.append(statuses[place])
        self.failed += len(faults)
        return statuses


def beside(header: Sequence[str], names: Sequence[str]) -> list[str]:
    """The header with `names` added, each prefixed `model_` until the user has none like it."""
    taken = {title.strip().casefold() for title in header}
    added = []
    for name in names:
        while name in taken:
            name = f"model_{name}"
        added.append(name)
    return [*header, *added]


def priced_chunks(
    book: Book, pricer: RowsByMethod | RowsBySurrogate, tally: Tally
) -> Iterator[tuple[Chunk, Block]]:
    """Each chunk of the book with its columns of `RESULTS`, priced only when it is asked for."""
    for chunk in book.chunks():
        prices = pricer.prices(chunk, tally.tick)
        statuses = tally.statuses(chunk, prices.faults)
        yield chunk, [prices.price, prices.error, prices.error_kind, statuses]
