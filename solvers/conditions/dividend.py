"""A cash dividend: V(S) = V(S - cash, but not below 0), unless the drop passes a barrier.

Haug, Haug and Lewis 2003, "Back to basics: a new approach to the discrete dividend problem".
"""

from dataclasses import dataclass

import numpy as np

from pricing_core import Barriers
from pricing_core.arrays import Array
from solvers.conditions.base import StepCondition, Value
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import resample


@dataclass(frozen=True)
class CashDividend(StepCondition):
    cash: float
    barriers: Barriers | None

    def on_grid(self, values: Array, grid: Grid, time: float) -> Array:
        spots = grid.positions(0, time)
        dropped = np.maximum(spots - self.cash, spots[0] if grid.axes[0].dirichlet[0] else 0.0)
        values = resample(values.reshape(grid.shape), 0, spots, dropped).ravel()
        return with_rebate(values, grid, self.barriers)

    def on_function(self, after: Value) -> Value:
        def before(spot: Array, *others: Array) -> Array:
            dropped, barriers = np.maximum(spot - self.cash, 0), self.barriers
            value = after(dropped, *others)
            return (
                np.where(dropped <= barriers.lower, barriers.rebate, value) if barriers else value
            )

        return before

    def breaks(self, after: list[float]) -> list[float]:
        floors = [0.0, self.barriers.lower] if self.barriers else [0.0]
        return after + [level + self.cash for level in after + floors]


def with_rebate(values: Array, grid: Grid, barriers: Barriers | None) -> Array:
    """Put the rebate on each end of the grid that is a barrier."""
    if barriers:
        for axis, end in grid.walls:
            grid.face(values, axis, end)[...] = barriers.rebate
    return values
