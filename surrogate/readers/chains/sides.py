"""Calls and puts side by side, unfolded into a row for each."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from pricing_core import InputError
from surrogate.readers.cells.symbols import cells_of, sided_strike
from surrogate.readers.cells.values import distinct
from surrogate.readers.cells.words import squash
from surrogate.readers.chains.draft import Draft
from surrogate.readers.files.table import Chunk
from surrogate.readers.vocabulary import is_implied, is_quote, side_in, unrepeated, without_side

_FEWEST_STEPS = 3
_CLEAR_TREND = 0.5


class _CallAndPut(NamedTuple):
    """A column of the new table, and where each side has it. A side that lacks it has None."""

    title: str
    first: int | None
    second: int | None


def side_by_side(draft: Draft) -> Draft:
    header = draft.table.header
    if draft.column("option"):
        return draft
    if any(map(_is_quoted, (named := _by_side(draft)))):
        pairs, calls_first = named, True
    elif any(map(_is_quoted, (repeated := _repeated(header)))):
        both = ((title, call, put) for title, call, put in named if None not in (call, put))
        pairs = repeated + [
            _CallAndPut(title, *sorted(at, key=lambda p: p or 0)) for title, *at in both
        ]
        calls_first = _calls_come_first(draft, pairs)
    else:
        return draft
    paired = {place for pair in pairs for place in pair[1:]}
    used = (p for p, title in enumerate(header) if title.strip() or any(draft.sample.columns[p]))
    pairs = [
        _CallAndPut(header[place], place, place) for place in used if place not in paired
    ] + pairs
    sides = ("call", "put") if calls_first else ("put", "call")
    titles = ["option", *(pair.title for pair in pairs)]
    merged = set(map(squash, header)) - set(map(squash, titles))
    if not merged.isdisjoint(map(squash, draft.reading.columns)):
        return draft  # the user has chosen among the sides' own columns
    unfolded = draft.reshaped(titles, partial(map, partial(_unfolded, pairs, sides)))
    order = "" if any(map(_is_quoted, named)) else f", with the {sides[0]}s on the left"
    return unfolded.noting("sides", f"calls and puts are side by side{order}; each gets a row")


def _is_quoted(pair: _CallAndPut) -> bool:
    prices = squash(pair.title) in ("price", "mid", "premium", "settle", "close")
    quoted = prices or is_quote(pair.title) or is_implied(pair.title)
    return quoted and None not in pair


def _by_side(draft: Draft) -> list[_CallAndPut]:
    """The titles that name their side. `Call` or `Put` alone is over prices, or else names."""
    by_stem: dict[str, dict[str, int]] = defaultdict(dict)
    titles = {}
    for place, title in enumerate(draft.table.header):
        if side := side_in(title):
            some = list(distinct(draft.sample.columns[place][:200]))
            priced = 2 * np.isfinite(draft.numbers(some)).sum() > len(some)
            rest = without_side(title) or ("price" if priced else "symbol")
            by_stem[squash(rest)].setdefault(side, place)
            titles[squash(rest)] = rest
    return [_CallAndPut(titles[key], at.get("call"), at.get("put")) for key, at in by_stem.items()]


def _repeated(header: Sequence[str]) -> list[_CallAndPut]:
    by_stem: dict[str, list[int]] = defaultdict(list)
    for place, title in enumerate(header):
        if not side_in(title):
            by_stem[unrepeated(title).casefold()].append(place)
    twice = (places for stem, places in by_stem.items() if stem and len(places) == 2)
    return [_CallAndPut(unrepeated(header[left]), left, right) for left, right in twice]


def _calls_come_first(draft: Draft, pairs: list[_CallAndPut]) -> bool:
    """By the options' names, or else by which prices fall with the strike, or by the titles."""
    cells = draft.sample.columns
    for pair in pairs:
        sides = set(map(_side_named, distinct(cells[pair.first or 0][:20])))
        if len(sides) == 1 and None not in sides:
            return sides == {"call"}
    if abs(trend := _trend(draft, pairs)) > _CLEAR_TREND:
        return trend > 0
    for line in (draft.table.header, *draft.table.preamble[-1:]):
        named = [side for cell in line if (side := side_in(cell))]
        if set(named) == {"call", "put"}:
            return named[0] == "call"
    raise InputError(
        "it has calls and puts side by side, and nothing says which are on the left; write Calls "
        "and Puts in a line above the titles, in their order"
    )


def _side_named(cell: str) -> str | None:
    """A lone letter is no evidence, as `C` and `P` are codes of exchanges too."""
    sided = sided_strike(cell)
    return sided[1] if sided else cells_of(cell).get("option")


def _trend(draft: Draft, pairs: list[_CallAndPut]) -> float:
    """From -1 to 1: how steadily the right side's prices gain on the left's as the strike rises."""
    strike, cells, steps = draft.column("strike"), draft.sample.columns, []
    for title, left, right in pairs if strike else ():
        if strike and squash(title) in ("bid", "ask", "price", "mid", "bidprice", "askprice"):
            strikes, lefts, rights = (
                np.diff(draft.numbers(cells[place or 0])) for place in (strike.place, left, right)
            )
            steps += [step for step in np.sign(strikes * (rights - lefts)) if abs(step) == 1]
    return float(np.mean(steps)) if len(steps) >= _FEWEST_STEPS else 0.0


def _unfolded(pairs: list[_CallAndPut], sides: tuple[str, str], chunk: Chunk) -> Chunk:
    def in_turn(*places: int | None) -> list[str]:
        both = ([""] * len(chunk) if place is None else chunk.columns[place] for place in places)
        return list(chain.from_iterable(zip(*both, strict=True)))

    columns = [list(sides) * len(chunk), *(in_turn(*pair[1:]) for pair in pairs)]
    return chunk.with_rows([place for place in range(len(chunk)) for _ in sides], columns)
