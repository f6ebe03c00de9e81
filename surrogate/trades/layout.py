"""How a book's columns serve one model and contract: what is missing, and what is left over."""

import re
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches

from pricing_core import InputError
from pricing_core.checked import Checked
from pricing_core.numbering import parameter_of
from surrogate.trades.book import Book, Field
from surrogate.trades.cells import numerals
from surrogate.trades.cells.values import is_absent
from surrogate.trades.cells.words import match, squash
from surrogate.trades.vocabulary import GREEKS

KINDS = ("model", "contract")

# To price without one of these is to price another trade. Any other parameter that a row's classes
# lack may be there for information, as an implied volatility is beside Heston's parameters.
_TERMS = re.compile(
    r"exercise.*|knock|lower|upper|rebate|fixings|inner_.*|dividends|variance_premium"
)


def is_term(field: Field, classes: Iterable[type[Checked]]) -> bool:
    """Whether a value in this column, which the pricing cannot use, changes the trade."""
    known = any(parameter_of(cls, field.name) for cls in classes)
    return known or bool(_TERMS.fullmatch(field.name))


def says_nothing(text: str) -> bool:
    """Whether a term's cell is absent, or has the value that a trade without the term has."""
    zero = set(numerals.parse(text).values.values()) == {0.0}
    return is_absent(text) or zero or not squash(text) or bool(match(text, ("european",)))


def stray_term(field: Field, text: str, subject: str) -> str:
    return (
        f"{field.title} is {numerals.shown(text)}, but {subject} has no {field.name}; leave the "
        f"cell empty, or keep the column as your own with --column '{field.title}='"
    )


def missing_columns(book: Book, missing: Sequence[str], subject: str) -> InputError:
    """The error for parameters that no column gives, with the likeliest cause."""
    lack = f"{subject} needs {', '.join(missing)}, which no column gives"
    return InputError(f"{lack}; {remedy(book, missing)}")


def remedy(book: Book, missing: Sequence[str]) -> str:
    volatilities = book.fields_of("volatility")
    if volatilities and {"variance", "vol_of_vol"} & set(missing):
        title = volatilities[0].title
        return (
            f"{title} is ambiguous under Heston, where it may be the vol of vol or the root of "
            "the variance: rename it vol_of_vol, or give variance"
        )
    greeks = [title for title in book.own_titles if squash(title) in GREEKS]
    if greeks and {"long_variance", "correlation"} & set(missing):
        return (
            f"without v0, kappa or xi beside them, theta and rho are taken for Greeks: "
            f"rename {' and '.join(greeks)}"
        )
    for name in missing:
        if near := _nearest_title(book, name, 0.7):
            return f"if {near!r} is {name}, rename it or give --column '{near}={name}'"
    return f"add a column, or give one value for every row with --set {missing[0]}=VALUE"


def check_spelling(book: Book, names: Collection[str]) -> None:
    """A misspelt optional parameter would pass for the user's own column, and be left out."""
    for name in names:
        title = None if book.fields_of(name) else _nearest_title(book, name, 0.87)
        if title:
            raise InputError(
                f"unknown column {title!r}; did you mean {name!r}? Rename it, or keep it as your "
                f"own with --column '{title}='"
            )


def _nearest_title(book: Book, name: str, likeness: float) -> str | None:
    titles = {squash(title[:200]): title for title in book.own_titles}
    nearest = get_close_matches(squash(name), titles, n=1, cutoff=likeness)
    return titles[nearest[0]] if nearest else None
