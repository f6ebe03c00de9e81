"""What the rollback asks of a time scheme."""

from abc import ABC, abstractmethod

import numpy as np

from pricing_core.arrays import Array
from solvers.mesh.time_steps import Steps
from solvers.operators.differential import Operator

NOTHING: Array = np.empty(0)
"""Stands for an absent source or exercise value, which a kernel cannot take as None."""


class TimeStepper(ABC):
    """Takes values back in time under dV/d(time to maturity) = A V + source.

    Attributes:
        memory: What one step hands to the next besides the values. A caller that repeats a step
            restores it.
        fronts: If the stepper tracks an exercise boundary, where it was after each of the last
            steps taken: [step, variance node].
    """

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self.memory = NOTHING
        self.fronts: Array | None = None

    @abstractmethod
    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        """Take the steps in place, with the operator and the source as they stand."""
