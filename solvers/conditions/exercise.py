"""A chance to exercise: V = max(V, payoff)."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.conditions.base import StepCondition, Value
from solvers.mesh.grid import Grid


@dataclass(frozen=True)
class ExerciseRight(StepCondition):
    payoff: Value

    def on_grid(self, values: Array, grid: Grid, time: float) -> Array:
        return _larger(values, self.value(grid, time), values.size // grid.shape[0])

    def on_function(self, after: Value) -> Value:
        return lambda *spots: np.maximum(after(*spots), self.payoff(*spots))

    def value(self, grid: Grid, time: float) -> Array:
        """What exercise pays at each node."""
        return grid.flat(self.payoff(*grid.state(time)[: grid.assets]))


@kernel
def _larger(values: Array, payoff: Array, stride: int) -> Array:
    """max(values, payoff), plus the area that the nodes miss where the two cross.

    That area, slope x gap^2 x (t^2 - t + 1/6) / 2 for a crossing a fraction t along an interval,
    would otherwise make the error jump about from one grid to the next.
    """
    result = np.empty(values.size)
    for p in range(values.size):
        result[p] = payoff[p] if payoff[p] > max(values[p], 0.0) else values[p]
    for p in range(values.size - stride):
        q = p + stride
        here, there = payoff[p] - values[p], payoff[q] - values[q]
        if here * there < 0 and min(payoff[p], payoff[q]) > 0:
            t = here / (here - there)
            area = abs(here - there) * (t * t - t + 1 / 6) / 2
            result[p] += (1 - t) * area
            result[q] += t * area
    return result
