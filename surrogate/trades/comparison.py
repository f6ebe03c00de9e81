"""Each trade by every method that applies, and where they differ by more than they admit."""

import math
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any

from pricing_core import Contract, InputError, Model, Quote, methods_for
from surrogate.common import limits
from surrogate.prediction.fitted import Surrogate
from surrogate.prediction.markets import Restatement
from surrogate.pricing.agreement import STANDARD_ERRORS, allowed_gap, error_bound
from surrogate.pricing.labelling import NO_QUOTE, Label, attempt
from surrogate.pricing.methods import ENGINES, METHODS, pricer_of
from surrogate.readers import given_prices
from surrogate.readers.book import Book
from surrogate.readers.cells.values import is_absent
from surrogate.readers.files.table import Chunk
from surrogate.readers.rows import Trades
from surrogate.trades.pricing import RowsBySurrogate, Tally

MOST_ROWS = 100_000
GIVEN = "given"
"""Stands for the method of the prices that the table itself states."""


@dataclass
class Compared:
    """One row of the table.

    Attributes:
        attempts: By the short name of each method that applies.
        disagreements: For each pair of methods whose spans do not meet, by how much they differ.
        status: `ok`, or the row's number and what is wrong.
    """

    row: int
    cells: list[str]
    trade: str = ""
    fault: str | None = None
    attempts: dict[str, Label] = field(default_factory=dict)
    disagreements: dict[tuple[str, str], str] = field(default_factory=dict)
    status: str = ""

    @property
    def faults(self) -> list[str]:
        missed = [f"{name}: {a.fault}" for name, a in self.attempts.items() if a.fault]
        return [*filter(None, [self.fault]), *self.disagreements.values(), *missed]

    @property
    def difference(self) -> float:
        """The table's own price, less the one of ours that has the least error."""
        ours = [a.quote for name, a in self.attempts.items() if name != GIVEN and not a.failure]
        best = min(ours, key=error_bound, default=NO_QUOTE)
        return self.attempts.get(GIVEN, Label(NO_QUOTE)).quote.price - best.price

    def judge(self, size: float) -> None:
        quotes = {n: a.quote for n, a in self.attempts.items() if math.isfinite(a.quote.price)}
        for pair in combinations(quotes, 2):
            first, second = (quotes[name] for name in pair)
            gap, allowed = abs(first.price - second.price), allowed_gap(first, second, size)
            if gap > allowed:
                self.disagreements[pair] = (
                    f"{pair[0]} and {pair[1]} disagree by {gap:.3g}, "
                    f"where their errors allow {allowed:.3g}"
                )


class Comparison:
    """A book's rows by each method that applies, by a surrogate in its domain, and as it states."""

    def __init__(
        self, book: Book, settings: Mapping[str, Any], fitted: Surrogate | None, workers: int | None
    ) -> None:
        self._by_pairs = fitted if book.reading.markets else None
        self._restated = Restatement(self._by_pairs.box) if self._by_pairs else None
        by_columns = None if self._by_pairs else fitted
        self._surrogate = RowsBySurrogate(book, by_columns, workers) if by_columns else None
        limits.check("rows to compare", book.size, MOST_ROWS)
        self._book, self._trades = book, Trades(book, besides=given_prices.GIVEN)
        self._pricers = {
            name: pricer_of(name, {n: settings[n] for n in METHODS[name].options if n in settings})
            for name in ENGINES
        }
        self._warm: set[tuple[object, ...]] = set()

    @property
    def notes(self) -> list[str]:
        return [*self._trades.notes, *(self._restated.notes if self._restated else ())]

    def rows(self, pool: Executor, tally: Tally) -> Iterator[Compared]:
        for chunk in self._book.chunks():
            others = self._guesses(chunk), self._given(chunk)
            rows = []
            for row in pool.map(partial(self._compare, chunk), range(len(chunk)), *others):
                rows.append(row)
                tally.tick(1)
            faults = {place: "; ".join(row.faults) for place, row in enumerate(rows) if row.faults}
            for row, status in zip(rows, tally.statuses(chunk, faults), strict=True):
                row.status = status
                yield row

    def _guesses(self, chunk: Chunk) -> list[Label | None]:
        """The surrogate's quotes, each with an equal share of the time that all of them took."""
        if self._surrogate is None:
            return [None] * len(chunk)
        self._surrogate.prices(chunk, lambda _: None)  # loads the kernels
        start = time.process_time()
        prices = self._surrogate.prices(chunk, lambda _: None)
        seconds = (time.process_time() - start) / len(chunk)
        quotes = (
            Quote(price=price, error=error, error_kind="bound_99")
            for price, error in zip(prices.price.tolist(), prices.error.tolist(), strict=True)
        )
        return [None if math.isnan(q.price) else Label(q, None, seconds) for q in quotes]

    def _given(self, chunk: Chunk) -> list[Label | None]:
        """The table's own prices, where it has any. Each is as sure as its digits and its error."""
        if not given_prices.states_prices(self._book):
            return [None] * len(chunk)
        given = given_prices.given_prices(self._book, chunk)
        cells, labels = chunk.columns[self._book.fields_of("price")[0].place], list[Label | None]()
        bounds = (given.rounding + STANDARD_ERRORS * given.errors).tolist()
        for place, (price, bound) in enumerate(zip(given.prices.tolist(), bounds, strict=True)):
            fault, quote = (
                given.faults.get(place),
                Quote(price=price, error=bound, error_kind="bound_99"),
            )
            labels.append(
                None if is_absent(cells[place]) else Label(NO_QUOTE if fault else quote, fault)
            )
        return labels

    def _compare(
        self, chunk: Chunk, place: int, guess: Label | None, given: Label | None
    ) -> Compared:
        row = Compared(chunk.rows[place], [cells[place] for cells in self._book.as_typed(chunk)])
        try:
            model, contract = self._trades.pair(chunk, place)
            able = [name for name in methods_for(model, contract) if name in self._pricers]
        except InputError as fault:
            row.fault = str(fault)
            return row
        row.trade = describe(model, contract)
        row.fault = None if able else f"no method prices {row.trade}"
        row.attempts = {METHODS[name].short: self._timed(name, model, contract) for name in able}
        pair = self._restated(model, contract) if self._restated else model, contract
        if self._by_pairs and self._by_pairs.covers(*pair):
            guess = attempt(partial(self._by_pairs.price, *pair))
        if guess:
            row.attempts["surrogate"] = guess
        if given:
            row.attempts[GIVEN] = given
        row.judge(contract.size(model))
        return row

    def _timed(self, method: str, model: Model, contract: Contract) -> Label:
        """The first trade of a kind is priced twice, so that loading kernels is not timed."""
        kind = (method, model.name, contract.name, contract.exercisable_early)
        price = partial(self._pricers[method].price, model, contract)
        if kind not in self._warm:
            attempt(price)
            self._warm.add(kind)
        return attempt(price)


def describe(model: Model, contract: Contract) -> str:
    """A few words that tell one kind of trade from another."""
    exercise = getattr(contract, "exercise", "") if contract.exercisable_early else ""
    parts = (exercise, contract.name, getattr(contract, "option", ""))
    return f"{' '.join(filter(None, map(str, parts)))} under {model.name}"
