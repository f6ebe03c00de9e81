"""A table of prices as cases."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pricing_core import Array, InputError, methods_for
from pricing_core.rules import Number
from surrogate.pricing.methods import Pair
from surrogate.readers import checks
from surrogate.readers.book import Book, opened
from surrogate.readers.files.table import Chunk
from surrogate.readers.given_prices import GIVEN, given_prices, greek_fields
from surrogate.readers.reading import Reading, Source
from surrogate.readers.rows import Trades, column_of
from surrogate.runs.work import Progress
from surrogate.validation.cases import EVEN, Answer, Cases, terms_of
from surrogate.validation.reference import Reference, Truth


@dataclass(frozen=True)
class PriceTable:
    """The rows of a table, in order.

    Attributes:
        typed: The user's cells. Its index is each row's number.
        greeks: By name, with NaN in a row that gives none.
    """

    book: Book
    cases: Cases
    typed: pd.DataFrame
    greeks: dict[str, Array]
    notes: list[str]

    @classmethod
    def read(
        cls, source: Source, reading: Reading, reference: Reference, progress: Progress
    ) -> Self:
        book, trades = opened(source, reading, _trades, GIVEN)
        cases, typed, fields = Cases(), [], greek_fields(book)
        greeks = defaultdict(list)
        for chunk in book.chunks():
            _add(cases, trades, chunk, reference)
            typed.append(pd.DataFrame(zip(*book.as_typed(chunk), strict=True), list(chunk.rows)))
            for name, field in fields.items():
                greeks[name].append(column_of([field], chunk, Number())[0])
            progress("Pricing", len(cases), book.size)
        notes = [*book.notes, *trades.notes]
        notes += (f"taking {f.title} for {name}" for name, f in fields.items() if f.title != name)
        columns = {name: np.concatenate(parts) for name, parts in greeks.items()}
        return cls(book, cases, pd.concat(typed).set_axis(book.header, axis=1), columns, notes)

    @property
    def inputs(self) -> pd.DataFrame:
        """Each row's parameters that are numbers or words."""
        rows = (terms_of(pair).items() if pair else () for pair in self.cases.pairs)
        return pd.DataFrame(
            [{n: x for n, x in row if isinstance(x, float | int | str)} for row in rows]
        )


def _trades(book: Book) -> Trades:
    if not book.fields_of("price"):
        with book.naming_file():
            raise checks.missing_columns(book, ["price"], "a validation")
    return Trades(book, besides=GIVEN)


def _add(cases: Cases, trades: Trades, chunk: Chunk, reference: Reference) -> None:
    pairs: dict[int, Pair] = {}
    truths: dict[int, Truth] = {}
    for place in range(len(chunk)):
        try:
            pair = trades.pair(chunk, place)
            methods_for(*pair)
            pairs[place] = pair
        except InputError as fault:
            truths[place] = Truth(unpriced=str(fault))
    truths |= zip(pairs, reference.truths(list(pairs.values())), strict=True)
    prices, _, errors, faults = given_prices(trades.book, chunk)
    for place, (price, error) in enumerate(zip(prices.tolist(), errors.tolist(), strict=True)):
        failure = faults.get(place, "") if place in pairs else ""
        cases.add(pairs.get(place), EVEN, Answer(price, error, failure), truths[place])
