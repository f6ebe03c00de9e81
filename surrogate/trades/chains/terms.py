"""The columns that give a chain's terms, where their titles or their units are unusual."""

from functools import partial

import numpy as np

from pricing_core import Array
from surrogate.tables.cells.words import split
from surrogate.tables.files.table import Chunk
from surrogate.trades.chains import contents, features
from surrogate.trades.chains.draft import Draft
from surrogate.trades.chains.symbols import cells_of

_UNDERLYING = frozenset(("underlying", "und", "stock", "stk", "spot", "index"))
_LEVEL = frozenset(("price", "px", "last", "close", "value", "level", "mid", "active"))
_HIGHEST_VOLATILITY = 5
_THOUSANDFOLD = (300, 3000)


def symbol_column(draft: Draft) -> str | None:
    """The title of the options' names."""
    named = [column.title for column in draft.columns if column.meaning.name == "contract"]
    for title, cells in zip(draft.table.header, draft.sample.columns, strict=True):
        some = [cell for cell in cells[:50] if cell.strip()]
        free = title in draft.own or title.strip() in named
        if free and 2 * sum(bool(cells_of(cell)) for cell in some) > len(some):
            return title
    return None


def from_symbols(draft: Draft) -> Draft:
    if (title := symbol_column(draft)) is None:
        return draft
    place = draft.table.header.index(title)
    stated = {name for cell in draft.sample.columns[place][:50] for name in cells_of(cell)}
    names = [name for name in ("option", "strike", "maturity") if name in stated]
    names = [name for name in names if not draft.column(name)]

    def term(name: str, chunk: Chunk) -> list[str]:
        return [cells_of(cell).get(name, "") for cell in chunk.columns[place]]

    for name in names:
        draft = draft.with_column(name, partial(term, name))
    return draft.found("symbols", f"taking {', '.join(names)} from {title}" if names else "")


def untitled(draft: Draft) -> Draft:
    """Each term that no title names, from the one column that can hold it."""
    own = list(draft.own.items())
    found = {
        "option": contents.option_column(own),
        "exercise": contents.exercise_column(own, listed=True),
        "maturity": contents.expiry_column(own)
        or next(filter(features.counts_to_expiry, draft.own), None),
        "spot": next(filter(_is_underlyings, draft.own), None),
        "volatility": next(filter(features.is_own_implied, draft.own), None),
    }
    for name, title in found.items():
        overruled = name in ("maturity", "spot", "volatility") and draft.gives(name)
        if title and not (overruled or draft.column(name)):
            draft = draft.taking(title, name)
    return draft


def _is_underlyings(title: str) -> bool:
    parts = set(split(title))
    return bool(parts & _UNDERLYING and parts & _LEVEL) and parts <= _UNDERLYING | _LEVEL


def percentages(draft: Draft) -> Draft:
    """Implied volatilities most of which are above the limit of a decimal one."""
    column = draft.column("volatility")
    if not column or column.unit_stated or column.meaning.share:
        return draft
    values = np.array(draft.numbers(draft.sample.columns[column.place]))
    if (values > 0).any() and np.median(values[values > 0]) > _HIGHEST_VOLATILITY:
        return draft.taking(column.title, "volatility (%)")
    return draft


def thousandths(draft: Draft) -> Draft:
    """Strikes a thousand times the spot."""
    column, spot = draft.column("strike"), draft.column("spot")
    if not column or column.unit_stated:
        return draft
    strikes = np.array(draft.numbers(draft.sample.columns[column.place]))
    spots = draft.sample.columns[spot.place] if spot else [draft.constant("spot") or ""]
    with np.errstate(all="ignore"):
        ratios: Array = strikes / np.array(draft.numbers(spots))
        if (
            _THOUSANDFOLD[0]
            < np.median(ratios[np.isfinite(ratios)].tolist() or 0)
            < _THOUSANDFOLD[1]
        ):
            return draft.taking(column.title, "strike/1000")
    return draft
