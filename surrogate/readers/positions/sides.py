"""Whether a position is long or short, as blotters write it."""

from collections.abc import Iterator, Mapping

from pricing_core import InputError
from surrogate.readers.book import Book
from surrogate.readers.cells import numerals
from surrogate.readers.cells.values import is_absent
from surrogate.readers.cells.words import split, squash
from surrogate.readers.chains.draft import Draft
from surrogate.readers.columns import flag
from surrogate.readers.files.table import Chunk
from surrogate.readers.vocabulary import WORDS, is_titled, mentions

BUY_SELL = "buy_sell"

_LONG = (
    "b l buy buys buyer bot bought long purchase purchased holder bto btc bo bc "
    "kauf achat compra koop acquisto"
)
_SHORT = (
    "s ss sell sells seller sld sold sale short shrt write writer written wrote sto stc so sc "
    "verkauf vente venta venda verkoop vendita"
)
_SIGNS = dict.fromkeys(_LONG.split(), 1) | dict.fromkeys(_SHORT.split(), -1)
_LONGEST_PHRASE = 4


def sign_of(cell: str) -> int | None:
    """1 or -1 for `BOT`, `Sell to Open` or `-1`, and None for what is neither long nor short."""
    if numbers := set(numerals.parse(cell).values.values()):
        return int(numbers.pop()) if numbers <= {1, -1} else None
    words = split(cell)
    if len(words) > _LONGEST_PHRASE or "term" in words:
        return None
    if len(words) > 1:  # among other words, a short code may be anything
        words = [word for word in words if len(word) > 2]
    signs = {_SIGNS[word] for word in words if word in _SIGNS} | {
        {"+": 1, "-": -1}.get(cell.strip())
    }
    signs.discard(None)
    return signs.pop() if len(signs) == 1 else None


def side_column(draft: Draft) -> Draft:
    """Take the column whose title and cells both say that it holds the sides."""
    for title, cells in () if draft.gives(BUY_SELL) else draft.unnamed.items():
        words, signs = set(split(title)), list(map(sign_of, cells))
        titled = _speaks_of_sides(title) or words >= {"buy", "sell"}
        spelt = all(signs) and not any(numerals.parse(cell).values for cell in cells)
        spelt = spelt and [len(squash(cell)) for cell in cells] != [1]  # a type of S may be stock
        if (titled and any(signs)) or (mentions(title, "transaction") and spelt):
            return draft.taking(title, BUY_SELL)
    return draft


def netted(draft: Draft) -> Draft:
    """A clearer's statement has one column of long quantities, and one of short ones."""
    bare = {" ".join(w for w in split(t) if w not in WORDS["holding"]): t for t in draft.unnamed}
    if draft.gives("quantity") or not bare.keys() >= {"long", "short"}:
        return draft
    titles = bare["long"], bare["short"]
    places = list(map(draft.table.header.index, titles))

    def net(chunk: Chunk) -> list[str]:
        return list(map(_net, *(chunk.columns[place] for place in places)))

    draft = draft.taking(titles[0], "").taking(titles[1], "").with_column("quantity", net)
    return draft.noting("quantity", f"taking {titles[0]} less {titles[1]} for the quantity")


def _net(long: str, short: str) -> str:
    """What is no plain count is left for the reader of numbers to settle, or to refuse."""
    counts = ("0" if is_absent(cell) else cell.strip() for cell in (long, short))
    long, short = (count.removesuffix(".0") for count in counts)
    short = short.removeprefix("-")
    if long.isdecimal() and short.isdecimal():
        return str(int(long) - int(short))
    return long if short == "0" else f"-{short}" if long == "0" else f"{long} less {short}"


def signed(quantity: float, title: str, cell: str) -> float:
    """The quantity with its side's sign. One that is negative already stays so."""
    sign = sign_of(cell)
    if sign is None:
        raise InputError(
            f"{title} is {numerals.shown(cell)}, which is neither long nor short; write buy or sell"
        )
    if quantity < 0 < sign:
        raise InputError(
            f"{title} is {numerals.shown(cell)}, but the quantity is {quantity:g}; correct one, or "
            f"keep the column as your own with {flag(title, '')}"
        )
    return sign * abs(quantity)


def check_unread(book: Book, units: Mapping[int, float]) -> Iterator[str]:
    """A short position must not pass for a long one because its column was not taken for sides.

    A column that is mostly sides is refused. Where no row is short, one that speaks of a sale or
    is titled like a side yields a warning.
    """
    all_long, whole = all(size >= 0 for size in units.values()), book.table.whole()
    for place, title in () if book.fields_of(BUY_SELL) else book.own_columns.items():
        cells = {
            row: cell
            for row, cell in zip(whole.rows, whole.columns[place], strict=True)
            if not (is_absent(cell) or numerals.parse(cell).values)
        }
        sides = {row: sign for row, cell in cells.items() if (sign := sign_of(cell))}
        sold = [row for row, sign in sides.items() if sign < 0 < units.get(row, 0)]
        letter = (
            len({squash(cells[row]) for row in sides}) == 1 and len(squash(cells[min(sides)])) < 3
        )
        remedy = f"give {flag(title, BUY_SELL)}, or nothing after the = if it is something else"
        if sold and 2 * len(sides) > len(cells) and not letter:
            raise InputError(
                f"in row {sold[0]}, {title} is {numerals.shown(cells[sold[0]])} but the quantity "
                f"is above 0; make it negative for a short position, or {remedy}"
            )
        sold += [row for row, cell in cells.items() if _speaks_of_a_sale(cell) and row in units]
        if all_long and sold:
            yield (
                f"every position is taken to be long, though {title} is "
                f"{numerals.shown(cells[sold[0]])} in row {sold[0]}; if that is its side, {remedy}"
            )
        elif all_long and (_speaks_of_sides(title) or _speaks_of_a_sale(title)):
            yield f"every position is taken to be long; if {title} has their sides, {remedy}"


def _speaks_of_a_sale(cell: str) -> bool:
    words = split(cell)
    return "term" not in words and any(len(w) > 2 and _SIGNS.get(w) == -1 for w in words)


def _speaks_of_sides(title: str) -> bool:
    return mentions(title, BUY_SELL) or is_titled(title, BUY_SELL)
