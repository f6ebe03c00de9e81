"""The state of a contract that remembers nothing.

A path's state changes on dates alone. Between them each of its values is a layer, which obeys the
model's own equation. So values are [layer, node].
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pricing_core import Contract
from pricing_core.arrays import Array
from solvers.conditions.base import StepCondition
from solvers.conditions.terminal import terminal_values
from solvers.mesh.grid import Grid


@dataclass(frozen=True)
class PathState:
    contract: Contract

    @property
    def typical(self) -> Contract:
        """The contract in a usual state, which the mesh is laid out for."""
        return self.contract

    def layers(self, grid: Grid) -> int:
        return 1

    def is_rough(self, time: float) -> bool:
        """Whether the values may have a fresh kink on that date."""
        return True

    def terminal(self, grid: Grid, conditions: Sequence[StepCondition]) -> Array:
        """Just before the last date, whose `conditions` these are."""
        return terminal_values(self.contract, grid, conditions)[None]

    def before(
        self, values: Array, grid: Grid, time: float, conditions: Sequence[StepCondition]
    ) -> Array:
        """Just before a date, from just after it. `values` may be overwritten."""
        for condition in conditions:
            for layer in values:
                layer[:] = condition.on_grid(layer, grid, time)
        return values

    def today(self, values: Array, grid: Grid) -> Array:
        """The values in today's state, as [node]."""
        first: Array = values[0]
        return first
