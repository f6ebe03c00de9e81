"""A dated payment: where it is due, V = amount + V, or the amount alone if the contract ends.

Nodes beside a level share the part of their interval that is past it, so as to keep the integral
and the first moment. The error then does not depend on where the level falls.
"""

from dataclasses import dataclass

import numpy as np

from pricing_core import Contract, Payment
from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.conditions.base import StepCondition, Value
from solvers.mesh.grid import Grid


@dataclass(frozen=True)
class CashFlow(StepCondition):
    """`scales` are the contract's `trigger_scales`, worked out once for all its dates."""

    payment: Payment
    contract: Contract
    scales: tuple[float, ...]

    def on_grid(self, values: Array, grid: Grid, time: float) -> Array:
        payment = self.payment
        change = payment.amount - values if payment.ends else np.full_like(values, payment.amount)
        return values + self.where_due(change, grid, time)

    def where_due(self, field: Array, grid: Grid, time: float) -> Array:
        """The field there, and 0 elsewhere."""
        lower, upper = self.payment.lower, self.payment.upper
        due = self._past(lower, field, grid, time) if lower > 0 else field
        return due - self._past(upper, field, grid, time) if upper < np.inf else due

    def on_function(self, after: Value) -> Value:
        def before(*spots: Array) -> Array:
            payment, value = self.payment, after(*spots)
            due = payment.is_due(self.contract.triggering_spot(*spots))
            return value + np.where(due, payment.amount - payment.ends * value, 0.0)

        return before

    def breaks(self, after: list[float]) -> list[float]:
        return [*after, *self.payment.levels]

    def _past(self, level: float, field: Array, grid: Grid, time: float) -> Array:
        """The least of the spots is above a level where each one is."""
        lines = 1
        for axis, scale in enumerate(self.scales):
            spots = grid.positions(axis, time)
            field = _above(field.reshape(lines, spots.size, -1), spots, level / scale)
            lines *= spots.size
        return field.ravel()


@kernel
def _above(field: Array, nodes: Array, level: float) -> Array:
    """Along the middle one of three axes."""
    result, last = field.copy(), nodes.size - 1
    i = int(np.searchsorted(nodes, level, side="right")) - 1
    result[:, : i + 1] = 0.0
    if 0 <= i < last and level > 0:  # a spot that has reached 0 stays there
        gap = nodes[i + 1] - nodes[i]
        share = (nodes[i + 1] - level) / gap
        own, following = nodes[i + 1] - nodes[max(i - 1, 0)], nodes[min(i + 2, last)] - nodes[i]
        for a in range(field.shape[0]):
            for b in range(field.shape[2]):
                left, right = field[a, i, b], field[a, i + 1, b]
                mass = 2 * gap * share * (right + (left - right) * share / 2)
                result[a, i, b] = mass * share / 2 / own
                result[a, i + 1, b] += (mass * (1 - share / 2) - gap * right) / following
    return result
