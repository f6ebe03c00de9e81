"""Values and derivatives between nodes, by the polynomial through the nearest ones.

p(x) = the sum over i of V_i times the product over j != i of (x - x_j) / (x_i - x_j), which is
Lagrange's form. Its weights are [point, neighbour].
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Array
from pricing_core.compiled import kernel

Cells = NDArray[np.int64]

_WIDTH = 6


def resample(values: Array, axis: int, nodes: Array, points: Array, width: int = 4) -> Array:
    """`values` at other points of one axis. Past its ends they go on in a straight line."""
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    cube = np.ascontiguousarray(values).reshape(math.prod(before), nodes.size, math.prod(after))
    return resample_middle(cube, nodes, points, width).reshape(*before, points.size, *after)


@kernel
def _cell(nodes: Array, point: float) -> int:
    low, high = 0, nodes.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        if nodes[middle] <= point:
            low = middle
        else:
            high = middle
    return low


@kernel
def stencils(nodes: Array, points: Array, width: int) -> tuple[Cells, Array]:
    """For each point, the first of the `width` nodes around it and their Lagrange weights."""
    width = min(width, nodes.size)
    firsts, weights = np.empty(points.size, np.int64), np.zeros((points.size, width))
    for p in range(points.size):
        count = width if nodes[0] <= points[p] <= nodes[-1] else 2
        first = min(max(_cell(nodes, points[p]) + 1 - count // 2, 0), nodes.size - count)
        firsts[p] = min(first, nodes.size - width)
        for i in range(first, first + count):
            above, below = 1.0, 1.0
            for j in range(first, first + count):
                if j != i:
                    above *= points[p] - nodes[j]
                    below *= nodes[i] - nodes[j]
            weights[p, i - firsts[p]] = above / below
    return firsts, weights


@kernel
def resample_middle(values: Array, nodes: Array, points: Array, width: int) -> Array:
    """`resample` along the middle one of three axes."""
    firsts, weights = stencils(nodes, points, width)
    result = np.zeros((values.shape[0], points.size, values.shape[2]))
    for p in range(points.size):
        for i in range(weights.shape[1]):
            for a in range(values.shape[0]):
                for b in range(values.shape[2]):
                    result[a, p, b] += weights[p, i] * values[a, firsts[p] + i, b]
    return result


@kernel
def _polynomial(
    nodes: Array, values: Array, first: int, last: int, point: float, width: int
) -> tuple[float, float, float]:
    """Value, slope and curvature from up to `width` nodes between `first` and `last`."""
    cell = _cell(nodes, point)
    count = min(width - (nodes[cell] == point), last - first + 1)  # on a node, stay centred
    first = min(max(cell - (count - 1) // 2, first), last + 1 - count)
    table = values[first : first + count].copy()
    for order in range(1, count):
        for i in range(count - 1, order - 1, -1):
            table[i] = (table[i] - table[i - 1]) / (nodes[first + i] - nodes[first + i - order])
    value, slope, curvature = 0.0, 0.0, 0.0
    for i in range(count - 1, -1, -1):
        distance = point - nodes[first + i]
        curvature = curvature * distance + 2 * slope
        slope = slope * distance + value
        value = value * distance + table[i]
    return value, slope, curvature


@kernel
def read_line(nodes: Array, values: Array, payoff: Array, points: Array) -> Array:
    """At each point: value, slope, curvature, 1 if exercised, and the doubt that a front adds.

    `payoff` is the exercise value at the nodes, or empty. The curvature jumps at an exercise
    boundary, so a polynomial takes its nodes from one side only. The doubt is curvature x gap^2 / 8
    beside a boundary: what is lost by rounding its position to a node.
    """
    result, last = np.zeros((points.size, 5)), nodes.size - 1
    taken = np.zeros(nodes.size, np.bool_)
    for i in range(payoff.size):
        taken[i] = payoff[i] > 0 and values[i] <= payoff[i] * (1 + 1e-13)
    for p in range(points.size):
        point, cell = points[p], _cell(nodes, points[p])
        first, final, away = 0, last, 0
        if payoff.size:
            # Find the nearest continuation node, and the run of continuation nodes around it.
            seed = -1
            for offset in (0, 1, -1, 2, -2, 3):
                if seed < 0 and 0 <= cell + offset <= last and not taken[cell + offset]:
                    seed = cell + offset
            first = final = seed
            while first > 0 and not taken[first - 1]:
                first -= 1
            while 0 <= final < last and not taken[final + 1]:
                final += 1
            away = 0 if first < 0 else (point < nodes[first]) - (point > nodes[final])
        exercised = first < 0
        if not exercised:
            near = (first > 0 and cell - first < 2) or (final < last and final - cell < 3)
            value, slope, curvature = _polynomial(
                nodes, values, first, final, point, 4 if near else _WIDTH
            )
            result[p, 0], result[p, 1], result[p, 2] = value, slope, curvature
            if near:
                result[p, 4] = abs(curvature) * (nodes[cell + 1] - nodes[cell]) ** 2 / 8
            exercised = taken[cell] and taken[cell + 1]
        if exercised or away:
            slope = (payoff[cell + 1] - payoff[cell]) / (nodes[cell + 1] - nodes[cell])
            value = payoff[cell] + slope * (point - nodes[cell])
            # Past the point where it touches the payoff, the polynomial turns back up.
            if exercised or away * (result[p, 1] - slope) <= 0 or result[p, 0] <= value:
                result[p, 0], result[p, 1], result[p, 2], result[p, 3] = value, slope, 0.0, 1.0
    return result


@kernel
def read_lines(nodes: Array, lines: Array, payoffs: Array, points: Array) -> Array:
    """`read_line` of each of `lines`, with its own payoff and its own points."""
    result = np.empty((*points.shape, 5))
    for i in range(len(lines)):
        result[i] = read_line(nodes, lines[i], payoffs[i], points[i])
    return result
