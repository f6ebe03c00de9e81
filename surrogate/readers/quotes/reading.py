"""From a chain or a tidy table to a DataFrame of quotes, with one option in each row."""

from collections import ChainMap
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pricing_core import Array, Curve, InputError
from pricing_core.registry import CONTRACTS
from pricing_core.rules import MONEY, Choice, Number, Rule
from surrogate.readers import checks, magnitudes
from surrogate.readers.book import Book
from surrogate.readers.cells import dates
from surrogate.readers.cells.values import STANDS_FOR_NONE, is_absent
from surrogate.readers.cells.words import match, squash
from surrogate.readers.files.table import Chunk
from surrogate.readers.quotes.layout import BY_SYMBOLS, EXTRA, UNSAID, as_quotes
from surrogate.readers.reading import Reading, Source
from surrogate.readers.rows import Faults, column_of, values_of

MARKET = ("rate", "dividend_yield", "dividends")
_TERMS = ("option", "strike", "maturity", "spot", "exercise")
_PRICES = ("bid", "ask", "price", "volatility", "forward")
_RULES: dict[str, Rule] = {
    "exercise": Choice(("european", "american")),
    "strike": Number(0, MONEY.high, above=True, money=True),
    "spot": Number(0, MONEY.high, above=True, money=True),
} | dict.fromkeys(("bid", "ask", "price", "forward"), Number(money=True))
_YES = ("1", "10", "true", "y", "yes")
_WHOLE = ("option", "exercise", *MARKET)
"""Their cells hold words, curves or lists."""


@dataclass(frozen=True)
class Listing:
    """What a file holds.

    Attributes:
        quotes: A column for each name that the file gives, with NaN or None in an empty cell. `row`
            is the line's number, and `fault` is empty unless it cannot be read.
        listed: Whether it is a market's chain, and not a tidy table.
    """

    quotes: pd.DataFrame
    listed: bool
    valuation_date: date | None
    book: Book
    notes: list[str]

    @property
    def on_futures(self) -> bool:
        return "futures" in self.book.findings

    @property
    def exercise_is_assumed(self) -> str | None:
        """The note that says so, if nothing but a default or the symbols gave the style."""
        return next((note for note in self.notes if UNSAID in note or BY_SYMBOLS in note), None)

    def gives(self, *names: str) -> bool:
        """Whether any row has a value for any of these."""
        return any(name in self.quotes and self.quotes[name].notna().any() for name in names)


def read_quotes(source: Source, reading: Reading, has_curve: bool) -> Listing:
    book = Book(source, reading, EXTRA, layout=partial(as_quotes, has_curve))
    given = {field.name for field in book.fields}
    priced = "price" in given or {"bid", "ask"} <= given
    names = [name for name in (*_TERMS, *MARKET, *_PRICES) if name in given]
    rules = {name: _RULES.get(name) or book.vocabulary.rule(name) for name in names}
    with book.naming_file():
        needed = [*_TERMS, *(() if priced or "volatility" in given else ("price",))]
        by_parity = has_curve or (priced and _has_both_sides(book))
        checks.check_chain(book, needed if by_parity else [*needed, "rate"], "a calibration")
        checked = {n: rule for n, rule in rules.items() if n != "volatility" or not priced}
        notes = [*checks.check_columns(book, checked), *magnitudes.check_strikes(book, rules)]
        checks.check_unread(book, ("dividends",))
        checks.check_spelling(book, MARKET[1:])
        parts = [_read(book, chunk, rules, checked) for chunk in book.chunks()]
    notes = [note for note in notes if not note.endswith(magnitudes.AT_THEIR_PAYOFF)]
    quotes = pd.concat(parts, ignore_index=True)
    today, listed = book.reading.valuation_date, "listed" in book.findings
    return Listing(quotes, listed, today, book, [*book.notes, *notes])


