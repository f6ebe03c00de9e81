"""What a table cannot always say for itself."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from pricing_core import InputError
from pricing_core.rules import Choice, Optional
from surrogate.readers.cells.dates import ORDERS
from surrogate.readers.cells.numerals import MARKS


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a table. What is left out is worked out from the file, or asked for.

    Attributes:
        decimal: "." or ",".
        date_order: "dmy", "mdy" or "ymd".
        columns: The parameter that a column holds, by its title; "" keeps it as the user's own.
        constants: The text of a parameter wherever the table gives none.
    """

    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    valuation_date: date | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)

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
