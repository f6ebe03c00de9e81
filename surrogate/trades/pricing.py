"""A table's rows priced by a method or by a surrogate, with what went wrong beside each."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array, Contract, InputError, Model, Pricer
from pricing_core.errors import shown
from pricing_core.rules import Choice
from surrogate.common.spelling import as_one_of
from surrogate.common.threads import row_threads
from surrogate.prediction.fitted import Surrogate, load
from surrogate.prediction.markets import Restatement
from surrogate.pricing.labelling import NO_QUOTE, Label, UsersPricer, attempt, label
from surrogate.pricing.methods import BestPricer, method_called, refuse_others
from surrogate.readers.book import Book, opened
from surrogate.readers.files.table import Chunk
from surrogate.readers.files.writing import Block
from surrogate.readers.reading import Reading, Source
from surrogate.readers.rows import Faults, Trades
from surrogate.shipped.catalogue import Pretrained
from surrogate.trades.points import Points

OK = "ok"
RESULTS = ("price", "error", "error_kind", "status")
_EXAMPLES = 5

Tick = Callable[[int], None]


class PricedRows(NamedTuple):
    """The price and the error of each row of a chunk, and what went wrong."""

    price: Array
    error: Array
    error_kind: list[str]
    faults: Faults

    def fill(self, places: Iterable[int], labels: Iterable[Label], tick: Tick) -> "PricedRows":
        for place, row in zip(places, labels, strict=True):
            if (quote := row.quote) is not NO_QUOTE:
                self.price[place], self.error[place] = quote.price, quote.error
                self.error_kind[place] = quote.error_kind
            if row.fault:
                self.faults[place] = row.fault
            tick(1)
        return self


class RowsByMethod:
    """Prices the rows on the threads of `pool`, and calls `tick` as each is done."""

    def __init__(self, book: Book, pricer: Pricer, pool: Executor) -> None:
        self._trades, self._pricer, self._pool = Trades(book), pricer, pool

    @property
    def notes(self) -> list[str]:
        return [*self._trades.notes, *getattr(self._pricer, "notes", ())]

    def prices(self, chunk: Chunk, tick: Tick) -> PricedRows:
        places, pair_of = range(len(chunk)), partial(self._trades.pair, chunk)
        labels = label(self._pricer, places, pair_of, self._pool.map)
        price, error = np.full((2, len(chunk)), math.nan)
        return PricedRows(price, error, [""] * len(chunk), {}).fill(places, labels, tick)


class RowsInMarkets(RowsByMethod):
    """Prices each row by a surrogate, with its market restated in that surrogate's inputs."""

    def __init__(self, book: Book, fitted: Surrogate, solve: bool, pool: Executor) -> None:
        self._restated = restated = Restatement(fitted.box)

        def price(model: Model, contract: Contract) -> Any:
            outside: Any = "solve" if solve else "raise"
            return fitted.price(restated(model, contract), contract, outside=outside)

        super().__init__(book, UsersPricer(price), pool)

    @property
    def notes(self) -> list[str]:
        return [*super().notes, *self._restated.notes]


class RowsBySurrogate:
    """Prices a chunk in one call. Given a `pool`, its study's method prices what lies outside."""

    def __init__(
        self, book: Book, fitted: Surrogate, workers: int | None, pool: Executor | None = None
    ) -> None:
        self._fitted, self._workers, self._pool = fitted, workers, pool
        self._points = Points(book, fitted.box, fitted.held)
        self.notes = [*self._points.notes, *filter(None, [fitted.details["bound_note"]])]

    def prices(self, chunk: Chunk, tick: Tick) -> PricedRows:
        columns, faults = self._points.read(chunk)
        price, bound = self._fitted.price_with_bound(
            outside="nan", workers=self._workers, **columns
        )
        price[list(faults)] = bound[list(faults)] = math.nan
        kinds = ["" if missing else "bound_99" for missing in np.isnan(price).tolist()]
        outside = [place for place, kind in enumerate(kinds) if not kind and place not in faults]
        tick(len(chunk) - len(outside))
        rows = PricedRows(price, bound, kinds, faults)
        return rows.fill(outside, self._beyond(columns, outside), tick)

    def _beyond(self, columns: Mapping[str, Any], places: list[int]) -> Iterable[Label]:
        if self._pool is None and places:
            reasons = self._fitted.faults(**{name: c[places] for name, c in columns.items()})
            return (Label(NO_QUOTE, why or "the surrogate gave no price") for why in reasons)

        def solve(place: int) -> Label:
            point = {name: column[place].item() for name, column in columns.items()}
            return attempt(lambda: self._fitted.quote(outside="solve", **point))

        return self._pool.map(solve, places) if self._pool else ()


RowPricer = RowsByMethod | RowsBySurrogate


@contextmanager
def pricing(
    source: Source,
    reading: Reading,
    method: Any,
    saved: Any,
    settings: Mapping[str, Any],
    workers: int | None,
) -> Iterator[tuple[Book, RowPricer]]:
    """A table and what prices it: a method or its name, or else a surrogate or its file.

    With markets, neither is needed, and each trade then has its best method.
    """
    if reading.markets and method is None and saved is None:
        refuse_others(settings, ("tolerance",), "no --method")
        method, settings = BestPricer(settings.get("tolerance")), {}
    if (method is None) == (saved is None):
        raise InputError(
            "say how to price: give either --with FILE or --method fd|mc|formula "
            "(in Python, surrogate= or method=)"
        )
    fitted = load(saved) if isinstance(saved, str | os.PathLike) else saved or method
    with row_threads(workers) as pool:
        if isinstance(fitted, Surrogate):
            refuse_others(settings, ("outside",), "--with or a surrogate")
            outside = Choice(("nan", "solve")).check("outside", settings.get("outside", "nan"))
            solvers = pool if outside == "solve" else None
            prepare: Callable[[Book], RowPricer]
            prepare = partial(RowsBySurrogate, fitted=fitted, workers=workers, pool=solvers)
            if reading.markets:
                prepare = partial(RowsInMarkets, fitted=fitted, solve=bool(solvers), pool=pool)
            yield opened(source, reading, prepare, fitted.parameters)
        else:
            pricer = _pricer(method, settings)
            yield opened(source, reading, lambda book: RowsByMethod(book, pricer, pool))


def _pricer(method: Any, settings: Mapping[str, Any]) -> Pricer:
    if as_one_of(["pretrained"], method) == "pretrained":
        refuse_others(settings, (), "--method pretrained")
        return Pretrained()
    if isinstance(method, str):
        return method_called(method, settings, "pretrained")
    if not callable(getattr(method, "price", None)):
        raise InputError(f"method is {shown(method)}; give a name such as 'fd', or a method")
    refuse_others(settings, (), "a method that has its own settings")
    return UsersPricer(method.price)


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


def priced_chunks(book: Book, pricer: RowPricer, tally: Tally) -> Iterator[tuple[Chunk, Block]]:
    """Each chunk of the book with its columns of `RESULTS`, priced only when it is asked for."""
    for chunk in book.chunks():
        prices = pricer.prices(chunk, tally.tick)
        statuses = tally.statuses(chunk, prices.faults)
        yield chunk, [prices.price, prices.error, prices.error_kind, statuses]
