"""From the error allowed in a book's P&L to that allowed in each price.

Trades of one kind on one asset may share a surrogate, and do share the solver's habits, so their
errors add as they stand. Only the sums of such families add in quadrature.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping

import numpy as np

from pricing_core import Array
from surrogate.pricing.methods import usual_tolerance
from surrogate.readers.positions.holdings import Position

SHARE_OF_THE_SPREAD = 0.002
_LEFT_BY_TODAY = 0.85
"""Today's prices have errors too."""
_ROUGHEST, _MOST_TIGHTENING = 1e-3, 100


def family(position: Position) -> Hashable:
    return position.assets, position.kind


def spread(pnl: Array) -> float:
    """The worst loss in a sample, kept between a quarter and twice its standard deviation."""
    return float(np.clip(-pnl.min(), pnl.std() / 4, 2 * pnl.std()))


def usual_targets(positions: Mapping[int, Position]) -> dict[int, float]:
    """The usual tolerance of each position that holds a contract, by its number."""
    return {i: usual_tolerance(p.model, p.contract) for i, p in positions.items() if p.contract}


def in_money(positions: Mapping[int, Position], errors: Mapping[int, float]) -> float:
    """The error in the P&L, from that in each price."""
    sums: dict[Hashable, float] = defaultdict(float)
    for number, error in errors.items():
        sums[family(positions[number])] += abs(positions[number].units) * error
    return math.hypot(*sums.values())


def targets(positions: Mapping[int, Position], tolerance: float, stated: bool) -> dict[int, float]:
    """Each price's target: tighter for a larger position, but usual unless one was `stated`."""
    sizes = {i: p.contract.size(p.model) for i, p in positions.items() if p.contract}
    shares = {i: math.sqrt(size / (abs(positions[i].units) or 1e-30)) for i, size in sizes.items()}
    unit = _LEFT_BY_TODAY * tolerance / (in_money(positions, shares) or 1.0)
    errors = {}
    for number, usual in usual_targets(positions).items():
        least = usual / (_MOST_TIGHTENING if stated else 1)
        wanted = max(min(unit * shares[number], _ROUGHEST * sizes[number]), least)
        # In steps, so that a small change to the book leaves the earlier work of use.
        errors[number] = usual * 2 ** (math.floor(2 * math.log2(wanted / usual)) / 2)
    return errors
