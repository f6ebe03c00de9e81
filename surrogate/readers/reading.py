"""What a user hands over: a file or a DataFrame, and what it cannot always say for itself."""

import codecs
import os
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from pricing_core import InputError
from pricing_core.curves import is_curve
from pricing_core.errors import shown
from pricing_core.rules import Choice, Optional
from surrogate.readers.cells.dates import ORDERS, read_timed
from surrogate.readers.cells.numerals import MARKS
from surrogate.readers.markets import Markets
from surrogate.storage.files import PathLike


@dataclass(frozen=True)
class Reading:
    """How to read a table. What is left out is worked out from the file, or asked for.

    Attributes:
        decimal: "." or ",".
        date_order: "dmy", "mdy" or "ymd".
        columns: The parameter that a column holds, by its title; "" keeps it as the user's own.
        constants: The text of a parameter wherever the table gives none.
        markets: The models of the trades that name none.
    """

    valuation_date: date | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    markets: Markets = field(default_factory=Markets)

    @property
    def date_orders(self) -> tuple[str, ...]:
        """The order that is stated, or else every one."""
        return (self.date_order,) if self.date_order else ORDERS

    def __post_init__(self) -> None:
        if self.decimal not in (None, *MARKS):
            raise InputError(f"decimal is {self.decimal!r}; give '.' or ','")
        Optional(Choice(ORDERS)).check("date order", self.date_order)
        try:
            b"a,b\n".decode(codecs.lookup(self.encoding or "utf-8").name, errors="ignore")
        except (LookupError, ValueError):
            raise InputError(
                f"unknown encoding {self.encoding!r}; give one such as utf-8, utf-16 or cp1252"
            ) from None


HEADER_ROW = -1
"""So that each row's number is its position."""


@dataclass(frozen=True)
class FrameSource:
    """A pandas DataFrame as rows of text, so that it is read just as a file is."""

    frame: Any

    def records(self) -> Generator[tuple[int, list[str]], None, None]:
        yield HEADER_ROW, list(map(str, self.frame.columns))
        cells = self.frame.astype(object).mask(self.frame.isna(), "")
        for position, row in enumerate(cells.itertuples(index=False, name=None)):
            yield position, list(map(as_text, row))


Source = PathLike | FrameSource


def as_text(value: Any) -> str:
    """A value as a cell would have it."""
    if type(value) in (float, str):
        return str(value)
    if isinstance(value, timedelta):
        return f"{value / timedelta(1):.10f}d"
    if isinstance(value, dict) and is_curve(value):
        pairs = zip_longest(value.get("times", ()), value.get("rates", ()), fillvalue="")
        return " ".join(f"{time}:{rate}" for time, rate in pairs)
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(as_text, value))}]"
    return str(value)


def reading_of(
    valuation_date: date | str | None,
    columns: Mapping[str, str] | None,
    constants: Mapping[str, Any] | None,
    date_order: str | None,
    decimal: str | None,
    encoding: str | None = None,
    sheet: str | None = None,
    markets: Any = None,
) -> Reading:
    """The options for reading, from the arguments of a function that takes a table."""
    today = day_of("valuation_date", valuation_date or None, date_order)
    texts = {name: as_text(value) for name, value in as_dictionary("constants", constants).items()}
    titles, styles = as_dictionary("columns", columns), (date_order, decimal, encoding, sheet)
    return Reading(today, titles, texts, *styles, Markets.of(markets))


def day_of(name: str, day: date | str | None, order: str | None) -> date | None:
    return None if day is None else read_timed(name, day, (order,) if order in ORDERS else ORDERS)


def as_dictionary(name: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} is {shown(given)}; give a dictionary")
    return dict(given or {})


def to_read(name: str, table: Any, reading: Reading) -> tuple[Source, Reading]:
    """A file or a DataFrame as a source, and how to read it. A DataFrame has decimal points."""
    if isinstance(table, str | os.PathLike):
        return table, reading
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} is {shown(table)}; give a pandas DataFrame or a file's name")
    return FrameSource(table), replace(reading, decimal=reading.decimal or ".")


def name_of(source: object, in_memory: str = "") -> str:
    """What messages call an input: its file, or else `in_memory` or what kind of object it is."""
    if isinstance(source, str | os.PathLike):
        return str(Path(source))
    return in_memory or f"a {type(getattr(source, 'frame', source)).__name__}"


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the name of a table before the message of any fault in the block."""
    try:
        yield
    except InputError as fault:
        if str(fault).startswith(name):
            raise
        raise InputError(f"{name}: {fault}") from fault.__cause__
