"""A chain must be of one underlying, and its adjusted options are of something else."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import compress

from pricing_core import InputError
from surrogate.readers.cells.values import distinct, is_absent
from surrogate.readers.cells.words import match, squash
from surrogate.readers.chains import exchanges, symbols, terms
from surrogate.readers.chains.draft import Draft
from surrogate.readers.columns import flag
from surrogate.readers.files.table import Chunk

Marks = Callable[[Chunk], Sequence[bool]]
"""Which rows of a chunk are adjusted options."""

_NAMES = (*exchanges.UNDERLYING_TITLES, *exchanges.ROOT_TITLES, "secid", "currency")
_QUOTES_TO_A_NAME = 4
# A weekly's or a quarterly's root adds a letter to the usual one, and an adjusted one's a digit.
_SERIES = re.compile(r"(?<=[A-Z]{3})(?:[WPQ]|[AP]M)$|(?<=[A-Z])\d$")
_FLAGS = ("ssflag", "specialsettlement", "nonstandard", "isnonstandard", "adjustedflag", "mini")
_NOT_FLAGGED = ("0", "00", "false", "n", "no")
_SIZES = ("contractsize", "multiplier", "sharespercontract", "contractmultiplier")
_STANDARD_SIZES = ("100", "1000", "regular")
"""As `squash` leaves them, so that the second is 100.0."""


def check_one_underlying(draft: Draft) -> Draft:
    """Every row counts, as a second ticker may start far down a long table."""
    named, option = terms.symbol_column(draft), draft.column("option")
    for title in dict.fromkeys(filter(None, (named, *draft.own))):
        if title != named and squash(title) not in _NAMES:
            continue
        cells, options = _column(draft, draft.table.header.index(title)), title == named
        if option:  # a row of totals, or a footer, names no underlying
            sides = (match(cell, ("call", "put")) for cell in _column(draft, option.place))
            cells = list(compress(cells, sides))
        names = {
            symbols.root_of(cell) if options else squash(cell).upper()
            for cell in distinct(cells)
            if not options or symbols.cells_of(cell)
        }
        usual = sorted({n if (root := _SERIES.sub("", n)) not in names else root for n in names})
        if len({_SERIES.sub("", name) for name in usual}) > 1 and (
            options or len(names) * _QUOTES_TO_A_NAME <= len(cells)
        ):
            raise InputError(
                f"{title} has both {usual[0]} and {usual[1]}; keep the quotes of one underlying, "
                f"or if they are of one give {flag(title, '')}"
            )
        draft = draft.using(title)
    return draft


def with_adjusted(draft: Draft) -> Draft:
    """A column `adjusted` marks the options that no longer deliver the usual shares."""
    marks = {
        title: mark
        for title in dict.fromkeys(filter(None, (terms.symbol_column(draft), *draft.own)))
        if (mark := _marks(draft, title))
    }
    draft, chunks = draft.using(*marks), list(draft.table.chunks()) if marks else []
    found = {t: [each for chunk in chunks for each in mark(chunk)] for t, mark in marks.items()}
    if whole := next((title for title, rows in found.items() if all(rows)), None):
        return draft.warning(
            f"by {whole} every option is an adjusted one, which does not deliver the usual "
            "shares; the spot must be the value of what it does deliver"
        )
    if not any(map(any, found.values())) or draft.column("adjusted"):
        return draft

    def adjusted(chunk: Chunk) -> list[str]:
        rows = zip(*(mark(chunk) for mark in marks.values()), strict=True)
        return [str(int(any(row))) for row in rows]

    titles = " and ".join(title for title, rows in found.items() if any(rows))
    note = f"dropping the adjusted options that {titles} marks, as they deliver something else"
    return draft.with_column("adjusted", adjusted).found("adjusted", note)


def _marks(draft: Draft, title: str) -> Marks | None:
    place, name = draft.table.header.index(title), squash(title)
    if name in _FLAGS:
        return lambda chunk: [
            not is_absent(cell) and squash(cell) not in _NOT_FLAGGED
            for cell in chunk.columns[place]
        ]
    if name in exchanges.ROOT_TITLES or title == terms.symbol_column(draft):
        return lambda chunk: list(map(symbols.is_adjusted, chunk.columns[place]))
    if name not in _SIZES or not (expiry := draft.column("maturity")):
        return None
    # An exchange may change its lot from one expiry to the next, which adjusts nothing.
    sizes = defaultdict(set)
    for day, size in zip(_column(draft, expiry.place), _column(draft, place), strict=True):
        sizes[day].add(squash(size))
    return lambda chunk: [
        not (
            is_absent(size)
            or squash(size) in _STANDARD_SIZES
            or sizes[day].isdisjoint(_STANDARD_SIZES)
        )
        for day, size in zip(chunk.columns[expiry.place], chunk.columns[place], strict=True)
    ]


def _column(draft: Draft, place: int) -> list[str]:
    return [cell for chunk in draft.table.chunks() for cell in chunk.columns[place]]
