"""Each row of a chunk priced by a method or by a surrogate, with what went wrong kept beside it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing_core import Array, Pricer
from surrogate.pricing.labelling import NO_QUOTE, Label, attempt, label
from surrogate.readers.book import Book
from surrogate.readers.files.table import Chunk
from surrogate.readers.rows import Faults, Trades
from surrogate.trades.points import Points

if TYPE_CHECKING:
    from surrogate.prediction.fitted import Surrogate


@dataclass(frozen=True)
class Prices:
    """Of the rows of a chunk."""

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


class ByMethod:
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


class BySurrogate:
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
                price[place], bound[place], kinds[place] = (
                    quote.price,
                    quote.error,
                    quote.error_kind,
                )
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
