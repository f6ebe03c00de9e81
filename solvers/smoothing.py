"""Puts a payoff on the grid so that the error does not depend on where its kinks fall.

Each node takes the payoff's average under a hat function that reaches to its two neighbours. The
halves of the hat are weighted so that a linear payoff is left as it is.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Array
from pricing_core.compiled import kernel

_POINTS_AT_ONCE = 2_000_000


def smoothed(
    payoff: Callable[..., Array], lines: Sequence[Array], breaks: Sequence[float], order: int
) -> Array:
    """The smoothed payoff on the product of `lines`, one for each asset.

    Args:
        payoff: Takes one array for each asset. Its result may have further axes at the end.
        breaks: Spots where the quadrature is split, which makes it exact across a kink or jump.
        order: Gauss points in each interval.
    """
    cuts = np.array(sorted(breaks), dtype=float)
    rules = [_rule(line, cuts, *_gauss(order)) for line in lines]
    (points, cells, weights), *others = rules
    across = np.ix_(points, *(rule[0] for rule in others))[1:] if others else ()
    block = (
        max(1, _POINTS_AT_ONCE // max(1, int(np.prod([a.size for a in across]))))
        if others
        else points.size
    )
    total: Array | None = None
    for first in range(0, points.size, block):
        rows = slice(first, first + block)
        values = np.asarray(payoff(points[rows].reshape(-1, *[1] * len(others)), *across), float)
        if others:
            values = np.broadcast_to(values, (points[rows].size, *(a.size for a in across)))
        for axis, (_, cell, weight) in enumerate(others, 1):
            values = _average(values, axis, lines[axis].size, cell, weight)
        values = _average(values, 0, lines[0].size, cells[rows], weights[rows])
        total = values if total is None else total + values
    assert total is not None
    return total


@cache
def _gauss(order: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2


def _average(
    values: Array, axis: int, count: int, cells: NDArray[np.int64], weights: Array
) -> Array:
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    cube = np.array(values, order="C").reshape(
        -1, values.shape[axis], int(np.prod(after)) if after else 1
    )
    return _gather(cube, count, cells, weights).reshape(*before, count, *after)


@kernel
def _rule(
    x: Array, breaks: Array, gauss: Array, gauss_weights: Array
) -> tuple[Array, NDArray[np.int64], Array]:
    """Quadrature points, the interval of each, and its weight in that interval's two nodes."""
    last = x.size - 1
    size = (last + breaks.size) * gauss.size + 2
    points, cells, weights = np.empty(size), np.empty(size, np.int64), np.zeros((size, 2))
    points[0], cells[0], weights[0, 0] = x[0], 0, 1.0  # the end nodes keep their own values
    count, cut = 1, 0
    for i in range(last):
        gap, left = x[i + 1] - x[i], x[i]
        before = x[i] - x[i - 1] if i > 0 else 0.0
        after = x[i + 2] - x[i + 1] if i + 1 < last else 0.0
        while left < x[i + 1]:
            while cut < breaks.size and breaks[cut] <= left:
                cut += 1
            right = min(breaks[cut], x[i + 1]) if cut < breaks.size else x[i + 1]
            for g in range(gauss.size):
                point = left + (right - left) * gauss[g]
                share, rise = gauss_weights[g] * (right - left) / gap, (point - x[i]) / gap
                points[count], cells[count] = point, i
                weights[count, 0] = 2 * share * (1 - rise) * before / (before + gap)
                weights[count, 1] = 2 * share * rise * after / (after + gap)
                count += 1
            left = right
    points[count], cells[count], weights[count, 1] = x[last], last - 1, 1.0
    return points[: count + 1], cells[: count + 1], weights[: count + 1]


@kernel
def _gather(values: Array, count: int, cells: NDArray[np.int64], weights: Array) -> Array:
    nodes = np.zeros((values.shape[0], count, values.shape[2]))
    for a in range(values.shape[0]):
        for p in range(values.shape[1]):
            for b in range(values.shape[2]):
                nodes[a, cells[p], b] += weights[p, 0] * values[a, p, b]
                nodes[a, cells[p] + 1, b] += weights[p, 1] * values[a, p, b]
    return nodes
