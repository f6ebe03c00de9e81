"""The columns that give a chain's terms, where their titles or their units are unusual."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from surrogate.readers import units
from surrogate.readers.cells import dates
from surrogate.readers.cells.symbols import cells_of, has_two_readings, sided_strike
from surrogate.readers.cells.words import side_of
from surrogate.readers.chains import headings
from surrogate.readers.chains.draft import Draft
from surrogate.readers.columns import likeliest
from surrogate.readers.files.table import Chunk
from surrogate.readers.vocabulary import is_of_expiry

_THOUSANDFOLD = (300, 3000)
_SOME_SYMBOLS = 2000


def from_symbols(draft: Draft) -> Draft:
    title = draft.symbols
    return draft if title is None else from_symbols_in(draft, draft.table.header.index(title))


def from_symbols_in(draft: Draft, place: int) -> Draft:
    """The symbols in this column give the terms that have none of their own."""
    title, levels = draft.table.header[place], _levels(draft, place)
    parsed = filter(None, map(cells_of, draft.sample.columns[place], levels(draft.sample)))
    stated = {name for cells in islice(parsed, 50) for name in cells}
    names = [name for name in ("option", "strike", "maturity") if name in stated]
    names = [name for name in names if not draft.column(name)]

    def term(name: str, chunk: Chunk) -> list[str]:
        return [cells.get(name, "") for cells in map(cells_of, chunk.columns[place], levels(chunk))]

    for name in names:
        free = "call_put" if name == title.strip().lower() else name
        draft = draft.with_column(free, partial(term, name)).using(title)
    return draft.noting("symbols", f"taking {', '.join(names)} from {title}" if names else "")


def _levels(draft: Draft, symbols: int) -> Callable[[Chunk], Sequence[float | None]]:
    """Each row's strike or spot, if its symbol cannot be read without one."""
    if not any(map(has_two_readings, draft.sample.columns[symbols][:_SOME_SYMBOLS])):
        return lambda chunk: [None] * len(chunk)
    known = headings.spot_in_title(untitled(draft))
    if column := known.column("strike") or known.column("spot"):
        return lambda chunk: draft.numbers(chunk.columns[column.place])
    return lambda chunk: draft.numbers([known.constant("spot") or ""]) * len(chunk)


def side_in_strike(draft: Draft) -> Draft:
    """Strikes such as `60.00C`. A row whose letter contradicts its own side is at fault."""
    column, option = draft.column("strike"), draft.column("option")
    if draft.axis or not column:  # in a grid, 25P is a delta
        return draft
    if not any(map(sided_strike, draft.sample.columns[column.place][:50])):
        return draft

    def sides(chunk: Chunk) -> list[str]:
        return [(sided_strike(cell) or ("", ""))[1] for cell in chunk.columns[column.place]]

    def checked(place: int, chunk: Chunk) -> Chunk:
        stated = map(side_of, chunk.columns[place])
        faults = {
            row: f"it is a {typed}, but the letter in its {column.title} says {side}; correct one"
            for row, (side, typed) in enumerate(zip(sides(chunk), stated, strict=True))
            if side and typed and side != typed
        }
        return replace(chunk, faults=faults | chunk.faults)

    if option:
        draft = draft.reshaped(draft.table.header, partial(map, partial(checked, option.place)))
    else:
        draft = draft.with_column("option", sides)
    draft = draft.with_cells(column.place, lambda cell: (sided_strike(cell) or (cell,))[0])
    return draft.noting("symbols", f"the letter in {column.title} is the option's side")


def epochs(draft: Draft) -> Draft:
    """Expiries that are written as times since 1970 become dates."""

    def as_date(cell: str) -> str:
        moment = dates.epoch(cell)
        return moment.isoformat(" ") if moment else cell

    for place, title in enumerate(draft.table.header):
        if is_of_expiry(title) and dates.epoch(draft.sample.columns[place][0]):
            draft = draft.with_cells(place, as_date).noting("epochs", f"{title} counts from 1970")
    return draft


def untitled(draft: Draft) -> Draft:
    """Each term that no title names, from the one column that can hold it."""
    unnamed = draft.unnamed.items()
    for name in ("option", "exercise", "maturity", "strike", "spot", "volatility"):
        title = likeliest(name, unnamed)
        overruled = name not in ("option", "exercise") and draft.gives(name)
        if title and not (overruled or draft.column(name)):
            draft = draft.taking(title, name)
    return draft


def percentages(draft: Draft) -> Draft:
    """Implied volatilities most of which are above the limit of a decimal one."""
    column = draft.column("volatility")
    if not column or column.unit_stated or column.meaning.share:
        return draft
    values = np.array(draft.numbers(draft.sample.columns[column.place]))
    if (values > 0).any() and np.median(values[values > 0]) > units.HIGHEST_VOLATILITY:
        return draft.taking(column.title, "volatility (%)")
    return draft


def thousandths(draft: Draft) -> Draft:
    """Strikes a thousand times the spot."""
    column = draft.column("strike")
    if not column or column.unit_stated or draft.axis:
        return draft
    strikes, spots = (np.array(draft.numbers(draft.values(name))) for name in ("strike", "spot"))
    with np.errstate(all="ignore"):
        ratios = strikes / spots
        usual = np.median(ratios[np.isfinite(ratios)].tolist() or 0)
    low, high = _THOUSANDFOLD
    return draft.taking(column.title, "strike/1000") if low < usual < high else draft
