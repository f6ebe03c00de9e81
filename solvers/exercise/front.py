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
from numpy import uintp
from numpy.typing import NDArray

from pricing_core.arrays import Array, Indices
from pricing_core.compiled import compile_with, jitable, kernel
from solvers.lanes import doubles, where
from solvers.mesh.time_steps import Steps
from solvers.operators.differential import Operator
from solvers.operators.local import Tables, refresh
from solvers.schemes.base import TimeStepper
from solvers.schemes.elimination import eliminate, multiply

FRONT, FIRST, GHOST, _GAP, _VALUE, _RATIO, _BEHIND, _AHEAD, _DEPTH, _BEND, FINDINGS = range(11)
"""The rows of what `track` finds, and their number."""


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
        self.fronts = march(values, self.memory, source, *stencil, *along, *steps, self._theta)


@jitable
def oriented(bands: Array, spots: Array, side: int) -> tuple[Array, Array]:
    """The rows of A as [band, spot, line], exercised end first; and an x that rises along them."""
    rows, x = bands[:3].reshape(3, spots.size, -1), spots
    if side > 0:
        rows, x = rows.copy(), x.copy()
        orient(rows, bands, side)
        _mirror(x, spots)
    return rows, x


@kernel
def _mirror(x: Array, spots: Array) -> None:
    for i in range(x.size):
        x[i] = -spots[-1 - i]


@kernel
def orient(rows: Array, bands: Array, side: int) -> None:
    """Bring the rows that `oriented` gave up to date. A put's are the bands themselves."""
    _, size, lines = rows.shape
    for band in range(3 if side > 0 else 0):
        own, turned = bands[2 - band], rows[band].reshape(size * lines)
        for i in range(size):
            for j in range(lines):
                turned[i * lines + j] = own[(size - 1 - i) * lines + j]


@kernel
def count_paying(line: Array) -> Indices:
    """In each lane, how many nodes the front is among."""
    by_lane = doubles(line)
    counts = np.zeros(by_lane.shape[1], np.int64)
    for i, lane in np.ndindex(by_lane.shape):
        counts[lane] += by_lane[i, lane] > 0
    return np.minimum(counts, line.size - 1)


@kernel
def _curvature(
    rows: Array, right: Array, x: Array, weight: float, node: int, j: int, lane: int
) -> float:
    """The c that a row asks of the parabola if the front is on its node."""
    i = min(max(node, 1), len(x) - 2)
    below, above = x[i, lane] - x[i - 1, lane], x[i + 1, lane] - x[i, lane]
    spread = rows[0, i, j] * below**2 + rows[2, i, j] * above**2
    return float(-right[i, j] / (weight * spread)) if spread > 0 else math.inf


@kernel
def track(
    u: Array,
    ratios: Array,
    right: Array,
    rows: Array,
    x: Array,
    weight: float,
    paying: Indices,
    found: Array,
) -> None:
    """Find the front in each column of an elimination, and put u on the parabola just past it.

    Every array is of `doubles`. The rows of `found` become the front (NaN if it is off the mesh),
    the first continuation node, and the parabola's value at the node before that.
    """
    for j in range(u.shape[1]):
        lane = j & (paying.size - 1)
        found[FRONT, j], found[FIRST, j], found[GHOST, j], found[_GAP, j] = math.nan, 0, 0, 0
        for i in range(paying[lane], 0, -1):
            if not right[i - 1, j] < 0:
                continue
            gap, behind = (
                x[i, lane] - x[i - 1, lane],
                _curvature(rows, right, x, weight, i - 1, j, lane),
            )
            if i > 1 and min(rows[0, i - 1, j], rows[2, i - 1, j]) <= 0:
                # No diffusion reaches past this node, so the slope need not paste: project.
                if right[i - 1, j] + weight * rows[2, i - 1, j] * u[i, j] <= 0:
                    found[FRONT, j], found[FIRST, j] = x[i - 1, lane] + gap / 2, i
                    u[i, j] = max(u[i, j], 0.0)
                    break
            elif u[i, j] <= behind * gap * gap:
                found[FRONT, j], found[FIRST, j], found[_GAP, j] = x[i, lane], i, gap
                found[_BEHIND, j] = behind
                found[_AHEAD, j] = min(
                    max(_curvature(rows, right, x, weight, i, j, lane), 0.0), 2 * behind
                )
                found[_VALUE, j], found[_RATIO, j] = u[i, j], max(ratios[i, j], 0.0)
                break
    _paste(found)
    for j in range(u.shape[1]):
        gap, depth, bend = found[_GAP, j], found[_DEPTH, j], found[_BEND, j]
        if gap:
            u[int(found[FIRST, j]), j], found[GHOST, j] = bend * depth**2, bend * (gap - depth) ** 2
            found[FRONT, j] -= depth


