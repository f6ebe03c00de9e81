"""Front tracking: the exercise boundary is a marker that moves between the nodes.

Beside the front s the premium over the exercise value is the parabola c (S - s)^2, since value and
slope both match there, and the equation itself gives c. The step is solved in the continuation
region only. Its first row takes the parabola, continued past the front, in place of the exercised
neighbour, and s is moved until that row's solution lies on the same parabola.

The kernels work on the premium along lines ordered from the exercised end to the continuation end.

Values are [node], with the spot's axis first, and fronts are [step, variance node]. The marker
between nodes is from F. Zhang's thesis (Stony Brook, 2011).
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Array
from pricing_core.compiled import compile_with, kernel
from solvers.mesh.time_steps import Steps
from solvers.operators.differential import Operator
from solvers.operators.local import Tables, refresh
from solvers.schemes.base import TimeStepper
from solvers.schemes.elimination import eliminate, multiply, substitute


@kernel
def exercise_line(spots: Array, payoff: Array, side: int) -> Array:
    """The payoff along the spot axis, continued as a straight line below zero past the strike."""
    line = payoff[:: payoff.size // spots.size]
    last = int(np.count_nonzero(line)) - 1
    # Over the whole exercised side, as neighbours near a spot of 0 may round to the same payoff.
    deep, inner = (0, max(last, 1)) if side < 0 else (-1, -1 - max(last, 1))
    slope = (line[inner] - line[deep]) / (spots[inner] - spots[deep])
    anchor = last if side < 0 else -1 - last
    return np.where(line > 0, line, line[anchor] + slope * (spots - spots[anchor]))


class Front(TimeStepper):
    """A theta step in one factor. `memory` is the parabola's share in the row by the front."""

    def __init__(self, operator: Operator, theta: float, payoff: Array, side: int) -> None:
        super().__init__(operator)
        self._theta, self._side = theta, side
        self._line = exercise_line(operator.grid.nodes[0], payoff, side)
        self.memory = np.zeros(payoff.size)

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        operator = self.operator
        stencil = operator.bands, operator.corners, operator.tables
        along = operator.grid.nodes[0], self._line, self._side
        self.fronts = _march(values, self.memory, source, *stencil, *along, *steps, self._theta)


@kernel
def oriented(bands: Array, spots: Array, side: int) -> tuple[Array, Array]:
    """The rows of A as [band, spot, line], exercised end first; and an x that rises along them."""
    size, lines = spots.size, bands.shape[1] // spots.size
    rows, x = np.empty((3, size, lines)), np.empty(size)
    for i in range(size):
        x[i] = -side * spots[i if side < 0 else size - 1 - i]
    orient(rows, bands, side)
    return rows, x


@kernel
def orient(rows: Array, bands: Array, side: int) -> None:
    """Write the rows that `oriented` gives."""
    _, size, lines = rows.shape
    for band in range(3):
        own, turned = bands[1 + side * (1 - band)], rows[band].reshape(size * lines)
        if side < 0:
            for node in range(turned.size):
                turned[node] = own[node]
            continue
        for i in range(size):
            for j in range(lines):
                turned[i * lines + j] = own[(size - 1 - i) * lines + j]


@kernel
def _curvature(rows: Array, right: Array, x: Array, weight: float, i: int) -> float:
    """The c that row i asks of the parabola if the front is on node i."""
    i = min(max(i, 1), x.size - 2)
    spread = rows[0, i] * (x[i] - x[i - 1]) ** 2 + rows[2, i] * (x[i + 1] - x[i]) ** 2
    curvature: float = -right[i] / (weight * spread) if spread > 0 else math.inf
    return curvature


