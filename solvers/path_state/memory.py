"""Coupons that are owed. The value is linear in what is owed, so two layers hold it all.

The first is the value if nothing is owed, V, and the second that of being owed 1, U. Before a
payment c with memory, U = 1 where it is due, and V = V + c U.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing_core import Payment
from pricing_core.arrays import Array
from solvers.conditions.base import StepCondition
from solvers.conditions.payment import CashFlows
from solvers.conditions.terminal import terminal_values
from solvers.mesh.grid import Grid
from solvers.path_state.base import PathState


@dataclass(frozen=True)
class Memory(PathState):
    def layers(self, grid: Grid) -> int:
        return 2

    def terminal(self, grid: Grid, conditions: Sequence[StepCondition]) -> Array:
        one_more = list(map(_paying_one_more, conditions))
        values, owed = (
            terminal_values(self.contract, grid, owing) for owing in (conditions, one_more)
        )
        return np.array([values, owed - values])

    def before(
        self, values: Array, grid: Grid, time: float, conditions: Sequence[StepCondition]
    ) -> Array:
        for condition in conditions:
            if isinstance(condition, CashFlows):
                values = condition.settled(_paid, values, grid, time)
            else:
                values = super().before(values, grid, time, [condition])
        return values


def _paid(layers: Array, payment: Payment, due: bool) -> Array:
    value, owed = layers * (not (due and payment.ends))
    if not payment.memory:
        return np.array([value + due * payment.amount, owed])
    owed = np.ones_like(owed) if due else owed
    return np.array([value + payment.amount * owed, owed])


def _paying_one_more(condition: StepCondition) -> StepCondition:
    if not isinstance(condition, CashFlows):
        return condition
    more = (
        replace(payment, amount=payment.amount + payment.memory) for payment in condition.payments
    )
    return replace(condition, payments=tuple(more))