@compile_with(inline="always")
def _paste(found: Array) -> None:
    """In each column, the depth d from the front to the first continuation node, and c, such that

    c d^2 = value + ratio c (gap - d)^2, with c linear between the curvatures ahead and behind.
    The columns take turns, so that none waits for its own divisions.
    """
    for turn in range(4):
        for j in range(found.shape[1]):
            gap, ratio, ahead = found[_GAP, j], found[_RATIO, j], found[_AHEAD, j]
            share = max(found[_DEPTH, j] / gap, 0.05) if turn else 0.5
            bend = found[_BEND, j] = ahead + (found[_BEHIND, j] - ahead) * share
            surplus = found[_VALUE, j] / bend + ratio * gap * gap
            root = math.sqrt(max((ratio * gap) ** 2 + (1 - ratio) * surplus, 0.0))
            found[_DEPTH, j] = min(surplus / (ratio * gap + root), gap) if surplus > 0 else 0.0


@compile_with(inline="always")
def _begun(premium: float, rate: float, forcing: float, dt: float, weight: float) -> float:
    """A node's right-hand side. An exercised one was standing still when the step began."""
    moving: float = where(premium == 0, 0.0, rate + forcing)
    return premium + (dt - weight) * moving + weight * forcing


@kernel
def march(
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
    """Take the steps in place, and give the fronts."""
    size, fronts = values.size, np.empty((lengths.size, 1), values.dtype)
    (cube, x), work = oriented(bands[0], spots, side), np.empty((6, size), values.dtype)
    payoff, u, forcing, right, ratios = work[0], work[1], work[2], work[3], work[4]
    rows, weights, found = cube.reshape(3, size), work[5], np.zeros(FINDINGS, values.dtype)
    lane_rows, lane_found, lane_memory = cube.view(np.float64), doubles(found), doubles(memory)
    by_lane = doubles(u), doubles(ratios), doubles(right), lane_rows, doubles(x)
    paying, one, last = count_paying(line), uintp(1), uintp(size - 1)
    for i in range(size):
        n = i if side < 0 else size - 1 - i
        payoff[i], u[i] = line[n], values[n] - line[n]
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
        for i in range(one, last):
            rate = rows[0, i] * u[i - one] + rows[1, i] * u[i] + rows[2, i] * u[i + one]
            right[i] = _begun(u[i], rate + memory[i], forcing[i], dt, weight)
            memory[i], weights[i] = 0.0, weight
        for end, inner, band in ((0, 1, 2), (size - 1, size - 2, 0)):
            rate = rows[1, end] * u[end] + rows[band, end] * u[inner]
            right[end] = _begun(u[end], rate + memory[end], forcing[end], dt, weight)
            memory[end], weights[end] = 0.0, weight
        eliminate(u, ratios, rows, weights, right)
        track(*by_lane, weight, paying, lane_found)
        first, value = found[FIRST], 0.0
        for i in range(size):
            u[i] = value = where(first <= i, u[i], 0.0) + where(first < i, ratios[i], 0.0) * value
        for lane in range(paying.size):
            i = int(lane_found[FIRST, lane])
            lane_memory[i, lane] = lane_rows[0, i, lane] * lane_found[GHOST, lane]
        fronts[step, 0] = -side * found[FRONT]
    for i in range(size):
        values[i if side < 0 else size - 1 - i] = u[i] + payoff[i]
    return doubles(fronts)
