"""The quotes that no surface free of arbitrage can meet, together with the others.

Over its forward, a call is worth 1 at a strike of 0, and its price falls, is convex in the strike
and grows with the maturity. So at one expiry it can be no dearer than the lower convex hull of the
asks of that expiry and all later ones. Those hulls are themselves such a surface. So the quotes
can all be met if no bid is above its hull, and not otherwise.
"""

from collections.abc import Iterator

import numpy as np

from pricing_core import Array
from pricing_core.arrays import Indices, Mask
from pricing_core.compiled import kernel
from surrogate.calibration.surfaces.targets import SHARPEST, Targets
from surrogate.calibration.vanillas import grouped

_SLACK = 0.1 * SHARPEST
"""A price may be out by so much in volatility, for its rounding."""


def arbitrages(targets: Targets, misses: Array) -> dict[int, tuple[str, list[int]]]:
    """By their places, quotes without which the rest hold none: its kind, and the other legs.

    Of the quotes in one arbitrage, that with the greatest of `misses` is blamed.
    """
    slack = np.maximum(targets.spread, _SLACK * targets.black.vega(targets.volatility))
    calls = targets.price + np.maximum(1 - targets.strike, 0)
    kept, blamed = np.ones(len(targets), bool), dict[int, tuple[str, list[int]]]()
    while breaches := list(_breaches(targets, calls - slack, calls + slack, kept)):
        for legs in sorted(breaches, key=lambda legs: -misses[legs].max()):
            if kept[legs].all():
                worst = legs[misses[legs].argmax()]
                kind = "butterfly" if len(legs) > 2 else "vertical spread"
                kind = "calendar spread" if np.ptp(targets.maturity[legs]) else kind
                kept[worst], blamed[worst] = False, (kind, [leg for leg in legs if leg != worst])
    return blamed


def _breaches(targets: Targets, bids: Array, asks: Array, kept: Mask) -> Iterator[list[int]]:
    """Each quote whose bid is above its hull, and then the quotes on which the hull rests there."""
    hull: Indices = np.empty(0, int)
    for rows in reversed(grouped(targets.maturity)):
        rows = rows[kept[rows]]
        hull = np.append(hull, rows)
        hull = hull[np.lexsort((asks[hull], targets.strike[hull]))]
        hull = hull[_falling_hull(targets.strike[hull], asks[hull])]
        strikes, prices = np.append(0.0, targets.strike[hull]), np.append(1.0, asks[hull])
        for row in rows[bids[rows] > np.interp(targets.strike[rows], strikes, prices)].tolist():
            after = int(strikes.searchsorted(targets.strike[row]))
            on_one = after < strikes.size and strikes[after] == targets.strike[row]
            yield [row, *hull[max(after - 2 + on_one, 0) : after].tolist()]


@kernel
def _falling_hull(strikes: Array, prices: Array) -> Indices:
    """The places of the corners of the lower convex hull, from (0, 1) to its lowest point."""
    corners, count = np.empty(strikes.size, np.intp), 0
    for place in range(strikes.size):
        if prices[place] >= (prices[corners[count - 1]] if count else 1.0):
            continue
        while count:
            last, before = corners[count - 1], corners[max(count - 2, 0)]
            x, y = (strikes[before], prices[before]) if count > 1 else (0.0, 1.0)
            to_last, to_next = strikes[last] - x, strikes[place] - x
            if (prices[last] - y) * to_next < (prices[place] - y) * to_last:
                break
            count -= 1
        corners[count], count = place, count + 1
    return corners[:count]
