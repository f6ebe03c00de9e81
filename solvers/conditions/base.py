"""What the rollback asks of an event."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

from pricing_core.arrays import Array
from solvers.mesh.grid import Grid

Value: TypeAlias = Callable[..., Array]
"""Takes an array of spots for each asset."""


class StepCondition(ABC):
    """Gives the value just before an event from the value just after it."""

    @abstractmethod
    def on_grid(self, values: Array, grid: Grid, time: float) -> Array:
        """Takes and gives [node]."""

    @abstractmethod
    def on_function(self, after: Value) -> Value:
        """Apply the condition on the last date, when the value is still known between the nodes."""

    def breaks(self, after: list[float]) -> list[float]:
        """The spots at which the value may kink or jump, from those at which it did after."""
        return after
