"""How a book's columns serve a model and a contract: what is missing, left over or misleading.

A check raises `InputError` where the table is ambiguous, and yields a note where it is only odd.
It judges the book's sample of rows.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches

from pricing_core import InputError
from pricing_core.checked import Checked
from pricing_core.numbering import parameter_of
from pricing_core.rules import Rule
from surrogate.readers import magnitudes
from surrogate.readers.book import Book, Field
from surrogate.readers.cells import numerals
from surrogate.readers.cells.numerals import shown, tidy
from surrogate.readers.cells.symbols import terms_in
from surrogate.readers.cells.values import distinct, has_pairs, is_absent
from surrogate.readers.cells.words import match, side_of, squash
from surrogate.readers.columns import could_hold, expiry_column, flag, likeliest, symbol_columns
from surrogate.readers.vocabulary import (
    GREEKS,
    counts_to_expiry,
    is_listed,
    is_own_implied,
    is_quote,
    mentions,
    side_in,
    unrepeated,
)

KINDS = ("model", "contract")

# To price without one of these is to price another trade. Any other parameter that a row's classes
# lack may be there for information, as an implied volatility is beside Heston's parameters.
_TERMS = re.compile(
    r"exercise.*|knock|lower|upper|rebate|fixing.*|inner_.*|dividends|variance_premium"
    r"|monitoring_.*|past_.*|average_so_far|observation_.*|(autocall|coupon|protection)_level"
)
_DIVIDEND = re.compile(r".*(dividend|dvd)|div(?!is)")
_BY_SIDE = ("volatility", "price")
_ONE_EACH = "give each option a row of its own, with a column that says call or put"


def check_columns(book: Book, rules: Mapping[str, Rule]) -> list[str]:
    """Check each column that gives a parameter in `rules`, and return the notes."""
    notes: list[str] = []
    for field in book.columns:
        if field.name in rules:
            notes += _check_calculated(book, field)
            _check_one_side(book, field)
            notes += magnitudes.check_unit(book, field, rules[field.name])
    return notes


def check_trades(book: Book, rules: Mapping[str, Rule]) -> list[str]:
    """As `check_columns`, where `rules` are those of a model and a contract."""
    notes = check_columns(book, rules)
    check_unread(book, rules)
    return [*notes, *magnitudes.check_strikes(book, rules), *magnitudes.check_forwards(book)]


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
        f"{field.title} is {shown(text)}, but {subject} has no {field.name}; leave the "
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
    candidates = {name: _candidate(book, name) for name in missing}
    remedies = [
        f"if {title!r} is {name}, rename it or give {flag(title, name)}"
        for name, title in candidates.items()
        if title
    ]
    unplaced = [name for name, title in candidates.items() if not title]
    if "volatility" in unplaced and book.volume_titles:
        remedies.append(f"in a chain, {book.volume_titles[0]} is taken for volume")
    if "price" in unplaced:
        remedies.append(f"name the column of prices with {flag('TITLE', 'price')}")
    elif unplaced:
        settings = " ".join(f"--set {name}=VALUE" for name in unplaced)
        remedies.append(f"add a column, or give one value for every row with {settings}")
    return "; ".join(remedies)


def check_spelling(book: Book, names: Collection[str]) -> None:
    """A misspelt optional parameter would pass for the user's own column, and be left out."""
    for name in names:
        title = None if book.fields_of(name) else _nearest(book.own_titles, name, 0.87)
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
    if forwards := [title for title in spots if mentions(title, "forward")]:
        yield f"{forwards[0]} is taken for the spot; for a forward, set dividend_yield to the rate"
    elif is_listed(book.header) or any(map(_DIVIDEND.match, map(squash, book.own_titles))):
        yield "no column gives dividend_yield, so it is 0; --set dividend_yield=VALUE gives one"


def _check_calculated(book: Book, field: Field) -> Iterator[str]:
    cells = list(map(tidy, distinct(book.sample.columns[field.place])))
    formulas = [cell for cell in cells if cell.startswith("=")]
    if not formulas:
        return
    cause = (
        f"{field.title} holds formulas such as {shown(formulas[0])}, and the workbook was never "
        "calculated; open it in a spreadsheet, recalculate it and save it"
    )
    if len(formulas) == len(cells):
        raise InputError(cause)
    yield cause


