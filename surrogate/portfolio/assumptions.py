"""What the scenarios are taken to do to the book, and where that may not be what was meant."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pricing_core.dates import has_passed
from pricing_core.models.ageing import has_own_dates
from surrogate.portfolio.risk_factors import RiskFactorMapping
from surrogate.readers.cells.words import same_name
from surrogate.readers.scenarios.table import Move

_MOST_NAMED = 20
_ONE_SPOT = 1.15
"""Forwards of one asset, given as its spot, may differ by this factor."""
_FEWEST_LEVELS = 3


def notes(book: Sequence[RiskFactorMapping]) -> Iterator[str]:
    longest = book[0].scenarios.elapsed.max()
    if not longest:
        return
    if any(has_passed(date, longest) for mapping in book for date in mapping.dividend_dates):
        yield (
            "after its move, a spot drops by each cash dividend that passes; no call is exercised "
            "just before"
        )
    models = {type(mapping.position.model): mapping.position.model for mapping in book}
    for model in filter(has_own_dates, models.values()):
        yield f"{model.name} is read at the later time, so that its dates draw nearer"


def doubts(book: Sequence[RiskFactorMapping], from_history: bool) -> Iterator[str]:
    yield from _unmoved(book)
    yield from _levels_for_moves(book)
    spots = defaultdict(list)
    for position in (mapping.position for mapping in book):
        for asset, spot in zip(position.assets, position.model.spots, strict=True):
            spots[asset].append(spot)
    for asset, own in spots.items():
        if (asset or from_history) and max(own) > _ONE_SPOT * min(own):
            yield (
                f"the trades {f'on {asset}' if asset else 'that name no asset'} have spots from "
                f"{min(own):g} to {max(own):g}, yet move as one; if their assets differ, name each "
                "in a column asset"
            )


def _unmoved(book: Sequence[RiskFactorMapping]) -> Iterator[str]:
    """What the user may have meant to move."""
    scenarios = book[0].scenarios
    by_asset = [move.asset for move in scenarios.moves if move.asset and move.parameter == "spot"]
    if by_asset and Move(None, "spot") not in scenarios.moves:
        names = dict.fromkeys(name for mapping in book for name in mapping.position.assets)
        if still := [n for n in names if not any(same_name(n, a) for a in by_asset)]:
            listed = (name or "the trades that name no asset" for name in still[:_MOST_NAMED])
            yield f"no column moves the spot of {', '.join(listed)}"
    for move in (move for move in scenarios.moves if move.parameter == "volatility"):
        for mapping in book:
            reached = {own.parameter for own in mapping.moves}
            missed = "variance" in mapping.position.model.parameters().keys() - reached
            model, is_meant = (
                mapping.position.model,
                any(map(move.reaches, mapping.position.assets)),
            )
            if is_meant and getattr(model, "surface", None):
                yield f"{move} does not move the surface of trades under {model.name}"
                break
            if is_meant and missed:
                yield f"{move} does not move trades under {model.name}: add variance"
                break


def _levels_for_moves(book: Sequence[RiskFactorMapping]) -> Iterator[str]:
    """Moves that all lie around the book's own level may be the new levels themselves."""
    scenarios = book[0].scenarios
    levels = {
        m: own.level for mapping in book for own, moves in mapping.moves.items() for m in moves
    }
    for move, level in levels.items():
        column = scenarios.moves[move]
        added = not scenarios.relative.get(move, move.parameter == "spot")
        around = level / 3 < column.min() < level < column.max()
        if added and around and len(np.unique(column)) >= _FEWEST_LEVELS:
            yield (
                f"{move} runs from {column.min():g} to {column.max():g}, which is added to the "
                f"book's {level:g}; if those are levels, give their changes"
            )
