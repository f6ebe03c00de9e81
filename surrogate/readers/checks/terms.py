"""Terms that a table states in a form that is not read, or not for the row's own option."""

from collections.abc import Collection, Iterator

from pricing_core import InputError
from surrogate.readers import candidates
from surrogate.readers.book import Book, Field
from surrogate.readers.cells import words
from surrogate.readers.cells.numerals import shown, tidy
from surrogate.readers.cells.values import is_absent
from surrogate.readers.chains import features
from surrogate.readers.columns import flag

_BY_SIDE = ("volatility", "price")
_ONE_EACH = "give each option a row of its own, with a column that says call or put"


def check_calculated(book: Book, field: Field) -> Iterator[str]:
    distinct = dict.fromkeys(book.sample.columns[field.place])
    cells = [tidy(cell) for cell in distinct if not is_absent(cell)]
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


def check_one_side(book: Book, field: Field) -> None:
    """A call must not be given the put's volatility or price, nor a put the call's."""
    if field.name not in _BY_SIDE:
        return
    header, cells = book.table.header, book.sample.columns
    strikes = (strike.place for strike in book.fields_of("strike"))
    other = features.other_side(header, field.place, strikes)
    if other is not None and other not in book.left_out and cells[other] != cells[field.place]:
        raise InputError(
            f"it has calls and puts side by side, each with its own {field.title}; {_ONE_EACH}"
        )
    side = features.side_in(field.title)
    for option in book.fields_of("option") if side else ():
        for row, kind, cell in zip(
            book.sample.rows, cells[option.place], cells[field.place], strict=True
        ):
            kind = words.match(kind, ("call", "put")) or ""
            if kind not in ("", side) and not is_absent(cell):
                raise InputError(
                    f"row {row} is a {kind}, but {field.title} is the {side}'s; give it the "
                    f"{kind}'s own {field.name}"
                )


def check_unread(book: Book, names: Collection[str]) -> None:
    """No default or `--set` may stand for a term that the table gives row by row."""
    unread = set(names) - {field.name for field in book.columns}
    for name, find in (
        ("exercise", candidates.exercise_column),
        ("option", candidates.option_column),
        ("dividends", candidates.dividends_column),
    ):
        if name in unread and (title := find(book)):
            raise InputError(
                f"the cells of {title!r} look like each row's {name}; give {flag(title, name)}, "
                "or nothing after the = if they are something else"
            )
    for name in ("strike", "option", "maturity"):
        # A column that is there to be named is a better remedy, and the missing name gives it.
        if name in unread and (book.fields_of(name) or not candidates.candidate(book, name)):
            _check_symbols(book, name)
    if "option" in unread and _has_sections(book):
        raise InputError(f"it lists calls and puts under separate headings; {_ONE_EACH}")


def _check_symbols(book: Book, name: str) -> None:
    if found := candidates.symbol_column(book, name):
        title, symbol = found
        raise InputError(
            f"{name} differs from row to row, but only inside {title}, as in {shown(symbol)}, "
            "and cannot be read from there; give strike, option and expiry a column each"
        )


def _has_sections(book: Book) -> bool:
    """Whether a row says `Calls` or `Puts` and nothing else."""
    rows = zip(*book.sample.columns[: len(book.table.header)], strict=True)
    return any("".join(row).strip(" :").lower() in ("calls", "puts") for row in rows)
