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
_LEAST_PIVOT = 1e-9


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
        tile = slice(start, start + _TILE)
        # Two rows by two make four sums for four loads. An odd last row is taken twice.
        for i in range(0, count, 2):
            j = min(i + 1, count - 1)
            for k in range(0, i + 1, 2):
                m = min(k + 1, count - 1)
                a, b, c, d = rows[i, tile], rows[j, tile], rows[k, tile], rows[m, tile]
                ac, ad, bc, bd = out[i, k], out[i, m], out[j, k], out[j, m]
                for n in range(len(a)):
                    ac, ad = ac + a[n] * c[n], ad + a[n] * d[n]
                    bc, bd = bc + b[n] * c[n], bd + b[n] * d[n]
                out[i, k], out[i, m], out[j, k], out[j, m] = ac, ad, bc, bd
    for i in range(count):
        for k in range(i):
            out[k, i] = out[i, k]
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
    gram, scaled = gram / np.outer(norms, norms), products / norms
    if not _solve_by_cholesky(gram, scaled):
        scaled = np.linalg.lstsq(gram, scaled, rcond=1e-12)[0]
    coefficients: Array = scaled / norms
    return coefficients


@kernel
def _solve_by_cholesky(gram: Array, right: Array) -> bool:
    """Overwrite `right` with the solution, unless a regressor is all but redundant."""
    count = len(right)
    root = np.zeros((count, count))
    for i in range(count):
        for k in range(i + 1):
            left = gram[i, k]
            for j in range(k):
                left -= root[i, j] * root[k, j]
            if i == k and not left > _LEAST_PIVOT:
                return False
            root[i, k] = math.sqrt(left) if i == k else left / root[k, k]
    for i in range(count):
        for j in range(i):
            right[i] -= root[i, j] * right[j]
        right[i] /= root[i, i]
    for i in range(count - 1, -1, -1):
        right[i] /= root[i, i]
        for j in range(i):
            right[j] -= root[i, j] * right[i]
    return True
