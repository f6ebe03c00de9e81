"""Puts a payoff on the grid so that the error does not depend on where its kinks fall.

Each node takes the payoff's average under a hat function that reaches to its two neighbours. On an
uneven mesh that is the value at the hat's centroid, from where it is interpolated back to the node,
so that a linear payoff is left as it is.

Values are [node of each asset]. Why a kink needs this is shown by Pooley, Vetzal and Forsyth 2003,
"Convergence remedies for non-smooth payoffs in option pricing".
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.mesh.interpolation import Cells, resample, resample_middle

DECLARED_POINTS, UNDECLARED_POINTS = 2, 24
"""Gauss points in an interval. A kink that is not declared needs more."""
_POINTS_AT_ONCE = 16_000
_NEAR_A_KINK = 6
_TWO_POINTS, _TWO_WEIGHTS = 0.5 + np.array([-1, 1]) / math.sqrt(12), np.full(2, 0.5)


def smoothed(
    payoff: Callable[..., Array], lines: Sequence[Array], breaks: Sequence[float], *orders: int
) -> Array:
    """The smoothed payoff on the product of `lines`, one for each asset.

    Args:
        payoff: Takes one array for each asset. Its result may have further axes at the end.
        breaks: Spots where the quadrature is split, which makes it exact across a kink or jump.
        orders: Gauss points in each interval, for each asset.
    """
    cuts = np.array(sorted(breaks), dtype=float)
    rules = [_rule(line, cuts, *_gauss(n)) for line, n in zip(lines, orders, strict=True)]
    (points, cells, weights), *others = rules
    if not others:
        values = np.ascontiguousarray(payoff(points), dtype=float)
        on_nodes = _on_one_line(values.reshape(1, points.size, -1), lines[0], cells, weights)
        return on_nodes.reshape(-1, *values.shape[1:])

    # The product of the rules is taken in slabs that fit in the cache.
    total = np.zeros([line.size for line in lines])
    slab = max(4 * orders[0], _POINTS_AT_ONCE // math.prod(rule[0].size for rule in others))
    for first in range(0, points.size, slab):
        rows = slice(first, first + slab)
        spots = np.ix_(points[rows], *(rule[0] for rule in others))
        values = payoff(*spots) + np.zeros([spot.size for spot in spots])
        low, high = cells[rows][0], cells[rows][-1] + 2
        values = _average(values, 0, high - low, cells[rows] - low, weights[rows])
        for axis, (_, cell, weight) in enumerate(others, 1):
            values = _average(values, axis, lines[axis].size, cell, weight)
        total[low:high] += values
    return _onto_nodes(total, lines)


def find_jumps(payoff: Callable[[Array], Array], nodes: Array) -> list[float]:
    """Spots where a payoff jumps, for a contract that does not declare them."""
    spots = np.interp(np.arange(0, nodes.size - 1, 1 / 8), np.arange(nodes.size), nodes)
    rises = np.abs(np.diff(payoff(spots).astype(float)))
    (steep,) = np.nonzero(rises[1:-1] > 1.5 * np.maximum(rises[:-2], rises[2:]))
    left, right = spots[steep + 1], spots[steep + 2]
    for _ in range(45 if steep.size else 0):
        middle = (left + right) / 2
        low, centre, high = (payoff(x).astype(float) for x in (left, middle, right))
        below = np.abs(centre - low) > np.abs(high - centre)
        left, right = np.where(below, left, middle), np.where(below, middle, right)
    return [float(spot) for spot in right]


def _onto_nodes(values: Array, lines: Sequence[Array]) -> Array:
    for axis, line in enumerate(lines):
        values = resample(values, axis, _centroids(line), line)
    return values


@kernel
def _centroids(x: Array) -> Array:
    centroids = x.copy()
    for i in range(1, x.size - 1):
        centroids[i] = (x[i - 1] + x[i] + x[i + 1]) / 3
    return centroids


@kernel
def smoothed_vanilla(x: Array, sign: float, strike: float) -> Array:
    """`smoothed` for a call or a put, which changes only the few nodes around the strike."""
    values, beside = np.maximum(sign * (x - strike), 0.0), np.searchsorted(x, strike)
    near = slice(max(beside - _NEAR_A_KINK, 0), beside + _NEAR_A_KINK)
    points, cells, weights = _rule(x[near], np.array([strike]), _TWO_POINTS, _TWO_WEIGHTS)
    payoffs = np.maximum(sign * (points - strike), 0.0).reshape(1, -1, 1)
    for node, value in enumerate(_on_one_line(payoffs, x[near], cells, weights).ravel()):
        values[near][node] = value
    return values


@cache
def _gauss(order: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2


def _average(values: Array, axis: int, count: int, cells: Cells, weights: Array) -> Array:
    """Weigh the quadrature points along one axis into its `count` nodes."""
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    cube = np.ascontiguousarray(values, dtype=float).reshape(math.prod(before), cells.size, -1)
    return _gather(cube, count, cells, weights).reshape(*before, count, *after)


@kernel
def _rule(
    x: Array, breaks: Array, gauss: Array, gauss_weights: Array
) -> tuple[Array, Cells, Array]:
    """Quadrature points, the interval of each, and its weight in that interval's two nodes."""
    last = x.size - 1
    size = (last + breaks.size) * gauss.size + 2
    points, cells, weights = np.empty(size), np.empty(size, np.int64), np.zeros((size, 2))
    points[0], cells[0], weights[0, 0] = x[0], 0, 1.0  # the end nodes keep their own values
    count, cut = 1, 0
    for i in range(last):
        gap, left = x[i + 1] - x[i], x[i]
        weight_here = 2 / (x[i + 1] - x[i - 1]) if i > 0 else 0.0
        following = 2 / (x[i + 2] - x[i]) if i + 1 < last else 0.0
        while left < x[i + 1]:
            while cut < breaks.size and breaks[cut] <= left:
                cut += 1
            right = min(breaks[cut], x[i + 1]) if cut < breaks.size else x[i + 1]
            for g in range(gauss.size):
                point = left + (right - left) * gauss[g]
                share, rise = gauss_weights[g] * (right - left), (point - x[i]) / gap
                points[count], cells[count] = point, i
                weights[count, 0] = share * (1 - rise) * weight_here
                weights[count, 1] = share * rise * following
                count += 1
            left = right
    points[count], cells[count], weights[count, 1] = x[last], last - 1, 1.0
    return points[: count + 1], cells[: count + 1], weights[: count + 1]


@kernel
def _gather(values: Array, count: int, cells: Cells, weights: Array) -> Array:
    nodes = np.zeros((values.shape[0], count, values.shape[2]))
    for a in range(values.shape[0]):
        for p in range(values.shape[1]):
            cell, left, right = cells[p], weights[p, 0], weights[p, 1]
            for b in range(values.shape[2]):
                nodes[a, cell, b] += left * values[a, p, b]
                nodes[a, cell + 1, b] += right * values[a, p, b]
    return nodes


@kernel
def _on_one_line(values: Array, x: Array, cells: Cells, weights: Array) -> Array:
    return resample_middle(_gather(values, x.size, cells, weights), _centroids(x), x, 4)
