"""Dupire's equation for c(t, x) = E max(X - x, 0), which holds the calls of every strike:

    dc/dt = local variance(t, ln x) x^2 c_xx / 2

Calls are [node, lane]. Lane 0 is c, and any others are its derivatives in a surface's parameters.
Dupire 1994, "Pricing with a smile".
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array, Mask
from pricing_core.compiled import compile_with, kernel
from pricing_core.dates import snap
from pricing_core.models.local import Drops
from solvers.mesh.interpolation import resample
from solvers.mesh.time_steps import Steps, cut

Variances = Callable[[Array, Array], Array]
"""Given the edges of some steps and ln x at some points, the local variance as [step, point]."""

_GAP = 0.12
"""On level 1, the gap between nodes over their distance from the forward."""
_FIRST_STEPS, _STEPS_TO_A_ROOT = 6, 12
_REACH = 8.0
_LADDER = np.geomspace(1e-5, 40, 90)
_LEAST_DEVIATION = 1e-7
_NONE = np.empty((0, 0))


class Span(NamedTuple):
    """A range of ln x, and the distance from 0 within which the nodes are even."""

    low: float
    high: float
    width: float

    @classmethod
    def of(cls, variances: Variances, times: Array) -> "Span":
        """The span that resolves the first of `times`, and holds all paths up to the last."""
        edges = np.union1d(times[-1] * np.linspace(0, 1, 17) ** 2, times)
        logs = np.concatenate([-_LADDER, _LADDER])
        totals = np.cumsum(np.diff(edges)[:, None] * variances(edges, logs), axis=0)
        deviations = np.sqrt(totals).clip(_LEAST_DEVIATION)
        ends = []
        for side in np.split(deviations[-1], 2):
            travelled = np.cumsum(np.diff(_LADDER, prepend=0.0) / side) - side / 2
            ends.append(float(np.interp(_REACH, np.maximum.accumulate(travelled), _LADDER)))
        return cls(-ends[0], ends[1], float(deviations[edges[1:].searchsorted(times[0]), 0]) / 2)

    def logs(self, level: float) -> Array:
        """ln x at the nodes, one of which is 0."""
        below, above = (math.ceil(math.asinh(abs(end) / self.width) / _GAP) for end in self[:2])
        places = np.arange(-round(level * max(below, 3)), round(level * max(above, 3)) + 1)
        return np.asarray(self.width * np.sinh(places * (_GAP / level)))


class Dupire:
    """The equation on the nodes of one level, which has that many times the steps of level 1."""

    def __init__(self, span: Span, level: int, drops: Drops = ()) -> None:
        self.logs, self._level = span.logs(level), level
        self.nodes = np.exp(self.logs)
        self.stencil = second_differences(self.nodes)
        self._drops = {snap(time): ratio for time, ratio in drops}

    def today(self) -> Array:
        return np.asarray(np.maximum(1 - self.nodes, 0.0)[:, None])

    def stretches(self, start: float, dates: Iterable[float]) -> Iterator[tuple[float, float]]:
        """The periods from `start` to the last of `dates`, which end on those or on dividends."""
        ends = set(map(snap, dates))
        ends |= {time for time in self._drops if start < time < max(ends)}
        return pairwise(sorted({snap(start), *ends}))

    def steps(self, start: float, end: float) -> Steps:
        """Steps that grow from today, and stay in proportion to the time that has passed."""
        if not start:
            count = self._level * _FIRST_STEPS
            return cut(end, count, stages=count, rannacher_steps=2, closing_steps=4)
        count = self._level * math.ceil(_STEPS_TO_A_ROOT * (1 - math.sqrt(start / end)))
        stages = count if end > 4 * start else 1
        return cut(end - start, count, stages=stages, rannacher_steps=1, closing_steps=0)

    def advanced(
        self, calls: Array, steps: Steps, end: float, variances: Array, slopes: Array = _NONE
    ) -> Array:
        """The calls after the steps, and after any dividend at their `end`.

        Args:
            variances: [step, node], or one row for every step.
            slopes: The variances' derivatives, as [node, parameter].
        """
        calls = calls.copy()
        _march(calls, self.stencil, variances, slopes, *steps)
        if ratio := self._drops.get(end):
            return ratio * self.at(calls, 1 + (self.nodes - 1) / ratio)
        return calls

    def at(self, calls: Array, strikes: Array) -> Array:
        """The calls as [strike, lane], at strikes over the forward."""
        return resample(calls, 0, self.nodes, strikes, 6)


def second_differences(nodes: Array) -> Array:
    """x^2 d_xx / 2, as the weights of [the node below and the one above, node]; 0 at the ends."""
    gaps, weights = np.diff(nodes), np.zeros((2, nodes.size))
    weights[:, 1:-1] = nodes[1:-1] ** 2 / (gaps[1:] + gaps[:-1]) / np.array([gaps[:-1], gaps[1:]])
    return weights


@kernel
def _march(
    calls: Array, stencil: Array, variances: Array, slopes: Array, lengths: Array, damped: Mask
) -> None:
    """Theta steps for the increment. The derivatives take the derivative of the same step."""
    size, lanes = calls.shape
    below, above = stencil[0], stencil[1]
    change, bends = np.zeros((size, lanes)), np.zeros(size)
    lowers, uppers, scales = np.zeros(size), np.zeros(size), np.ones(size)
    for step in range(lengths.size):
        dt, variance = lengths[step], variances[min(step, len(variances) - 1)]
        weight = dt if damped[step] else dt / 2
        for i in range(1, size - 1):
            lower, upper = weight * variance[i] * below[i], weight * variance[i] * above[i]
            scales[i] = 1 / (1 + lower + upper - lower * uppers[i - 1])
            lowers[i], uppers[i] = lower * scales[i], upper * scales[i]
            bends[i] = _bend(calls, stencil, i, 0)
            change[i, 0] = dt * variance[i] * bends[i] * scales[i] + lowers[i] * change[i - 1, 0]
        for i in range(size - 2, 0, -1):
            change[i, 0] += uppers[i] * change[i + 1, 0]
        for i in range(1, size - 1 if lanes > 1 else 0):
            source = scales[i] * (dt * bends[i] + weight * _bend(change, stencil, i, 0))
            own = scales[i] * dt * variance[i]
            for lane in range(1, lanes):
                rate = own * _bend(calls, stencil, i, lane) + source * slopes[i, lane - 1]
                change[i, lane] = rate + lowers[i] * change[i - 1, lane]
        for i in range(size - 2, 0, -1):
            calls[i, 0] += change[i, 0]
            for lane in range(1, lanes):
                change[i, lane] += uppers[i] * change[i + 1, lane]
                calls[i, lane] += change[i, lane]


@compile_with(inline="always")
def _bend(values: Array, stencil: Array, i: int, lane: int) -> float:
    down, up = values[i - 1, lane] - values[i, lane], values[i + 1, lane] - values[i, lane]
    bend: float = stencil[0, i] * down + stencil[1, i] * up
    return bend
