"""Front tracking with a second factor. Values are [node], and fronts [step, variance node]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Array
from pricing_core.compiled import compile_with, kernel
from solvers.exercise.front import (
    FINDINGS,
    FIRST,
    FRONT,
    count_paying,
    exercise_line,
    orient,
    oriented,
    track,
)
from solvers.lanes import doubles, where
from solvers.mesh.time_steps import Steps
from solvers.operators.local import Tables
from solvers.schemes import sweeps
from solvers.schemes.adi import Alternating
from solvers.schemes.base import TimeStepper


class FrontCurve(TimeStepper):
    """A front on each line of constant variance, on top of an alternating scheme.

    The scheme predicts the step under the last exercise multiplier, `memory`. An implicit solve
    along each spot line then takes that multiplier back out, and finds the line's new front.
    """

    def __init__(self, scheme: Alternating, payoff: Array, side: int) -> None:
        super().__init__(scheme.operator)
        self._scheme, self._side = scheme, side
        self._line = exercise_line(scheme.operator.grid.nodes[0], payoff, side)
        self.memory, self._version = np.zeros(payoff.size), -1

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        operator, side = self.operator, self._side
        if self._version != operator.versions[0]:
            self._rows, self._x = oriented(operator.bands[0], operator.grid.nodes[0], side)
            self._version, self._work = operator.versions[0], np.empty_like(self._rows)
        along, scheme = (self._rows, self._x, self._line, side), self._scheme.arguments()
        self.fronts = march(
            values,
            self.memory,
            source,
            steps.lengths,
            steps.damped,
            scheme,
            *along,
            self._work,
            operator.tables,
        )


@kernel
def march(
    values: Array,
    multiplier: Array,
    source: Array,
    lengths: Array,
    damped: NDArray[np.bool_],
    scheme: tuple[Any, ...],
    rows: Array,
    x: Array,
    line: Array,
    side: int,
    work: Array,
    tables: Tables | None,
) -> Array:
    """Take the steps in place, and give the fronts."""
    fronts = np.empty((lengths.size, rows.shape[2]), values.dtype)
    push = np.empty_like(multiplier) if source.size else multiplier
    for step in range(lengths.size):
        if tables is not None:
            sweeps.rebuild(scheme[0], scheme[1], scheme[6], tables, step)
            orient(rows, scheme[0][0], side)
        for p in range(source.size):
            push[p] = multiplier[p] + source[p]
        one = slice(step, step + 1)
        sweeps.march(values, push, lengths[one], damped[one], *scheme, None)  # type: ignore[call-arg]
        weight = lengths[step] if damped[step] else lengths[step] / 2
        _retrack_lines(values, multiplier, rows, x, line, side, weight, fronts[step], work)
    return doubles(fronts)


@kernel
def _retrack_lines(
    values: Array,
    multiplier: Array,
    rows: Array,
    x: Array,
    line: Array,
    side: int,
    weight: float,
    fronts: Array,
    work: Array,
) -> None:
    """On each spot line, undo the exercise `multiplier` implicitly and track the front afresh.

    The lines go side by side, so that the recurrences vectorise. `values` and
    `multiplier`, both [node], and `fronts`, [line], are overwritten. `line` is the exercise value
    along the spots, and `weight` the implicit part of the step.
    """
    size, lines, last = x.size, fronts.size, x.size - 1
    u, right, ratios, found = work[0], work[1], work[2], np.zeros((FINDINGS, lines), values.dtype)
    grid, pushes = values.reshape(size, lines), multiplier.reshape(size, lines)
    deepest = 0 if side < 0 else last
    u[last] = ratios[last] = 0.0
    for i in range(last, -1, -1):
        below, above = max(i - 1, 0), min(i + 1, last)
        m, n, o = deepest - side * below, deepest - side * i, deepest - side * above
        behind, paid, ahead = line[m], line[n], line[o]
        for j in range(lines):
            lower, upper = weight * rows[0, i, j], weight * rows[2, i, j]
            pivot, premium = 1 - weight * rows[1, i, j], grid[n, j] - paid
            beside = lower * (grid[m, j] - behind) + upper * (grid[o, j] - ahead)
            right[i, j] = target = pivot * premium - beside - weight * pushes[n, j]
            scale = 1 / (pivot - upper * ratios[above, j])
            ratios[i, j], u[i, j] = lower * scale, (target + upper * u[above, j]) * scale
    by_lane, lane_found = (doubles(u), doubles(ratios), doubles(right)), doubles(found)
    track(*by_lane, rows.view(np.float64), doubles(x), weight, count_paying(line), lane_found)
    firsts, furthest = found[FIRST], lane_found[FIRST].max()
    for j in range(lines):
        fronts[j] = -side * found[FRONT, j]
    for i in range(size):
        n, below = deepest - side * i, max(i - 1, 0)
        for j in range(lines):
            carried = where(firsts[j] < i, ratios[i, j] * u[below, j], 0.0)
            u[i, j] = where(firsts[j] <= i, u[i, j] + carried, 0.0)
            grid[n, j] = u[i, j] + line[n]
    for i in range(size):
        n, below, above = deepest - side * i, max(i - 1, 0), min(i + 1, last)
        if i > furthest:
            pushes[n] = 0.0
            continue
        for j in range(lines):
            needed = (u[i, j] - right[i, j]) / weight - _rate_on(rows, u, below, i, above, j)
            # An alternating step answers a ripple in the multiplier up to 2.8 times too strongly,
            # so behind the front the multiplier moves only half way, or the ripple would grow.
            needed = where(i < firsts[j], (pushes[n, j] + needed) / 2, needed)
            pushes[n, j] = where(i <= firsts[j], needed, 0.0)


@compile_with(inline="always")
def _rate_on(rows: Array, u: Array, below: int, i: int, above: int, j: int) -> float:
    """Row i of A u, on line j."""
    rate: float = (
        rows[0, i, j] * u[below, j] + rows[1, i, j] * u[i, j] + rows[2, i, j] * u[above, j]
    )
    return rate
