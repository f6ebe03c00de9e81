"""Loops over values[node of the plane, z]. The innermost runs along z, which is contiguous."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, sparray

from pricing_core.arrays import Array
from pricing_core.compiled import kernel

Rows = tuple[NDArray[np.int32], NDArray[np.int32], Array]
"""A compressed-row matrix: where each row starts, the columns, and the weights."""


def rows_of(matrix: sparray) -> Rows:
    matrix = csr_array(matrix)
    return matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data


@kernel
def fill_bands(bands: Array, z: Array, drift: Array, pull: Array, half_variance: Array) -> None:
    """The weights of a node's neighbours below and above in z, whose drift is `drift + pull`.

    An end takes its slope from inside if the drift points there, and else has zero slope.
    """
    last = z.size - 1
    span = 1 / (z[2:] - z[:-2])
    gap = 1 / (z[1:] - z[:-1])
    for p in range(drift.shape[0]):
        for k in range(1, last):
            flow = drift[p, k] + pull[p]
            bands[0, p, k] = (2 * half_variance[p] * gap[k - 1] - flow) * span[k - 1]
            bands[1, p, k] = (2 * half_variance[p] * gap[k] + flow) * span[k - 1]
        bands[1, p, 0] = max(drift[p, 0] + pull[p], 0.0) * gap[0]
        bands[0, p, last] = max(-drift[p, last] - pull[p], 0.0) * gap[last - 1]


@kernel
def _combine(matrix: Rows, row: int, values: Array, total: Array) -> None:
    """total = that row of the matrix, times the values."""
    starts, columns, weights = matrix
    for k in range(total.size):
        total[k] = 0.0
    for entry in range(starts[row], starts[row + 1]):
        weight, line = weights[entry], values[columns[entry]]
        for k in range(total.size):
            total[k] += weight * line[k]


@kernel
def apply(
    values: Array, matrices: tuple[Rows, ...], excess: Array, bands: Array, z: Array
) -> Array:
    """plane V + excess (per_rate V) + the slope in z of (mixed V) + the bands' differences."""
    plane, per_rate, mixed = matrices
    result, work, last = np.empty_like(values), np.empty(z.size), z.size - 1
    span = 1 / (z[2:] - z[:-2])
    for p in range(values.shape[0]):
        line, total, lower, upper = values[p], result[p], bands[0, p], bands[1, p]
        _combine(plane, p, values, total)
        _combine(per_rate, p, values, work)
        for k in range(z.size):
            total[k] += excess[p, k] * work[k]
        _combine(mixed, p, values, work)
        for k in range(last - 1):
            total[k + 1] += (
                (work[k + 2] - work[k]) * span[k]
                + lower[k + 1] * (line[k] - line[k + 1])
                + upper[k + 1] * (line[k + 2] - line[k + 1])
            )
        total[0] += upper[0] * (line[1] - line[0])
        total[last] += lower[last] * (line[last - 1] - line[last])
    return result


@kernel
def solve_plane(values: Array, lower: Rows, upper: Rows, pivots: Array) -> None:
    """Substitute in place through (1 + lower) (pivots + upper), at every z at once."""
    work = np.empty(values.shape[1])
    for p in range(pivots.size):
        _combine(lower, p, values, work)
        for k in range(work.size):
            values[p, k] -= work[k]
    for p in range(pivots.size - 1, -1, -1):
        _combine(upper, p, values, work)
        inverse = 1 / pivots[p]
        for k in range(work.size):
            values[p, k] = (values[p, k] - work[k]) * inverse


@kernel
def solve_z(values: Array, bands: Array, weight: float) -> None:
    """Solve (1 - weight bands) V = values in place, by Thomas's algorithm."""
    ratios = np.empty(values.shape[1])
    for p in range(values.shape[0]):
        ratio = carried = 0.0
        for k in range(ratios.size):
            lower, upper = weight * bands[0, p, k], weight * bands[1, p, k]
            inverse = 1 / (1 + upper + lower * (1 - ratio))
            ratios[k] = ratio = upper * inverse
            values[p, k] = carried = (values[p, k] + lower * carried) * inverse
        for k in range(ratios.size - 2, -1, -1):
            values[p, k] += ratios[k] * values[p, k + 1]
