"""Theta schemes on the whole stencil: (I - theta dt A) (V(new) - V) = dt (A V + source)."""

import numpy as np

from pricing_core.arrays import Array
from solvers.mesh.timeline import Steps
from solvers.operator import Operator
from solvers.schemes import sweeps
from solvers.schemes.base import Stepper


class Explicit(Stepper):
    """Forward Euler, in any number of factors."""

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        operator, change = self.operator, np.empty_like(values)
        for dt in steps.lengths:
            change[:] = dt * source if source.size else 0.0
            sweeps.apply(change, values, operator.bands, operator.corners, operator.shape, dt, dt)
            values += change


class Unsplit(Stepper):
    """One sparse system a step, by BiCGSTAB with the alternating sweeps as its preconditioner."""

    def __init__(self, operator: Operator, theta: float) -> None:
        super().__init__(operator)
        self._theta = theta
        self._factors = np.empty_like(operator.bands)
        self._version = -1

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        if self._version != self.operator.version:
            self._matrix, self._version = self.operator.matrix(), self.operator.version
        for dt, damped in zip(*steps, strict=True):
            rate = self._matrix @ values + (source if source.size else 0.0)
            values += self._solve(
                dt if damped else self._theta * dt,
                dt * rate,
                1 + np.abs(values) / (np.median(np.abs(values)) or 1),
            )

    def _solve(self, weight: float, right: Array, scale: Array) -> Array:
        """Rows are divided by `scale`, so that huge values far away do not set the accuracy."""
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import LinearOperator, bicgstab, spsolve

        operator, shape = self.operator, (right.size, right.size)
        sweeps.factor(self._factors, operator.bands, operator.shape, weight)

        def multiply(x: Array) -> Array:
            return np.asarray((x - weight * (self._matrix @ x)) / scale)

        def precondition(x: Array) -> Array:
            x = x * scale
            sweeps.solve(x, self._factors, operator.shape)
            return x

        system, inverse = (LinearOperator(shape, f, dtype=float) for f in (multiply, precondition))
        change, failed = bicgstab(system, right / scale, rtol=1e-10, maxiter=500, M=inverse)
        if failed:
            change = spsolve((eye_array(right.size) - weight * self._matrix).tocsc(), right)
        return np.asarray(change)
