"""The payments of a date: where one is due, V = amount + V, or the amount alone if it ends there.

Nodes beside a level share the part of their interval that is past it, so as to keep the integral
and the first moment. The error then does not depend on where the level falls.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pricing_core import Contract, Payment
from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.conditions.base import StepCondition, Value
from solvers.mesh.grid import Grid

Pay = Callable[[Array, Payment, bool], Array]
"""The values before a payment, from those after it and whether it is due."""


@dataclass(frozen=True)
class CashFlows(StepCondition):
    """`payments` are in the order of the rollback, and `scales` are the `trigger_scales`."""

    payments: tuple[Payment, ...]
    contract: Contract
    scales: tuple[float, ...]

    def on_grid(self, values: Array, grid: Grid, time: float) -> Array:
        return self.settled(_paid, values, grid, time)

    def settled(self, pay: Pay, values: Array, grid: Grid, time: float) -> Array:
        """What `pay` makes of the values, by all the payments at once between each two levels.

        So each jump is smoothed once. Two in turn at one level would leave an error of first order.
        """

        def outcome(dues: Iterable[bool]) -> Array:
            paid = values
            for payment, due in zip(self.payments, dues, strict=True):
                paid = pay(paid, payment, due)
            return paid

        total = below = outcome(cash.lower <= 0 <= cash.upper for cash in self.payments)
        for level in sorted({level for level in self.breaks([]) if level >= 0}):
            above = outcome(cash.lower <= level < cash.upper for cash in self.payments)
            total, below = total + self._past(level, above - below, grid, time), above
        return total

    def on_function(self, after: Value) -> Value:
        def before(*spots: Array) -> Array:
            value, trigger = after(*spots), self.contract.triggering_spot(*spots)
            for payment in self.payments:
                value = np.where(payment.is_due(trigger), _paid(value, payment, True), value)
            return value

        return before

    def breaks(self, after: list[float]) -> list[float]:
        return [*after, *(level for payment in self.payments for level in payment.levels)]

    def _past(self, level: float, field: Array, grid: Grid, time: float) -> Array:
        """The least of the spots is above a level where each one is."""
        shape, lines = field.shape, field.size // grid.size
        for axis, scale in enumerate(self.scales):
            spots = grid.positions(axis, time)
            field = _above(field.reshape(lines, spots.size, -1), spots, level / scale)
            lines *= spots.size
        return field.reshape(shape)


def _paid(values: Array, payment: Payment, due: bool) -> Array:
    if not due:
        return values
    return np.full(np.shape(values), payment.amount) if payment.ends else values + payment.amount


@kernel
def _above(field: Array, nodes: Array, level: float) -> Array:
    """The part of `field` above `level`, along the middle one of three axes."""
    result, last = field.copy(), nodes.size - 1
    i = int(np.searchsorted(nodes, level, side="right")) - 1
    result[:, : i + 1] = 0.0
    if 0 <= i < last and level > 0:  # a spot that has reached 0 stays there
        gap = nodes[i + 1] - nodes[i]
        share = (nodes[i + 1] - level) / gap
        width, following = nodes[i + 1] - nodes[max(i - 1, 0)], nodes[min(i + 2, last)] - nodes[i]
        for a in range(field.shape[0]):
            for b in range(field.shape[2]):
                left, right = field[a, i, b], field[a, i + 1, b]
                mass = 2 * gap * share * (right + (left - right) * share / 2)
                result[a, i, b] = mass * share / 2 / width
                result[a, i + 1, b] += (mass * (1 - share / 2) - gap * right) / following
    return result
