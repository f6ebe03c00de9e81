"""The linear system of one implicit step."""

import numpy as np
from scipy.sparse import eye_array, tril, triu
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from pricing_core.arrays import Array
from solvers.three_level import kernels
from solvers.three_level.equation import Equation

_RESIDUAL = 1e-4
"""The residual to reach, as a share of the guess's, which falls with the square of the step."""
_MOST_ITERATIONS = 300


class Implicit:
    """Solves (1 - weight A) V = right on the whole stencil, by BiCGSTAB.

    The preconditioner solves the (x, y) plane exactly, at one rate for all z, and then along z.
    """

    def __init__(self, equation: Equation, weight: float) -> None:
        self._equation, self._weight = equation, weight
        self._shape = equation.rates.shape
        plane = (eye_array(self._shape[0]) - weight * equation.plane).tocsc()
        factors = splu(plane, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        # SuperLU would substitute for one z after another, which is several times slower.
        lower, upper = kernels.rows_of(tril(factors.L, -1)), kernels.rows_of(triu(factors.U, 1))
        self._factors = lower, upper, factors.U.diagonal()
        self._rows, self._columns = np.argsort(factors.perm_r), factors.perm_c.copy()

    def solve(self, right: Array, guess: Array) -> Array:
        """NaN if the iteration does not converge, so that it cannot pass for a price."""
        shape = right.size, right.size
        change, failed = bicgstab(
            LinearOperator(shape, self._multiply, dtype=float),
            right.ravel() - self._multiply(guess.ravel()),
            rtol=_RESIDUAL,
            maxiter=_MOST_ITERATIONS,
            M=LinearOperator(shape, self._precondition, dtype=float),
        )
        return np.full_like(right, np.nan) if failed else guess + change.reshape(self._shape)

    def _multiply(self, flat: Array) -> Array:
        return flat - self._weight * self._equation.apply(flat.reshape(self._shape)).ravel()

    def _precondition(self, flat: Array) -> Array:
        values = flat.reshape(self._shape)[self._rows]
        kernels.solve_plane(values, *self._factors)
        values = values[self._columns]
        kernels.solve_z(values, self._equation.bands, self._weight)
        return np.ravel(values)
