"""Linear algebra on a few long rows.

BLAS would start threads of its own inside ours. They spin on these small products, which can take
ten times the processor time, and the rounding would depend on how many there were.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing_core import Array
from pricing_core.compiled import compile_with, kernel

_TILE = 512  # columns, so that all the rows of a tile stay in the cache


@kernel
def product(matrix: Array, rows: NDArray[np.floating]) -> Array:
    """The product matrix @ rows."""
    out = np.zeros((len(matrix), rows.shape[1]))
    for i in range(len(matrix)):
        total = out[i]
        for k in range(len(rows)):
            weight, row = matrix[i, k], rows[k]
            if weight != 0:
                for j in range(len(total)):
                    total[j] += weight * row[j]
    return out


def combination(weights: Array, rows: NDArray[np.floating]) -> Array:
    """The sum of `rows`, each times its weight."""
    return np.asarray(product(weights.reshape(1, -1), rows)[0])


@compile_with(fastmath={"contract", "reassoc"})
def inner_products(rows: Array) -> Array:
    """The Gram matrix, rows @ rows.T."""
    count, columns = rows.shape
    out = np.zeros((count, count))
    for start in range(0, columns, _TILE):
        for i in range(count):
            left = rows[i, start : start + _TILE]
            for k in range(i + 1):
                right, total = rows[k, start : start + _TILE], 0.0
                for j in range(len(left)):
                    total += left[j] * right[j]
                out[i, k] = out[k, i] = out[i, k] + total
    return out


@compile_with(fastmath={"contract", "reassoc"})
def means_and_deviations(rows: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation of each row."""
    means, deviations = np.empty(len(rows)), np.empty(len(rows))
    for i in range(len(rows)):
        row, total, squares = rows[i], 0.0, 0.0
        for j in range(len(row)):
            total += row[j]
        mean = total / len(row)
        for j in range(len(row)):
            squares += (row[j] - mean) ** 2
        means[i], deviations[i] = mean, math.sqrt(squares / len(row))
    return means, deviations


def solve_normal_equations(gram: Array, products: Array) -> Array:
    """Least-squares coefficients, for regressors of any scale and some of them redundant."""
    if len(gram) == 1 and gram[0, 0]:
        return products / float(gram[0, 0])
    norms = np.sqrt(gram.diagonal())
    norms[norms == 0] = 1.0
    scaled = np.linalg.lstsq(gram / np.outer(norms, norms), products / norms, rcond=1e-12)[0]
    coefficients: Array = scaled / norms
    return coefficients
