"""A broker's positions as a trade table: terms from the options' symbols, and shares among them."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from surrogate.readers.book import Book
from surrogate.readers.cells.numerals import shown, tidy
from surrogate.readers.cells.symbols import cells_of, is_adjusted, root_of
from surrogate.readers.cells.values import is_empty
from surrogate.readers.cells.words import split, squash
from surrogate.readers.chains import terms
from surrogate.readers.chains.draft import Draft
from surrogate.readers.checks import says_nothing
from surrogate.readers.columns import symbol_columns
from surrogate.readers.files.table import Chunk
from surrogate.readers.positions.sides import netted, side_column
from surrogate.readers.vocabulary import is_titled

_TERMS = ("option", "strike", "maturity")
_INDEX_OF_A_ROOT = {"SPXW": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
_SHARES = frozenset(("share", "shares", "stock", "stk", "equity", "etf", "underlying", "spot"))
_KINDS_OF_SHARE = _SHARES | {"stocks", "equities", "etfs", "eq", "cs", "adr"}
_OTHER_KINDS = frozenset(
    "option options opt future futures fut fop bond bonds fixed forex fx swap warrant war".split()  # noqa: SIM905
)
_LABELS = re.compile(r"(trade|deal|position)?(id|ref|reference|name|no|number|label)?")
_TICKER = re.compile(r"[A-Z]{1,5}([./ -][A-Z]{1,2})?")
_LISTING = re.compile(r" [A-Z]{2} Equity$")
"""As in `XYZ US Equity`, whose options' symbols have the root XYZ."""


def as_book(draft: Draft) -> Draft:
    """Columns are guessed at only for what the table would otherwise lack."""
    draft, place = side_column(netted(draft)), symbol_place(draft.table.header, draft.sample)
    listed = place is not None and any(map(cells_of, draft.sample.columns[place]))
    if place is not None and listed:
        title, contract = draft.table.header[place], draft.column("contract")
        draft = draft.taking(title, "") if contract and contract.place == place else draft
        draft = draft.noting("symbols")
    if (listed or draft.gives("strike")) and not (draft.gives("maturity") and draft.gives("spot")):
        draft = terms.percentages(terms.untitled(draft))
    return _from_symbols(draft, place) if place is not None and listed else draft


def symbol_place(header: Sequence[str], sample: Chunk) -> int | None:
    """The first column with an option's symbol in it, or else one whose title says symbol."""
    columns = enumerate(sample.columns[: len(header)])
    listed = symbol_columns(((place, set(cells)) for place, cells in columns), share=0)
    titled = (place for place, title in enumerate(header) if is_titled(title, "symbol"))
    return next(listed, next(titled, None))


