"""The columns of a book that are not read, and which of them look as if they should be."""

from collections.abc import Collection, Iterable, Iterator

from pricing_core.checked import Checked
from pricing_core.numbering import parameter_of
from surrogate.readers.book import Book
from surrogate.readers.cells.values import distinct
from surrogate.readers.cells.words import split, squash
from surrogate.readers.columns import flag
from surrogate.readers.positions.currencies import CODES

_MOST_NAMED = 40
_TELLING_WORDS = {
    "quantity": "qty quantity lots contracts shares units position holding notional nominal weight "
    "anzahl menge st\u00fcck quantit\u00e9 quantit\u00e0 cantidad quantidade aantal",
    "multiplier": "multiplier mult multiple lot size point tick ratio factor scale deliverable "
    "multiplikator kontraktgr\u00f6sse",
    "asset": "asset underlying underlier und root ticker symbol isin cusip sedol ric stock issuer "
    "basiswert sousjacent subyacente sottostante ativo",
    "fx_rate": "fx forex conversion",
}
_OF_A_QUOTE = frozenset(("bid", "ask", "price", "last", "class", "type", "category", "date"))


def note(book: Book, read: Collection[int | None]) -> list[str]:
    used = {book.own_columns[place] for place in book.own_columns if place in read}
    titles = [title for title in book.unused_titles if title not in used]
    more = f" and {len(titles) - _MOST_NAMED} more" * (len(titles) > _MOST_NAMED)
    return [f"the book's columns not used: {', '.join(titles[:_MOST_NAMED])}{more}"] * bool(titles)


def doubts(book: Book, classes: Iterable[type[Checked]], given: Iterable[str]) -> Iterator[str]:
    """Warn of columns that may hold a size, an asset or a currency which is not yet `given`."""
    classes, lacking = set(classes), [name for name in _TELLING_WORDS if name not in set(given)]
    spare = [f for f in book.columns if not any(parameter_of(cls, f.name) for cls in classes)]
    titles = book.own_columns | {
        f.place: f.title for f in spare if f.name in ("notional", "weight")
    }
    for place, title in titles.items():
        words, cells = {*split(title), squash(title)}, distinct(book.sample.columns[place])
        meant = (name for name in lacking if words.intersection(_TELLING_WORDS[name].split()))
        if "fx_rate" in lacking and len(codes := sorted(CODES.intersection(cells))) > 1:
            yield (
                f"{title} has {' and '.join(codes)}, yet all amounts are added as they stand; if "
                f"those are the trades' currencies, give {flag(title, 'currency')} and an fx_rate"
            )
        elif cells and not words & _OF_A_QUOTE and (name := next(meant, None)):
            yield (
                f"{title} is not used, and nothing gives {name}; if it does, give "
                f"{flag(title, name)}, or else nothing after the ="
            )
