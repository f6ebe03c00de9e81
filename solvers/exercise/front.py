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
from pricing_core.compiled import kernel
from solvers.mesh.time_steps import Steps
from solvers.operators.differential import Operator
from solvers.schemes.base import TimeStepper


@kernel
def _exercise_line(spots: Array, payoff: Array, side: int) -> Array:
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
        self._line = _exercise_line(operator.grid.nodes[0], payoff, side)
        self.memory = np.zeros(payoff.size)

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        spots, bands = self.operator.grid.nodes[0], self.operator.bands[0]
        self.fronts = _march(
            values, self.memory, source, bands, spots, self._line, self._side, *steps, self._theta
        )


class FrontCurve(TimeStepper):
    """A front on each line of constant variance, on top of any scheme.

    The scheme predicts the step under the last exercise multiplier, `memory`. An implicit solve
    along each spot line then takes that multiplier back out, and finds the line's new front.
    """

    def __init__(self, scheme: TimeStepper, payoff: Array, side: int) -> None:
        super().__init__(scheme.operator)
        self._scheme, self._side = scheme, side
        self._line = _exercise_line(scheme.operator.grid.nodes[0], payoff, side)
        self.memory = np.zeros(payoff.size)

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        spots, bands = self.operator.grid.nodes[0], self.operator.bands[0]
        self.fronts = np.empty((steps.lengths.size, values.size // spots.size))
        for index, dt in enumerate(steps.lengths):
            push = self.memory + source if source.size else self.memory
            self._scheme.advance(values, steps.only(index), push)
            fronts, weight = self.fronts[index], dt if steps.damped[index] else dt / 2
            _retrack_lines(
                values, self.memory, bands, spots, self._line, self._side, weight, fronts
            )


@kernel
def _orient(
    bands: Array, spots: Array, side: int, lines: int, line: int, rows: Array, x: Array
) -> None:
    """Copy one spot line's rows of A, exercised end first, with x increasing along it."""
    for i in range(spots.size):
        n = i if side < 0 else spots.size - 1 - i
        node = n * lines + line
        rows[0, i], rows[2, i] = bands[1 + side, node], bands[1 - side, node]
        rows[1, i], x[i] = bands[1, node], -side * spots[n]


@kernel
def _rate(rows: Array, u: Array, i: int) -> float:
    below, above = u[max(i - 1, 0)], u[min(i + 1, u.size - 1)]
    rate: float = rows[0, i] * below + rows[1, i] * u[i] + rows[2, i] * above
    return rate


@kernel
def _curvature(rows: Array, right: Array, x: Array, weight: float, i: int) -> float:
    """The c that row i asks of the parabola if the front is on node i."""
    i = min(max(i, 1), x.size - 2)
    spread = rows[0, i] * (x[i] - x[i - 1]) ** 2 + rows[2, i] * (x[i + 1] - x[i]) ** 2
    curvature: float = -right[i] / (weight * spread) if spread > 0 else math.inf
    return curvature


@kernel
def _track(
    u: Array, right: Array, rows: Array, x: Array, payoff: Array, weight: float, ratios: Array
) -> tuple[float, int, float]:
    """Solve (I - weight A) u = right beyond the front, with u = 0 behind it.

    Returns the front (NaN if it is off the mesh), the first continuation node, and the parabola's
    value at the node before that.
    """
    # Eliminating from the far end gives u[i] = value + ratio u[i - 1], wherever the front is.
    ratio, value, first, front, ghost = 0.0, 0.0, 0, math.nan, 0.0
    for i in range(u.size - 1, -1, -1):
        upper = weight * rows[2, i]
        scale = 1 / (1 - weight * rows[1, i] - upper * ratio)
        ratio, value = weight * rows[0, i] * scale, (right[i] + upper * value) * scale
        ratios[i], u[i] = ratio, value
        if i == 0 or payoff[i - 1] <= 0 or right[i - 1] >= 0:
            continue
        gap, behind = x[i] - x[i - 1], _curvature(rows, right, x, weight, i - 1)
        if i > 1 and min(rows[0, i - 1], rows[2, i - 1]) <= 0:
            # No diffusion reaches past this node, so the slope need not paste: project.
            if right[i - 1] + weight * rows[2, i - 1] * value <= 0:
                first, front, u[i] = i, x[i - 1] + gap / 2, max(value, 0.0)
                break
        elif value <= behind * gap * gap:
            ahead = min(max(_curvature(rows, right, x, weight, i), 0.0), 2 * behind)
            depth, curvature = _paste(value, max(ratio, 0.0), gap, behind, ahead)
            first, front = i, x[i] - depth
            ghost, u[i] = curvature * (gap - depth) ** 2, curvature * depth**2
            break
    for i in range(first):
        u[i] = 0.0
    for i in range(first + 1, u.size):
        u[i] += ratios[i] * u[i - 1]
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
    spots: Array,
    line: Array,
    side: int,
    lengths: Array,
    damped: NDArray[np.bool_],
    theta: float,
) -> Array:
    size, fronts = values.size, np.empty((lengths.size, 1))
    rows, work = np.empty((3, size)), np.empty((6, size))
    x, payoff, u, forcing, right, ratios = work[0], work[1], work[2], work[3], work[4], work[5]
    _orient(bands, spots, side, 1, 0, rows, x)
    for i in range(size):
        n = i if side < 0 else size - 1 - i
        payoff[i], u[i] = line[n], values[n] - line[n]
        forcing[i] = source[n] if source.size else 0.0
    for i in range(size):
        forcing[i] += _rate(rows, payoff, i)
    for step in range(lengths.size):
        dt = lengths[step]
        weight = dt if damped[step] else theta * dt
        for i in range(size):
            # An exercised node was standing still when the step began.
            rate = _rate(rows, u, i) + forcing[i] + memory[i] if u[i] != 0 else 0.0
            right[i] = u[i] + (dt - weight) * rate + weight * forcing[i]
            memory[i] = 0.0
        front, first, ghost = _track(u, right, rows, x, payoff, weight, ratios)
        fronts[step, 0], memory[first] = -side * front, rows[0, first] * ghost
    for i in range(size):
        values[i if side < 0 else size - 1 - i] = u[i] + payoff[i]
    return fronts


@kernel
def _retrack_lines(
    values: Array,
    multiplier: Array,
    bands: Array,
    spots: Array,
    line: Array,
    side: int,
    weight: float,
    fronts: Array,
) -> None:
    """On each spot line, undo the exercise `multiplier` implicitly and track the front afresh.

    `values` and `multiplier`, both [node], and `fronts`, [line], are overwritten. `line` is the
    exercise value along the spots, and `weight` the implicit part of the step.
    """
    size, lines = spots.size, fronts.size
    rows, work = np.empty((3, size)), np.empty((5, size))
    x, payoff, u, right, ratios = work[0], work[1], work[2], work[3], work[4]
    for j in range(lines):
        _orient(bands, spots, side, lines, j, rows, x)
        for i in range(size):
            n = i if side < 0 else size - 1 - i
            payoff[i], u[i] = line[n], values[n * lines + j] - line[n]
        for i in range(size):
            n = i if side < 0 else size - 1 - i
            right[i] = u[i] - weight * (_rate(rows, u, i) + multiplier[n * lines + j])
        front, first, _ = _track(u, right, rows, x, payoff, weight, ratios)
        fronts[j] = -side * front
        for i in range(size):
            node = (i if side < 0 else size - 1 - i) * lines + j
            values[node] = u[i] + payoff[i]
            needed = (u[i] - right[i]) / weight - _rate(rows, u, i) if i <= first else 0.0
            # An alternating step answers a ripple in the multiplier up to 2.8 times too strongly,
            # so behind the front the multiplier moves only half way, or the ripple would grow.
            multiplier[node] = (multiplier[node] + needed) / 2 if i < first else needed
