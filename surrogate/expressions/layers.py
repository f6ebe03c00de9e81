"""The compiled layers of a process's feature network, forward and back.

A layer is [input and then the bias, output], and all but the last are followed by SiLU, which is
u / (1 + exp(-u)). Values are [unit, point]. Every size is a multiple of `UNITS`.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from pricing_core.arrays import Array, Floats, Indices
from pricing_core.compiled import compile_with
from pricing_core.polynomials import horner
from surrogate.expressions import elementary

UNITS = 4

_inner = compile_with(fastmath=False, no_cpython_wrapper=True)


def _sigmoid(u: Any) -> Any:
    """The logistic function, in the precision of `u`."""
    return 1 / (1 + np.exp(-u))


@overload(_sigmoid, jit_options={"error_model": "numpy", "forceinline": True})
def _compiled_sigmoid(u: Any) -> Any:
    one, log2_e = np.float32(1), np.float32(np.log2(np.e))

    def single(u: Any) -> Any:
        return one / (one + elementary.single_halving(u * log2_e))

    def double(u: Any) -> Any:
        return 1 / (1 + elementary.exp(-u))

    return single if u == types.float32 else double


@_inner
def _add_product(matrix: Floats, below: Floats, above: Floats) -> None:
    """above += matrix' below. Each sum runs in one order, however many points there are."""
    points = below.shape[1]
    if points == 1:  # vectorised across the units, as there are no points to vectorise across
        line = above.reshape(len(above))
        for k in range(len(below)):
            x = below[k, 0]
            for j in range(len(line)):
                line[j] = horner((matrix[k, j], line[j]), x)
        return
    for j in range(0, len(above), UNITS):
        a0, a1, a2, a3 = above[j], above[j + 1], above[j + 2], above[j + 3]
        for k in range(0, len(below), UNITS):
            b0, b1, b2, b3 = below[k], below[k + 1], below[k + 2], below[k + 3]
            w0, w1 = _column(matrix, k, j), _column(matrix, k, j + 1)
            w2, w3 = _column(matrix, k, j + 2), _column(matrix, k, j + 3)
            for i in range(points):
                x = b0[i], b1[i], b2[i], b3[i]
                a0[i], a1[i], a2[i], a3[i] = (
                    _dot(a0[i], w0, x),
                    _dot(a1[i], w1, x),
                    _dot(a2[i], w2, x),
                    _dot(a3[i], w3, x),
                )


@compile_with(fastmath=False, forceinline=True)
def _column(matrix: Floats, k: int, j: int) -> tuple[Any, ...]:
    return matrix[k, j], matrix[k + 1, j], matrix[k + 2, j], matrix[k + 3, j]


@compile_with(fastmath=False, forceinline=True)
def _dot(start: Any, w: tuple[Any, ...], x: tuple[Any, ...]) -> Any:
    half = horner((w[1], horner((w[0], start), x[0])), x[1])
    return horner((w[3], horner((w[2], half), x[2])), x[3])


@_inner
def _set_biases(layer: Floats, above: Floats) -> None:
    for j in range(len(above)):
        for i in range(above.shape[1]):
            above[j, i] = layer[len(layer) - 1, j]


@_inner
def _affine(layer: Floats, below: Floats) -> Floats:
    above = np.empty((layer.shape[1], below.shape[1]), layer.dtype)
    _set_biases(layer, above)
    _add_product(layer, below, above)
    return above


@_inner
def _layer(sizes: Indices, store: Floats, index: int) -> Floats:
    start = 0
    for k in range(index):
        start += (sizes[k] + 1) * sizes[k + 1]
    rows, units = sizes[index] + 1, sizes[index + 1]
    return store[start : start + rows * units].reshape((rows, units))


@_inner
def forward(sizes: Indices, store: Floats, values: Floats) -> Floats:
    """The features of `values`. Its layers lie one after another in `store`."""
    for index in range(len(sizes) - 1):
        if index:
            flat = values.reshape(-1)
            for i in range(flat.size):
                flat[i] *= _sigmoid(flat[i])
        values = _affine(_layer(sizes, store, index), values)
    return values


@_inner
def push_forward(sizes: Indices, store: Array, vectors: Array) -> tuple[Array, list[Array]]:
    """The features of vectors[0], and its derivative along each of the others.

    Also, for each hidden layer, what `pull_back` needs: the activation's derivative, and that
    derivative's own along each direction.
    """
    derivatives = [vectors[:0]][:0]
    for index in range(len(sizes) - 1):
        if index:
            derivatives.append(_activate(vectors))
        layer = _layer(sizes, store, index)
        below, vectors = vectors, np.zeros((len(vectors), layer.shape[1], vectors.shape[2]))
        _set_biases(layer, vectors[0])
        for row in range(len(vectors)):
            _add_product(layer, below[row], vectors[row])
    return vectors, derivatives


@_inner
def _activate(vectors: Array) -> Array:
    derivatives, size = np.empty_like(vectors), vectors[0].size
    units, flat = vectors.reshape((-1, size)), derivatives.reshape((-1, size))
    curvature = np.empty(size)
    for i in range(size):
        u = units[0, i]
        s = _sigmoid(u)
        units[0, i], flat[0, i] = u * s, s + u * s * (1 - s)
        curvature[i] = s * (1 - s) * (2 + u * (1 - 2 * s))
    for row in range(1, len(units)):
        for i in range(size):
            flat[row, i] = curvature[i] * units[row, i]
            units[row, i] *= flat[0, i]
    return derivatives


@_inner
def pull_back(sizes: Indices, store: Array, derivatives: list[Array], gradients: Array) -> Array:
    """A gradient in the features and its derivatives along the directions, in the inputs."""
    for index in range(len(sizes) - 2, -1, -1):
        layer = _layer(sizes, store, index).T
        above, gradients = gradients, np.zeros((len(gradients), sizes[index], gradients.shape[2]))
        for row in range(len(gradients)):
            _add_product(layer, above[row], gradients[row])
        if index:
            size = gradients[0].size
            flat = gradients.reshape((-1, size))
            derivative = derivatives[index - 1].reshape((-1, size))
            for row in range(1, len(flat)):
                for i in range(size):
                    flat[row, i] = flat[row, i] * derivative[0, i] + flat[0, i] * derivative[row, i]
            for i in range(size):
                flat[0, i] *= derivative[0, i]
    return gradients
