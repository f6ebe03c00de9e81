"""What makes a table of numbers a correlation matrix."""

import numpy as np

from pricing_core.arrays import Array
from pricing_core.errors import InputError

_ROUNDING = 1e-10


def check_correlation(name: str, matrix: Array) -> None:
    """Refuse a square matrix that no set of Brownian motions has."""
    if np.abs(np.diag(matrix) - 1).max() > _ROUNDING:
        raise InputError(f"{name} has the diagonal {np.diag(matrix).tolist()}; put 1 there")
    gap = np.abs(matrix - matrix.T)
    if gap.max() > _ROUNDING:
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        raise InputError(
            f"{name} is not symmetric: entry {i + 1},{j + 1} is {matrix[i, j]:g} and entry "
            f"{j + 1},{i + 1} is {matrix[j, i]:g}; make them equal"
        )
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < -_ROUNDING:
        raise InputError(
            f"{name} is not positive semidefinite (its smallest eigenvalue is {smallest:.3g}); "
            "move the correlations toward 0"
        )
