"""A grid of implied volatilities by strike and tenor, either way round, as a row for each."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from pricing_core import InputError
from surrogate.tables.cells import dates, numerals
from surrogate.tables.cells.values import is_absent, is_tenor
from surrogate.tables.cells.words import split
from surrogate.tables.files.table import Chunk
from surrogate.trades import units
from surrogate.trades.chains.draft import Draft

_DELTA = re.compile(r"(?i)\d+ ?(d|delta)[-_ ]?(p|c|put|call|rr|bf)")
_MOST_MONEYNESS = 3
_AT_THE_MONEY = "atm"


def grid(draft: Draft) -> Draft:
    (corner, *across), down = draft.table.header, draft.sample.columns[0]
    places = [place for place, title in enumerate(across, 1) if title.strip()]
    across = [draft.table.header[place] for place in places]
    if len(across) > 1 and any(map(_DELTA.fullmatch, (*across, *down))):
        raise InputError("its volatilities are by delta, which is not read; give them by strike")
    if len(across) < 2 or not all(_is_time(title) or _is_level(title) for title in across):
        return draft
    tenors_across = _tenors_are_across(draft, corner, across, down)
    if tenors_across is None:
        return draft
    maturity = "maturity" + units.suffix(None, units.period_in(corner), None)
    reshape = partial(map, partial(_melted, draft.table.header, places, tenors_across))
    draft = draft.reshaped(["strike", maturity, "implied_volatility"], reshape)
    direction = (
        "tenors across and strikes down" if tenors_across else "strikes across and tenors down"
    )
    return draft.found("grid", f"reading a grid of implied volatilities, with {direction}")


def placed(draft: Draft) -> Draft:
    """A grid's strikes in money, and at each the option that is out of the money."""
    if "grid" not in draft.findings or (text := draft.constant("spot")) is None:
        return draft
    (spot,), levels = draft.numbers([text]), draft.sample.columns[0]
    small = np.nanmax([0, *draft.numbers(levels)]) <= _MOST_MONEYNESS < spot / _MOST_MONEYNESS
    relative = small or any("%" in level for level in levels)
    if not relative and not np.nanmin(found := draft.numbers(levels)) / 2 < spot < 2 * max(found):
        raise InputError(
            f"its strikes run from {np.nanmin(found):g} to {np.nanmax(found):g}, far from the spot "
            f"of {spot:g}; correct the spot, or if they are shares of it write them as 90%"
        )

    def with_options(chunk: Chunk) -> Chunk:
        cells = chunk.columns[0]
        strikes = [
            spot if cell.strip().lower() == _AT_THE_MONEY else level * (spot if relative else 1)
            for cell, level in zip(cells, draft.numbers(cells), strict=True)
        ]
        if relative or any(cell.strip().lower() == _AT_THE_MONEY for cell in cells):
            mark = draft.reading.decimal or ("," if draft.table.delimiter == ";" else ".")
            cells = [f"{strike:.6f}".replace(".", mark) for strike in strikes]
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
    timed = [2 * sum(map(_is_time, cells)) > len(cells) for cells in (across, down)]
    if any(timed):
        return None if all(timed) else timed[0]
    first = re.split(r"[/\\]", corner)[0]
    names = {meaning.name for meaning in draft.vocabulary.meanings(first)}
    if "strike" in names or "moneyness" in split(first):
        return True
    return False if "maturity" in names or units.period_in(first) else None


def _melted(header: Sequence[str], places: list[int], tenors_across: bool, chunk: Chunk) -> Chunk:
    cells = [
        (line, place)
        for line in range(len(chunk))
        for place in places
        if not is_absent(chunk.columns[place][line])
    ]
    axes = [[chunk.columns[0][line] for line, _ in cells], [header[place] for _, place in cells]]
    volatilities = [chunk.columns[place][line] for line, place in cells]
    faults = {at: chunk.faults[line] for at, (line, _) in enumerate(cells) if line in chunk.faults}
    rows = [chunk.rows[line] for line, _ in cells]
    return Chunk(rows, [*(axes if tenors_across else axes[::-1]), volatilities], faults)