def _check_one_side(book: Book, field: Field) -> None:
    """A call must not be given the put's volatility or price, nor a put the call's."""
    if field.name not in _BY_SIDE:
        return
    header, cells = book.table.header, book.sample.columns
    strikes = (strike.place for strike in book.fields_of("strike"))
    other = _other_side(header, field.place, strikes)
    if other is not None and other not in book.left_out and cells[other] != cells[field.place]:
        raise InputError(
            f"it has calls and puts side by side, each with its own {field.title}; {_ONE_EACH}"
        )
    side = side_in(field.title)
    for option in book.fields_of("option") if side else ():
        for row, kind, cell in zip(
            book.sample.rows, cells[option.place], cells[field.place], strict=True
        ):
            kind = side_of(kind) or ""
            if kind not in ("", side) and not is_absent(cell):
                raise InputError(
                    f"row {row} is a {kind}, but {field.title} is the {side}'s; give it the "
                    f"{kind}'s own {field.name}"
                )


def check_unread(book: Book, names: Collection[str]) -> None:
    """No default or `--set` may stand for a term that the table gives row by row."""
    unread = set(names) - {field.name for field in book.columns}
    for name in ("exercise", "option", "dividends"):
        if name in unread and (title := _by_cells(book, name)):
            raise InputError(
                f"the cells of {title!r} look like each row's {name}; give {flag(title, name)}, "
                "or nothing after the = if they are something else"
            )
    for name in ("strike", "option", "maturity"):
        # A column that is there to be named is a better remedy, and the missing name gives it.
        if name in unread and (book.fields_of(name) or not _candidate(book, name)):
            _check_symbols(book, name)
    if "option" in unread and _has_sections(book):
        raise InputError(f"it lists calls and puts under separate headings; {_ONE_EACH}")


def _by_cells(book: Book, name: str) -> str | None:
    """The title of an unrecognised column whose cells are plainly this term's."""
    if name != "dividends":
        return likeliest(name, book.unnamed, is_listed(book.header))
    paired = (title for title, cells in book.unnamed if any(map(has_pairs, cells)))
    return next((title for title in paired if "div" in squash(title)), None)


def _check_symbols(book: Book, name: str) -> None:
    for title, cells in symbol_columns((column, column[1]) for column in book.unnamed):
        terms = {cell: terms_in(cell)[name] for cell in cells if terms_in(cell)}
        if len(set(terms.values())) > 1:
            raise InputError(
                f"{name} differs from row to row, but only inside {title}, as in "
                f"{shown(next(iter(terms)))}, and cannot be read from there; give strike, option "
                "and expiry a column each"
            )


def _candidate(book: Book, name: str) -> str | None:
    """The title of the column that may hold a missing parameter. Its cells must be of that kind."""
    titles = [t for t, cells in book.unnamed if could_hold(name, list(cells), book.vocabulary)]
    title = None
    if name == "maturity":
        title = next(filter(counts_to_expiry, titles), None) or expiry_column(book.unnamed)
    elif name == "volatility":
        title = next(filter(is_own_implied, titles), None)
    elif name == "option":
        title = _by_cells(book, name)
    return title or _nearest(titles, name, 0.7)


def _nearest(titles: list[str], name: str, likeness: float) -> str | None:
    spellings = {squash(title[:200]): title for title in titles}
    matches = get_close_matches(squash(name), spellings, n=1, cutoff=likeness)
    return spellings[matches[0]] if matches else None


def _has_sections(book: Book) -> bool:
    """Whether a row says `Calls` or `Puts` and nothing else."""
    rows = zip(*book.sample.columns[: len(book.table.header)], strict=True)
    return any("".join(row).strip(" :").lower() in ("calls", "puts") for row in rows)


def _other_side(header: Sequence[str], place: int, strikes: Iterable[int]) -> int | None:
    """Where calls and puts are side by side, the column that mirrors the one at `place`.

    It has the same title, and either the strike is between the two or the quotes come twice too.
    """
    stems = [squash(unrepeated(title)) for title in header]
    counts = Counter(stem for stem in stems if is_quote(stem))
    quoted_twice = any(count > 1 for count in counts.values())
    middles = list(strikes)
    for other, stem in enumerate(stems):
        across = any(min(place, other) < middle < max(place, other) for middle in middles)
        if other != place and stem == stems[place] and (across or quoted_twice):
            return other
    return None