class PositionRows:
    """What each row of a book is: its label, its assets, and whether it is a share.

    Args:
        asset_fields: The names of the fields that hold assets.
    """

    def __init__(self, book: Book, asset_fields: Sequence[str]) -> None:
        self._book, self._asset_fields = book, asset_fields
        self._symbol = symbol_place(book.table.header, book.sample)
        unnamed = book.own_columns.items()
        labels = (p for p, title in unnamed if squash(title) and _LABELS.fullmatch(squash(title)))
        self._label = next(labels, self._symbol if "symbols" in book.findings else None)
        self._kinds = [p for p, title in unnamed if _names_kinds(title, book.sample.columns[p])]

    @property
    def places(self) -> set[int | None]:
        """The places of the user's own columns that are read here."""
        return {
            self._label,
            self._symbol if "symbols" in self._book.findings else None,
            *self._kinds,
        }

    @cached_property
    def _terms_are_set(self) -> bool:
        """Whether `--set` names a contract that a row may hold with no term of its own."""
        columns = {field.name for field in self._book.columns}
        constants = {field.name for field in self._book.fields[len(self._book.columns) :]}
        return "contract" in constants and not columns.intersection(_TERMS) - constants

    def cells(self, chunk: Chunk, place: int, *names: str) -> list[str]:
        """Those of these fields that are filled."""
        fields = (field for name in names for field in self._book.fields_of(name))
        cells = (tidy(chunk.columns[field.place][place]) for field in fields)
        return [cell for cell in cells if not is_empty(cell)]

    def label(self, chunk: Chunk, place: int) -> str:
        return "" if self._label is None else tidy(chunk.columns[self._label][place])

    def assets(self, chunk: Chunk, place: int) -> list[str]:
        """From their own columns, or else from the row's symbol."""
        names = self.cells(chunk, place, *self._asset_fields)
        if not names and (symbol := self._symbol_in(chunk, place)):
            names = [symbol] if cells_of(symbol) or self._is_bare(chunk, place) else []
        return list(map(_underlying_of, names))

    def is_share(self, chunk: Chunk, place: int) -> bool:
        """By its `contract`; or, if it has no option's terms, by its kind or else its ticker."""
        if any(squash(cell) in _SHARES for cell in self.cells(chunk, place, "contract")):
            return True
        typed = (field for field in self._book.columns if field.name == "contract")
        if any(chunk.columns[field.place][place].strip() for field in typed):
            return False
        if not self._is_bare(chunk, place) or self._terms_are_set:
            return False
        if kinds := {word for kind in self._kinds for word in split(chunk.columns[kind][place])}:
            return bool(kinds & _KINDS_OF_SHARE) and not kinds & _OTHER_KINDS
        listed = "symbols" in self._book.findings
        return listed and bool(_TICKER.fullmatch(self._symbol_in(chunk, place)))

    @cached_property
    def only_shares(self) -> bool:
        return all(self.is_share(*row) for row in self._every_row())

    @property
    def doubts(self) -> Iterator[str]:
        """Warn of an option that may deliver something else, and of a share with a strike."""
        symbols = ((c.rows[place], self._symbol_in(c, place)) for c, place in self._every_row())
        options = (pair for pair in symbols if cells_of(pair[1]))
        if adjusted := next((pair for pair in options if is_adjusted(pair[1])), None):
            yield (
                f"row {adjusted[0]} is {shown(adjusted[1])}, whose root is that of an adjusted "
                "option; it is priced as a standard one, so check its spot and multiplier"
            )
        struck = (row for row in self._every_row() if len(self._terms(*row)) == len(_TERMS))
        if rows := [chunk.rows[place] for chunk, place in struck if self.is_share(chunk, place)]:
            yield f"row {rows[0]} has an option's terms, but its contract makes it a share"

    def _every_row(self) -> Iterator[tuple[Chunk, int]]:
        return ((chunk, place) for chunk in self._book.chunks() for place in range(len(chunk)))

    def _symbol_in(self, chunk: Chunk, place: int) -> str:
        symbol = "" if self._symbol is None else tidy(chunk.columns[self._symbol][place])
        return _LISTING.sub("", symbol) if "symbols" in self._book.findings else symbol

    def _terms(self, chunk: Chunk, place: int) -> set[str]:
        fields = (field for field in self._book.columns if field.name in _TERMS)
        return {f.name for f in fields if not says_nothing(chunk.columns[f.place][place])}

    def _is_bare(self, chunk: Chunk, place: int) -> bool:
        return not (self._terms(chunk, place) or cells_of(self._symbol_in(chunk, place)))


def _names_kinds(title: str, cells: Sequence[str]) -> bool:
    """Whether a column says what kind of security each row is."""
    titled = any(word in squash(title) for word in ("type", "class", "category", "kind", "product"))
    words = {word for cell in set(cells) for word in split(cell)}
    return titled and bool(words & (_KINDS_OF_SHARE | _OTHER_KINDS))


def _underlying_of(name: str) -> str:
    """The asset that an option's symbol names. Any other name is an asset's own."""
    root = root_of(name) if cells_of(name) else ""
    return _INDEX_OF_A_ROOT.get(root, root) or name


def _from_symbols(draft: Draft, place: int) -> Draft:
    title, draft = draft.table.header[place], terms.from_symbols_in(draft, place)
    if draft.gives("contract"):
        return draft
    return draft.setting("contract", "vanilla", f"taking the options in {title} for vanillas")
