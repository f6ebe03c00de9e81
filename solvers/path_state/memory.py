"""Coupons that are owed. The value is linear in what is owed, so two layers hold it all.

The first is the value if nothing is owed, V, and the second that of being owed 1, U. Before a
payment c with memory, U = 1 where it is due, and V = V + c U.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing_core.arrays import Array
from solvers.conditions.base import StepCondition
from solvers.conditions.payment import CashFlow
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
            terminal_values(self.contract, grid, each) for each in (conditions, one_more)
        )
        return np.array([values, owed - values])

    def before(
        self, values: Array, grid: Grid, time: float, conditions: Sequence[StepCondition]
    ) -> Array:
        value, owed = values
        for condition in conditions:
            if isinstance(condition, CashFlow) and condition.payment.memory:
                ends, amount = condition.payment.ends, condition.payment.amount
                owed += condition.where_due(1 - owed, grid, time)
                value += amount * owed - (condition.where_due(value, grid, time) if ends else 0.0)
            else:
                value[:] = condition.on_grid(value, grid, time)
                owed[:] = _paying_nothing(condition).on_grid(owed, grid, time)
        return values


def _paying_one_more(condition: StepCondition) -> StepCondition:
    if not (isinstance(condition, CashFlow) and condition.payment.memory):
        return condition
    return replace(
        condition, payment=replace(condition.payment, amount=condition.payment.amount + 1)
    )


def _paying_nothing(condition: StepCondition) -> StepCondition:
    if not isinstance(condition, CashFlow):
        return condition
    return replace(condition, payment=replace(condition.payment, amount=0.0))
