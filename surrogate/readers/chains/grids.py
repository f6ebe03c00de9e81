"""A grid of implied volatilities by strike and tenor, either way round, as a row for each."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from pricing_core import InputError
from surrogate.readers import units
from surrogate.readers.cells import dates
from surrogate.readers.cells.numerals import is_number, typed
from surrogate.readers.cells.values import is_absent, is_tenor
from surrogate.readers.cells.words import split
from surrogate.readers.chains import axes
from surrogate.readers.chains.axes import StrikeAxis
from surrogate.readers.chains.draft import Draft
from surrogate.readers.files.table import Chunk
from surrogate.readers.vocabulary import is_listed, is_own_implied

_STRATEGY = re.compile(r"(?i) *(\d+ ?(d|delta)?[-_ ]?(rr|bf|fly)|(rr|bf|fly)[-_ ]?\d+d?) *")
_IN_DAYS = re.compile(r"(?i) *(\d\d? ?d|atm) *")
_MOST_MONEYNESS = 3
_AXES = {"strike", "maturity"}


def grid(draft: Draft) -> Draft:
    """Its other columns, such as each tenor's forward, go with every cell of their row."""
    header, cells = draft.table.header, draft.sample.columns
    if sum(map(bool, map(_STRATEGY.fullmatch, (*header, *chain(*cells[:2]))))) > 1:
        raise InputError(
            "it quotes risk reversals and butterflies by delta, whose conventions differ; give "
            "each call's and put's own volatility, under titles such as 25D Put, ATM and 25D Call"
        )
    places = [place for place, title in enumerate(header) if _is_time(title) or _is_level(title)]
    if len(places) < 2 or draft.column("volatility") or is_listed(header):
        return draft
    across, others = [header[p] for p in places], [p for p in range(len(header)) if p not in places]
    ways = {p: _tenors_are_across(draft, header[p], across, cells[p]) for p in others}
    corners = [place for place, way in ways.items() if way is not None]
    if not corners:
        return draft
    wanted = "strike" if ways[corners[0]] else "maturity"
    axis = max(corners, key=lambda place: wanted in _names(draft, header[place]))
    spare = [
        place
        for place in others
        if place != axis and any(cells[place]) and not _names(draft, header[place]) & _AXES
    ]
    maturity = "maturity" + units.suffix(None, units.period_in(header[axis]), None)
    titles = ["strike", maturity, "implied_volatility", *(header[place] for place in spare)]
    melted = partial(_melted, header, places, [axis, *spare], bool(ways[axis]))
    top, side = ("tenors", "strikes") if ways[axis] else ("strikes", "tenors")
    note = f"reading a grid of implied volatilities, with {top} across and {side} down"
    label = _labelled(draft, header[axis])
    if any(map(axes.names_its_side, cells[axis] if ways[axis] else across)):
        label = label if label and label.delta else StrikeAxis(delta=True)
    label = label or StrikeAxis(relative=bool(ways[axis]) and "%" in header[axis])
    return replace(draft, axis=label).reshaped(titles, partial(map, melted)).noting("grid", note)


def listed(draft: Draft) -> Draft:
    """A grid that has a row for each volatility already, with a delta or a moneyness for strike."""
    header = draft.table.header
    title = next(filter(axes.axis_in, draft.unnamed), None)
    implied = draft.column("volatility") or any(map(is_own_implied, header))
    if not (title and implied) or draft.gives("strike") or is_listed(header):
        return draft
    if any("strike" in split(other) for other in header if other != title):
        return draft
    axis, place, option = axes.axis_in(title), header.index(title), draft.column("option")

    def with_levels(chunk: Chunk) -> Chunk:
        levels = chunk.columns[place]
        if axis and axis.delta and option:
            sides = (cell.strip()[:1] for cell in chunk.columns[option.place])
            levels = [level + side for level, side in zip(levels, sides, strict=True)]
        return replace(chunk, columns=[levels, *chunk.columns])

    widened = draft.reshaped(["strike", *header], partial(map, with_levels)).using(title)
    return replace(widened, axis=axis).noting("grid", f"taking strike from {title}")


