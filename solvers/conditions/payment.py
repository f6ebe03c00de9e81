"""A dated payment: where it is due, V = amount + V, or the amount alone if the contract ends."""

from dataclasses import dataclass

import numpy as np

from pricing_core import Payment
from pricing_core.arrays import Array
from solvers.conditions.base import StepCondition, Value
from solvers.conditions.smoothing import DECLARED_POINTS, smoothed
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import resample


@dataclass(frozen=True)
class CashFlow(StepCondition):
    payment: Payment

    def on_grid(self, values: Array, grid: Grid, time: float) -> Array:
        """Only the change is smoothed, so that many dates do not blur the rest."""
        spots = grid.positions(0, time)
        lines = values.reshape(spots.size, -1)

        def change(points: Array) -> Array:
            return self._change(points[:, None], resample(lines, 0, spots, points))

        return values + smoothed(change, [spots], self.payment.levels, DECLARED_POINTS + 1).ravel()

    def on_function(self, after: Value) -> Value:
        return lambda spot: after(spot) + self._change(spot, after(spot))

    def breaks(self, after: list[float]) -> list[float]:
        return [*after, *self.payment.levels]

    def _change(self, spot: Array, value: Array) -> Array:
        payment = self.payment
        return np.where(payment.is_due(spot), payment.amount - payment.ends * value, 0.0)
