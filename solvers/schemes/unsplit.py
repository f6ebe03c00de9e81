"""Theta schemes on the whole stencil: (I - theta dt A) (V(new) - V) = dt (A V + source).

Values are [node], and A is a sparse [node, node]. Crank and Nicolson 1947, "A practical method for
numerical evaluation of solutions of partial differential equations of the heat-conduction type".
"""

from collections.abc import Callable
from functools import partial
from itertools import groupby

import numpy as np

from pricing_core.arrays import Array
from solvers.mesh.time_steps import Steps
from solvers.operators.differential import Operator
from solvers.schemes import sweeps
from solvers.schemes.base import TimeStepper

_STEPS_THAT_REPAY_A_FACTORISATION = 4


class Explicit(TimeStepper):
    """Forward Euler, in any number of factors."""

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        operator, change = self.operator, np.empty_like(values)
        for dt in steps.lengths:
            change[:] = dt * source if source.size else 0.0
            sweeps.apply(change, values, operator.bands, operator.corners, operator.shape, dt, dt)
            values += change


class Unsplit(TimeStepper):
    """One sparse system a step.

    With two factors, a run of equal steps shares one sparse LU. With three its fill is too great,
    so there, and for a lone step, BiCGSTAB runs with the alternating sweeps as its preconditioner.
    """

    def __init__(self, operator: Operator, theta: float) -> None:
        super().__init__(operator)
        self._theta = theta
        self._factors = np.empty_like(operator.bands)
        self._versions: list[int] = []

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        if self._versions != self.operator.versions:
            self._matrix, self._versions = self.operator.matrix(), self.operator.versions.copy()
        weights = np.where(steps.damped, 1, self._theta) * steps.lengths
        for weight, group in groupby(range(weights.size), lambda index: float(weights[index])):
            lengths = steps.lengths[list(group)]
            shared = lengths.size >= _STEPS_THAT_REPAY_A_FACTORISATION
            flat = self.operator.shape.size == 2
            solve = (
                self._direct(weight) if shared and flat else partial(self._iterate, weight, values)
            )
            for dt in lengths:
                values += solve(dt * (self._matrix @ values + (source if source.size else 0.0)))

    def _direct(self, weight: float) -> Callable[[Array], Array]:
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        system = eye_array(self.operator.grid.size) - weight * self._matrix
        solve: Callable[[Array], Array] = splu(system.tocsc()).solve
        return solve

    def _iterate(self, weight: float, values: Array, right: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, bicgstab

        operator, shape = self.operator, (right.size, right.size)
        never = np.full(operator.shape.size, np.nan)
        sweeps.factor(self._factors, never, operator.bands, operator.shape, operator.alike, weight)
        # Rows are scaled, so that a call's huge values far away do not set the accuracy.
        scale = 1 + np.abs(values) / (np.median(np.abs(values)) or 1)

        def multiply(x: Array) -> Array:
            return np.asarray((x - weight * (self._matrix @ x)) / scale)

        def precondition(x: Array) -> Array:
            x = x * scale
            sweeps.solve(x, self._factors, operator.shape, operator.alike)
            return x

        system, inverse = (LinearOperator(shape, f, dtype=float) for f in (multiply, precondition))
        change, failed = bicgstab(system, right / scale, rtol=1e-10, maxiter=500, M=inverse)
        return self._direct(weight)(right) if failed else np.asarray(change)
