"""What would make a table's prices wrong although each of its cells can be read.

A check raises `InputError` where the table is ambiguous, and yields a note where it is only odd.
It judges the book's sample of rows.
"""

from collections.abc import Mapping

from pricing_core.rules import Rule
from surrogate.readers.book import Book
from surrogate.readers.checks import magnitudes, terms


def check_columns(book: Book, rules: Mapping[str, Rule]) -> list[str]:
    """Check each column that gives a parameter in `rules`, and return the notes."""
    notes: list[str] = []
    for field in book.columns:
        if field.name in rules:
            notes += terms.check_calculated(book, field)
            terms.check_one_side(book, field)
            notes += magnitudes.check_unit(book, field, rules[field.name])
    return notes


def check_trades(book: Book, rules: Mapping[str, Rule]) -> list[str]:
    """As `check_columns`, where `rules` are those of a model and a contract."""
    notes = check_columns(book, rules)
    terms.check_unread(book, rules)
    return [*notes, *magnitudes.check_strikes(book, rules), *magnitudes.check_forwards(book)]
