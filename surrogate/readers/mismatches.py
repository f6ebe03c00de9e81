"""How a book's columns serve one model and contract: what is missing, and what is left over."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from pricing_core import InputError
from pricing_core.checked import Checked
from pricing_core.numbering import parameter_of
from surrogate.readers import candidates
from surrogate.readers.book import Book, Field
from surrogate.readers.cells import numerals
from surrogate.readers.cells.values import is_absent
from surrogate.readers.cells.words import match, split, squash
from surrogate.readers.chains import features
from surrogate.readers.columns import flag
from surrogate.readers.vocabulary import GREEKS

KINDS = ("model", "contract")

# To price without one of these is to price another trade. Any other parameter that a row's classes
# lack may be there for information, as an implied volatility is beside Heston's parameters.
_TERMS = re.compile(
    r"exercise.*|knock|lower|upper|rebate|fixing.*|inner_.*|dividends|variance_premium"
    r"|monitoring_.*|past_.*|average_so_far|observation_.*|(autocall|coupon|protection)_level"
)
_FORWARD_WORDS = frozenset(("f", "fwd", "forward", "fut", "future", "futures"))
_DIVIDEND = re.compile(r".*(dividend|dvd)|div(?!is)")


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
        f"cell empty, or keep the column as your own with {flag(field.title, '')}"
    )


def missing_columns(book: Book, missing: Sequence[str], subject: str) -> InputError:
    """The error for parameters that no column gives, with the likeliest cause."""
    lack = f"{subject} needs {', '.join(missing)}, which no column gives"
    undated = "; and give the day to count from with --valuation-date YYYY-MM-DD" * book.undated
    return InputError(f"{lack}; {remedy(book, missing)}{undated}")


def check_chain(book: Book, needed: Iterable[str], subject: str) -> None:
    """Ask in one message for all that a chain lacks."""
    if "chain" in book.findings:
        # A grid's options follow from its spot.
        wanted = (name for name in needed if name != "option" or "grid" not in book.findings)
        if missing := [name for name in dict.fromkeys(wanted) if not book.fields_of(name)]:
            raise missing_columns(book, missing, subject)
        book.check_dates()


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
    found = {name: candidates.candidate(book, name) for name in missing}
    remedies = [
        f"if {title!r} is {name}, rename it or give {flag(title, name)}"
        for name, title in found.items()
        if title
    ]
    unfound = [name for name, title in found.items() if not title]
    if "volatility" in unfound and book.volume_titles:
        remedies.append(f"in a chain, {book.volume_titles[0]} is taken for volume")
    if "price" in unfound:
        remedies.append(f"name the column of prices with {flag('TITLE', 'price')}")
    elif unfound:
        settings = " ".join(f"--set {name}=VALUE" for name in unfound)
        remedies.append(f"add a column, or give one value for every row with {settings}")
    return "; ".join(remedies)


def check_spelling(book: Book, names: Collection[str]) -> None:
    """A misspelt optional parameter would pass for the user's own column, and be left out."""
    for name in names:
        title = None if book.fields_of(name) else candidates.nearest(book.own_titles, name, 0.87)
        if title:
            raise InputError(
                f"unknown column {title!r}; did you mean {name!r}? Rename it, or keep it as your "
                f"own with {flag(title, '')}"
            )


def assumptions(book: Book, defaults: Mapping[str, object]) -> Iterator[str]:
    """Notes on what the table leaves unsaid, where what is assumed is often not so."""
    if defaults.get("exercise") == "european" and not book.fields_of("exercise"):
        yield (
            "no column gives exercise, so every option is priced as European; listed options on "
            "shares and ETFs are mostly American: for those give --set exercise=american "
            "(`price` then needs --method fd)"
        )
    if defaults.get("dividend_yield") != 0 or any(f.name.startswith("div") for f in book.fields):
        return
    spots = [field.title for field in book.fields_of("spot")]
    if forwards := [title for title in spots if _FORWARD_WORDS.intersection(split(title))]:
        yield f"{forwards[0]} is taken for the spot; for a forward, set dividend_yield to the rate"
    elif features.is_listed(book.header) or any(map(_DIVIDEND.match, map(squash, book.own_titles))):
        yield "no column gives dividend_yield, so it is 0; --set dividend_yield=VALUE gives one"