@compile_with(inline="always")
def front_before(
    i: int, value: float, ratio: float, right: Array, rows: Array, x: Array, weight: float
) -> tuple[float, float, float]:
    """The front if it lies just before node i, or else NaN; u there; and the parabola before it."""
    gap, behind = x[i] - x[i - 1], _curvature(rows, right, x, weight, i - 1)
    if i > 1 and min(rows[0, i - 1], rows[2, i - 1]) <= 0:
        # No diffusion reaches past this node, so the slope need not paste: project.
        if right[i - 1] + weight * rows[2, i - 1] * value <= 0:
            return x[i - 1] + gap / 2, max(value, 0.0), 0.0
    elif value <= behind * gap * gap:
        ahead = min(max(_curvature(rows, right, x, weight, i), 0.0), 2 * behind)
        depth, curvature = _paste(value, max(ratio, 0.0), gap, behind, ahead)
        return x[i] - depth, curvature * depth**2, curvature * (gap - depth) ** 2
    return math.nan, value, 0.0


@compile_with(inline="always")
def _track(
    u: Array, ratios: Array, right: Array, rows: Array, x: Array, weight: float, paying: int
) -> tuple[float, int, float]:
    """Finish an elimination beyond the front, which is among the first `paying` nodes.

    Returns the front (NaN if it is off the mesh), the first continuation node, and the parabola's
    value at the node before that.
    """
    first, front, ghost = 0, math.nan, 0.0
    for i in range(paying, 0, -1):
        if right[i - 1] < 0:
            front, u[i], ghost = front_before(i, u[i], ratios[i], right, rows, x, weight)
            if not math.isnan(front):
                first = i
                break
    for i in range(first):
        u[i] = 0.0
    substitute(u, ratios, first)
    return front, first, ghost


@kernel
def _paste(
    value: float, ratio: float, gap: float, behind: float, ahead: float
) -> tuple[float, float]:
    """The distance d from the front to the first continuation node, and c there, such that

    c d^2 = value + ratio c (gap - d)^2, with c linear between `ahead` and `behind`.
    """
    depth, curvature = gap / 2, behind
    for _ in range(4):
        curvature = ahead + (behind - ahead) * max(depth / gap, 0.05)
        surplus = value / curvature + ratio * gap * gap
        root = math.sqrt(max((ratio * gap) ** 2 + (1 - ratio) * surplus, 0.0))
        depth = min(surplus / (ratio * gap + root), gap) if surplus > 0 else 0.0
    return depth, curvature


@kernel
def _march(
    values: Array,
    memory: Array,
    source: Array,
    bands: Array,
    corners: Array,
    tables: Tables | None,
    spots: Array,
    line: Array,
    side: int,
    lengths: Array,
    damped: NDArray[np.bool_],
    theta: float,
) -> Array:
    size, fronts = values.size, np.empty((lengths.size, 1))
    (cube, x), work = oriented(bands[0], spots, side), np.empty((6, size))
    payoff, u, forcing, right, ratios = work[0], work[1], work[2], work[3], work[4]
    rows, weights, paying = cube.reshape(3, size), work[5], 0
    for i in range(size):
        n = i if side < 0 else size - 1 - i
        payoff[i], u[i] = line[n], values[n] - line[n]
        paying += i < size - 1 and line[n] > 0
    for step in range(lengths.size):
        if tables is not None:
            refresh(bands, corners, tables, step)
            orient(cube, bands[0], side)
        if tables is not None or not step:
            multiply(forcing, rows, payoff)
            for i in range(source.size):
                forcing[i] += source[i if side < 0 else size - 1 - i]
        dt = lengths[step]
        weight = dt if damped[step] else theta * dt
        multiply(right, rows, u)
        for i in range(size):
            # An exercised node was standing still when the step began.
            rate = right[i] + forcing[i] + memory[i] if u[i] != 0 else 0.0
            right[i] = u[i] + (dt - weight) * rate + weight * forcing[i]
        memory.fill(0.0)
        weights.fill(weight)
        eliminate(u, ratios, rows, weights, right)
        front, first, ghost = _track(u, ratios, right, rows, x, weight, paying)
        fronts[step, 0], memory[first] = -side * front, rows[0, first] * ghost
    for i in range(size):
        values[i if side < 0 else size - 1 - i] = u[i] + payoff[i]
    return fronts
