"""The expiry of an option on another contract: V = payoff(V)."""

from dataclasses import dataclass

from pricing_core.arrays import Array
from solvers.conditions.base import StepCondition, Value
from solvers.conditions.smoothing import UNDECLARED_POINTS, smoothed
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import resample


@dataclass(frozen=True)
class Compounding(StepCondition):
    payoff: Value

    def on_grid(self, values: Array, grid: Grid, time: float) -> Array:
        spots = grid.positions(0, time)
        inner = values.reshape(spots.size, -1)
        outer = self.on_function(lambda points: resample(inner, 0, spots, points))
        return smoothed(outer, [spots], (), UNDECLARED_POINTS).ravel()

    def on_function(self, after: Value) -> Value:
        return lambda *spots: self.payoff(after(*spots))