def with_rates(book: Book, reading: Reading, curve: Curve) -> Reading:
    """The reading in which a curve gives every row's rate, as a strike by delta needs it to."""
    columns = {**reading.columns, **{f.title: "" for f in book.columns if f.name == "rate"}}
    overruled = {field.title for field in book.fields_of("rate")}
    constants = {n: v for n, v in reading.constants.items() if f"--set {n}" not in overruled}
    rates = str(curve).replace(".", reading.decimal or ".")
    return replace(reading, columns=columns, constants={**constants, "rate": rates})


def unused_columns(book: Book) -> list[str]:
    """Those that were not recognised, and those of parameters that no quote has."""
    known = {*_TERMS, *MARKET, *_PRICES, *EXTRA, "contract"}
    return [*book.unused_titles, *(f.title for f in book.columns if f.name not in known)]


def _has_both_sides(book: Book) -> bool:
    sides = (
        side for field in book.fields_of("option") for side in book.sample.columns[field.place]
    )
    return len({side.strip()[:1].lower() for side in sides} & {"c", "p"}) != 1


def _read(
    book: Book, chunk: Chunk, rules: dict[str, Rule], checked: Collection[str]
) -> pd.DataFrame:
    """A fault in a column that is not `checked` only leaves a gap."""
    columns: dict[str, Any] = {"row": list(chunk.rows)}
    all_faults = [chunk.faults, *_other_terms(book, chunk)]
    for name, rule in rules.items():
        reader = _wholes if name in _WHOLE else _numbers
        columns[name], faults = reader(book, chunk, name, rule)
        all_faults.append(faults if name in checked else {})
    for field in book.fields_of("day_quoted"):
        days = ((dates.readings(cell) or {}).items() for cell in chunk.columns[field.place])
        orders = field.reader.orders
        columns["day"] = [
            next((d for order, d in pairs if order in orders), None) for pairs in days
        ]
    for field in book.fields_of("adjusted"):
        columns["adjusted"] = [squash(cell) in _YES for cell in chunk.columns[field.place]]
    first = ChainMap(*all_faults)
    columns["fault"] = [first.get(place, "") for place in range(len(chunk))]
    return pd.DataFrame(columns)


def _wholes(book: Book, chunk: Chunk, name: str, rule: Rule) -> tuple[pd.Series, Faults]:
    fields = book.fields_of(name)

    def checked(value: Any) -> Any:
        if value is None and name != "dividends":
            raise InputError(f"{name} is empty; give one")
        return rule.check(name, () if value is None else value)

    if name in MARKET and all(is_absent(c) for f in fields for c in book.sample.columns[f.place]):
        return pd.Series([None] * len(chunk), dtype=object), {}
    values, faults = values_of(fields, chunk, rule, checked)
    return pd.Series(values, dtype=object), faults


def _numbers(book: Book, chunk: Chunk, name: str, rule: Any) -> tuple[Array, Faults]:
    fields = book.fields_of(name)
    numbers, faults = column_of(fields, chunk, rule)
    for place in np.flatnonzero((numbers <= rule.low) | (numbers > rule.high)).tolist():
        try:
            rule.check(name, numbers[place])
        except InputError as fault:
            numbers[place], faults[place] = np.nan, str(fault)

    def is_a_gap(place: int) -> bool:
        cells = (chunk.columns[field.place][place] for field in fields)
        return all(map(is_absent, cells)) or STANDS_FOR_NONE in faults[place]

    if name in _PRICES:
        faults = {place: why for place, why in faults.items() if not is_a_gap(place)}
    return numbers, faults


def _other_terms(book: Book, chunk: Chunk) -> Iterator[Faults]:
    """A barrier's or a digital's price must not be fitted as a vanilla's."""
    for field in book.columns:
        cells, faults = chunk.columns[field.place], {}
        stray = field.name not in (*_TERMS, *MARKET) and checks.is_term(field, ())
        if stray or field.name == "contract":
            for cell in set(cells):
                other = match(cell, CONTRACTS) not in (None, "vanilla")
                if not checks.says_nothing(cell) and (stray or other):
                    faults[cell] = f"{field.title} is {cell.strip()!r}, but a quote is a vanilla's"
        yield {place: faults[cell] for place, cell in enumerate(cells) if cell in faults}
