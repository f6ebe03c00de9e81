"""A grid of implied volatilities by strike and tenor, either way round, as a row for each."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pricing_core import InputError
from surrogate.tables.cells import dates, numerals
from surrogate.tables.cells.values import is_absent, is_tenor
from surrogate.tables.cells.words import split
from surrogate.tables.files.table import Chunk
from surrogate.trades import units
from surrogate.trades.chains import features
from surrogate.trades.chains.draft import Draft

_DELTA = re.compile(r"(?i)\d+ ?(d|delta)[-_ ]?(p|c|put|call|rr|bf)")
_MOST_MONEYNESS = 3
_AT_THE_MONEY = "atm"
_AXES = {"strike", "maturity"}


def grid(draft: Draft) -> Draft:
    """Its other columns, such as each tenor's forward, go with every cell of their row."""
    header, cells = draft.table.header, draft.sample.columns
    if sum(map(bool, map(_DELTA.fullmatch, (*header, *cells[0])))) > 1:
        raise InputError("its volatilities are by delta, which is not read; give them by strike")
    places = [place for place, title in enumerate(header) if _is_time(title) or _is_level(title)]
    if len(places) < 2 or draft.column("volatility") or features.is_listed(header):
        return draft
    across, others = [header[p] for p in places], [p for p in range(len(header)) if p not in places]
    ways = {p: _tenors_are_across(draft, header[p], across, cells[p]) for p in others}
    found = [place for place, way in ways.items() if way is not None]
    if not found:
        return draft
    wanted = "strike" if ways[found[0]] else "maturity"
    axis = max(found, key=lambda place: wanted in _names(draft, header[place]))
    spare = [
        place for place in others if place != axis and not _names(draft, header[place]) & _AXES
    ]
    maturity = "maturity" + units.suffix(None, units.period_in(header[axis]), None)
    titles = ["strike", maturity, "implied_volatility", *(header[place] for place in spare)]
    melted = partial(_melted, header, places, [axis, *spare], bool(ways[axis]))
    top, side = ("tenors", "strikes") if ways[axis] else ("strikes", "tenors")
    note = f"reading a grid of implied volatilities, with {top} across and {side} down"
    if "moneyness" in split(header[axis]) or (ways[axis] and "%" in header[axis]):
        draft = draft.found("moneyness")
    return draft.reshaped(titles, partial(map, melted)).found("grid", note)


def placed(draft: Draft) -> Draft:
    """A grid's strikes in money, and at each the option that is out of the money."""
    if "grid" not in draft.findings or not draft.gives("spot"):
        return draft
    column, levels = draft.column("spot"), draft.sample.columns[0]
    spots = draft.sample.columns[column.place][:1] if column else [draft.constant("spot") or ""]
    (spot,), numbers = draft.numbers(spots), draft.numbers(levels)
    lowest, highest = np.nanmin([np.inf, *numbers]), np.nanmax([0, *numbers])
    relative = "moneyness" in draft.findings or any("%" in level for level in levels)
    relative |= highest <= min(_MOST_MONEYNESS, spot / 2)
    unit = spot / (100 if highest > _MOST_MONEYNESS else 1) if relative else 1
    if spot > 0 and not (relative or lowest / 2 < spot < 2 * highest):
        raise InputError(
            f"its strikes run from {lowest:g} to {highest:g}, far from the spot "
            f"of {spot:g}; correct the spot, or if they are shares of it write them as 90%"
        )

    def with_options(chunk: Chunk) -> Chunk:
        cells = chunk.columns[0]
        strikes = [
            spot if cell.strip().lower() == _AT_THE_MONEY else level * unit
            for cell, level in zip(cells, draft.numbers(cells), strict=True)
        ]
        if relative or any(cell.strip().lower() == _AT_THE_MONEY for cell in cells):
            cells = [f"{strike:.10f}".replace(".", draft.decimal_mark) for strike in strikes]
        options = ["put" if strike < spot else "call" for strike in strikes]
        return Chunk(chunk.rows, [cells, *chunk.columns[1:], options], chunk.faults)

    header = [*draft.table.header, "option"]
    if draft.constant("option") is not None:
        header[-1] = "out_of_the_money"
    shares = "its strikes are shares of the spot" if relative else ""
    return draft.reshaped(header, partial(map, with_options)).found("placed", shares)


def _is_time(cell: str) -> bool:
    return is_tenor(cell) or bool(dates.readings(cell))


def _is_level(cell: str) -> bool:
    return bool(numerals.parse(cell).values) or cell.strip().lower() == _AT_THE_MONEY


def _tenors_are_across(
    draft: Draft, corner: str, across: Sequence[str], down: Sequence[str]
) -> bool | None:
    """By their units, or else by what the corner calls the first column; None for no grid."""
    timed = [_mostly(_is_time, cells) for cells in (across, down)]
    if not (timed[1] or _mostly(_is_level, down)):
        return None
    if any(timed):
        return None if all(timed) else timed[0]
    names = _names(draft, corner)
    return True if "strike" in names else False if "maturity" in names else None


def _mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    return 2 * sum(map(test, cells)) > len(cells)


def _names(draft: Draft, corner: str) -> set[str]:
    """What a title calls the column below it, as `Strike / Tenor` does in its first part."""
    first = re.split(r"[/\\]", corner)[0]
    names = {meaning.name for meaning in draft.vocabulary.meanings(first)}
    names |= {"strike"} if "moneyness" in split(first) else set()
    return names | ({"maturity"} if units.period_in(first) else set())


def _melted(
    header: Sequence[str], places: list[int], kept: list[int], tenors_across: bool, chunk: Chunk
) -> Chunk:
    """The first of the columns that are `kept` is the axis down the side."""
    cells = [
        (line, place)
        for line in range(len(chunk))
        for place in places
        if not is_absent(chunk.columns[place][line])
    ]
    down, *others = ([chunk.columns[place][line] for line, _ in cells] for place in kept)
    across = [header[place] for _, place in cells]
    volatilities = [chunk.columns[place][line] for line, place in cells]
    axes = [down, across] if tenors_across else [across, down]
    faults = {at: chunk.faults[line] for at, (line, _) in enumerate(cells) if line in chunk.faults}
    return Chunk([chunk.rows[line] for line, _ in cells], [*axes, volatilities, *others], faults)
