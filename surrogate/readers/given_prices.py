"""The prices and Greeks that a table of trades states beside their terms."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pricing_core import Array
from pricing_core.rules import Number
from surrogate.readers.book import Book, Field
from surrogate.readers.cells.words import split, squash
from surrogate.readers.files.table import Chunk
from surrogate.readers.rows import Faults, column_of

GIVEN = ("price", "error")
GREEKS = ("delta", "gamma", "vega", "theta", "rho")
_FINEST = 12


class GivenPrices(NamedTuple):
    """A price that cannot be read is NaN, with a fault. An error not given is 0."""

    prices: Array
    errors: Array
    standard_errors: Array
    faults: Faults

    @property
    def rounding(self) -> float:
        """Half a unit in the last decimal place that any of them has."""
        known = self.prices[np.isfinite(self.prices)].tolist()
        places = (-int(Decimal(repr(price)).normalize().as_tuple().exponent) for price in known)
        return float(0.5 * 10.0 ** -np.clip(max(places, default=0), 2, _FINEST))


def states_prices(book: Book) -> bool:
    """Whether a column is surely the price. A `premium` may be what was once paid."""
    named = {squash(title) for title in ("price", *book.reading.columns)}
    return any(squash(field.title) in named for field in book.fields_of("price"))


def given_prices(book: Book, chunk: Chunk) -> GivenPrices:
    """An `error` is a standard error, unless `error_kind` says otherwise, as our own tables may."""
    prices, faults = column_of(book.fields_of("price"), chunk, Number(money=True))
    errors = np.zeros(len(chunk))
    if fields := book.fields_of("error"):
        errors = np.fmax(column_of(fields, chunk, Number(0, money=True))[0], 0)
    standard = errors.copy()
    for place in (p for p, title in book.own_columns.items() if title == "error_kind"):
        standard *= np.array(chunk.columns[place]) == "standard_error"
    return GivenPrices(prices, errors, standard, faults)


def greek_fields(book: Book) -> dict[str, Field]:
    """For each Greek, the first of the user's own columns that is named for it."""
    (price, *_), fields = book.fields_of("price"), dict[str, Field]()
    for place, title in sorted(book.own_columns.items(), key=lambda item: len(item[1])):
        named = [name for name in GREEKS if name in split(title)]
        if len(named) == 1 and place not in book.left_out:
            reader = replace(price.reader, name=named[0])
            fields.setdefault(named[0], Field(named[0], title, place, reader))
    return {name: fields[name] for name in GREEKS if name in fields}