def placed(draft: Draft) -> Draft:
    """The unit of a grid's strikes, and a column for the option that is out of the money at each.

    The book fills both in, once it can read each row's spot, rates and volatility.
    """
    if draft.axis is None:
        return draft
    axis, cells = replace(draft.axis, mark=draft.decimal_mark), draft.sample.columns[0]
    spot, levels = draft.numbers(draft.values("spot"))[0], list(map(axis.level, cells))
    lowest, highest = np.nanmin([np.inf, *levels]), np.nanmax([0, *np.abs(levels)])
    in_percent = any("%" in cell for cell in cells)
    if not axis.delta and (in_percent or highest <= min(_MOST_MONEYNESS, spot / 2)):
        axis = replace(axis, relative=True)
    if (axis.delta and highest > 1) or (axis.relative and highest > _MOST_MONEYNESS):
        axis = replace(axis, scale=0.01)
    if lowest < 0 and not (axis.delta or axis.log):
        if not in_percent:
            raise InputError(
                f"its strikes start at {lowest:g}; title them ln(K/F) or Delta if they are that, "
                "or write their distances from the spot as -10%"
            )
        axis = replace(axis, shift=1.0)
    if spot > 0 and not (axis.relative or axis.delta or lowest / 2 < spot < 2 * highest):
        raise InputError(
            f"its strikes run from {lowest:g} to {highest:g}, far from the spot "
            f"of {spot:g}; correct the spot, or if they are shares of it write them as 90%"
        )
    title = "out_of_the_money" if draft.gives("option") else "option"
    draft = draft.with_column(title, lambda chunk: ["call"] * len(chunk)).using(title)
    return replace(draft, axis=axis).noting("placed", str(axis))


def in_money(axis: StrikeAxis, chunk: Chunk, side: int, value: Callable[[int, str], Any]) -> Chunk:
    """Rows of a `placed` grid with their strikes and sides, by the `value` of a row's parameter."""
    strikes, sides = [""] * len(chunk), list(chunk.columns[side])
    faults = dict(chunk.faults)
    for place, cell in enumerate(chunk.columns[0]):
        try:
            strike = axis.strike(cell, partial(value, place))
            strikes[place] = typed(strike)
            sides[place] = "put" if strike < value(place, "spot") else "call"
        except InputError as fault:
            faults.setdefault(place, str(fault))
    columns = [strikes, *chunk.columns[1:side], sides, *chunk.columns[side + 1 :]]
    return Chunk(chunk.rows, columns, faults)


def _labelled(draft: Draft, corner: str) -> StrikeAxis | None:
    """What the corner calls the strikes, or else the nearest title line that speaks of them."""
    lines = (" ".join(line) for line in reversed(draft.table.preamble))
    # A title line that has figures may be of anything, such as a delta hedge or a forward.
    labels = (corner, *(line for line in lines if not re.search(r"\d", line)))
    return next(filter(None, map(axes.axis_in, labels)), None)


def _is_time(cell: str) -> bool:
    return is_tenor(cell) or bool(dates.readings(cell))


def _is_level(cell: str) -> bool:
    named = axes.is_at_the_money(cell) or axes.names_its_side(cell)
    return named or is_number(cell)


def _tenors_are_across(
    draft: Draft, corner: str, across: Sequence[str], down: Sequence[str]
) -> bool | None:
    """By their units, or else by what the corner calls the first column; None for no grid."""
    timed = [_mostly(_is_time, cells) for cells in (across, down)]
    if not (timed[1] or _mostly(_is_level, down)):
        return None
    if all(timed) and (label := _labelled(draft, corner)) and label.delta:  # 25D is no tenor
        timed = [not all(map(_IN_DAYS.fullmatch, cells)) for cells in (across, down)]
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
    if "maturity" in names or units.period_in(first):
        return names | {"maturity"}
    return names | ({"strike"} if axes.axis_in(corner.split("\\")[0]) else set())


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
    return chunk.with_rows([line for line, _ in cells], [*axes, volatilities, *others])
