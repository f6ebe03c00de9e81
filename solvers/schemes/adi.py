"""Alternating-direction schemes: mixed derivatives explicit, one axis implicit at a time.

The four schemes are stated side by side by in 't Hout and Foulon 2010, "ADI finite difference
schemes for option pricing in the Heston model with correlation". `sweeps` has their formulas.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pricing_core.arrays import Array
from solvers.mesh.time_steps import Steps
from solvers.operators.differential import Operator
from solvers.schemes import sweeps
from solvers.schemes.base import TimeStepper


class Weights(NamedTuple):
    """The constants of the predictor and corrector in `sweeps`. No `mixed`, no corrector."""

    theta: float
    mixed: float = 0.0
    axial: float = 0.0
    carry: float = 0.0


# Each theta is the least that is stable at any step and any correlation with that many factors.


def douglas(factors: int) -> Weights:
    return Weights(1 / 2 if factors < 3 else 2 / 3)


def craig_sneyd(factors: int) -> Weights:
    return Weights(1 / 2, mixed=1 / 2)


def modified_craig_sneyd(factors: int) -> Weights:
    theta = 1 / 3 if factors < 3 else 6 / 13
    return Weights(theta, mixed=1 / 2, axial=1 / 2 - theta)


def hundsdorfer_verwer(factors: int) -> Weights:
    """The weights whose theta is the larger root, which is stable under strong convection too."""
    return Weights(1 / 2 + math.sqrt(3) / 6, mixed=1 / 2, axial=1 / 2, carry=1.0)


class Alternating(TimeStepper):
    def __init__(self, operator: Operator, weights: Weights) -> None:
        super().__init__(operator)
        self._weights = tuple(weights)
        self._factors = np.empty_like(operator.bands)
        self._work = np.zeros((2, operator.grid.size))
        self._factored, self._versions = (
            np.full(len(operator.versions), math.nan),
            operator.versions.copy(),
        )

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        arguments: tuple[Any, ...] = *self.arguments(), self.operator.tables
        sweeps.march(values, source, *steps, *arguments)

    def arguments(self) -> tuple[Any, ...]:
        """What `sweeps.march` takes between the steps and the tables, as the operator stands."""
        operator = self.operator
        if self._versions != operator.versions:
            self._factored[np.not_equal(self._versions, operator.versions)] = math.nan
            self._versions = operator.versions.copy()
        stencil = operator.bands, operator.corners, operator.shape, operator.alike
        return *stencil, self._weights, self._factors, self._factored, self._work
