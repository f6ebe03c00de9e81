"""The compiled loops that evaluate a program.

Arithmetic is vectorised across a block of points, and a process across its centres. Either way a
point's numbers do not depend on its neighbours, so it gets the same answer alone as in a batch.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from pricing_core.arrays import Array
from pricing_core.compiled import compile_with

OPERATIONS = (
    *("multiply", "add", "subtract", "divide", "constant", "if_positive", "input", "sqrt"),
    *("exp", "expm1", "log", "asinh", "normal_cdf", "process", "slopes"),
)
MULTIPLY, ADD, SUBTRACT, DIVIDE, CONSTANT, IF_POSITIVE, INPUT, SQRT = range(8)
EXP, EXPM1, LOG, ASINH, NORMAL_CDF, PROCESS, SLOPES = range(8, 15)

BLOCK = 64
"""Points evaluated together: each tile of centres is read from memory once for all of them."""

TILE = 512
"""Centres that fit the first-level cache, with their weights and distances."""

GROUP = 3
"""Coordinates added to the distances in one pass. Tiles are padded to a multiple of it."""

_LOG2_E = 1 / math.log(2)
_TAYLOR = Polynomial([math.log(2) ** k / math.factorial(k) for k in range(16)])
_EXP2 = tuple(_TAYLOR.convert([-0.5, 0.5], Chebyshev).cutdeg(10).convert(kind=Polynomial).coef)
"""2^x from -1/2 to 1/2. Cut in the Chebyshev basis, 11 terms do the work of Taylor's 13."""
_EXPONENT_IN_LOW_BITS = 2.0**52 + 1023

# Sums vectorise only if they may be reordered. These loops allocate nothing, so they need not
# count references. A function that is called has one copy of its own and one in its caller, which
# add in different orders, and which of them runs depends on whether it came from the cache.
# Inlining leaves one.
_summing = compile_with(
    fastmath={"contract", "reassoc", "nsz"}, forceinline=True, no_cpython_wrapper=True, _nrt=False
)
_inlined = compile_with(inline="always")


@_inlined
def _decay(x: float) -> float:
    """exp(-x) for x >= 0, to a few units in the last place. Unlike `math.exp` it vectorises."""
    power = -_LOG2_E * x
    power = -1000.0 if power < -1000.0 else power
    whole = np.rint(power)
    part = power - whole
    # Even and odd powers apart make two short chains of operations, which run side by side.
    c, q = _EXP2, part * part
    even = ((((c[10] * q + c[8]) * q + c[6]) * q + c[4]) * q + c[2]) * q + c[0]
    odd = (((c[9] * q + c[7]) * q + c[5]) * q + c[3]) * q + c[1]
    bits = np.int64(np.float64(whole + _EXPONENT_IN_LOW_BITS).view(np.int64) << 52)
    return float((even + odd * part) * bits.view(np.float64))


@_inlined
def _distances(tile: Array, count: int, point: Array, squares: Array) -> None:
    x, y, z = point[0], point[1], point[2]
    for j in range(count):
        a, b, c = x - tile[0, j], y - tile[1, j], z - tile[2, j]
        squares[j] = a * a + b * b + c * c
    for group in range(1, (len(tile) - 1) // GROUP):
        k = GROUP * group
        x, y, z = point[k], point[k + 1], point[k + 2]
        for j in range(count):
            a, b, c = x - tile[k, j], y - tile[k + 1, j], z - tile[k + 2, j]
            squares[j] += a * a + b * b + c * c


@_summing
def _mean(tile: Array, count: int, matern: bool, point: Array, squares: Array) -> float:
    """One tile's share of the posterior mean. Its last row holds the weights."""
    _distances(tile, count, point, squares)
    last, mean = len(tile) - 1, 0.0
    if matern:
        for j in range(count):
            r = math.sqrt(5.0 * squares[j])
            mean += tile[last, j] * (1.0 + r + 5 / 3 * squares[j]) * _decay(r)
    else:
        for j in range(count):
            mean += tile[last, j] * _decay(0.5 * squares[j])
    return mean


@_summing
def _slopes(
    tile: Array, count: int, matern: bool, vectors: Array, work: Array, sums: Array
) -> None:
    """Add one tile's share of the gradient at vectors[0], and of the Hessian times the others.

    With k a function of the squared distance and e = point - centre, the gradient is 2 k' e, and
    the Hessian times u is 4 k'' (e . u) e + 2 k' u.
    """
    first, second, along = work[0], work[1], work[2]
    _distances(tile, count, vectors[0], along)
    last, trace = len(tile) - 1, 0.0
    if matern:
        for j in range(count):
            r = math.sqrt(5.0 * along[j])
            second[j] = 25 / 3 * tile[last, j] * _decay(r)
            first[j] = -0.2 * (1.0 + r) * second[j]
    else:
        for j in range(count):
            second[j] = tile[last, j] * _decay(0.5 * along[j])
            first[j] = -second[j]
    for j in range(count):
        trace += first[j]
    for row in range(len(vectors)):
        if row > 0:
            for j in range(count):
                first[j] = 0.0
            for k in range(last):
                x, u = vectors[0, k], vectors[row, k]
                if u != 0.0:
                    sums[row, k] += trace * u
                    for j in range(count):
                        first[j] += second[j] * u * (x - tile[k, j])
        for k in range(last):
            x, moment = vectors[0, k], 0.0
            for j in range(count):
                moment += first[j] * (x - tile[k, j])
            sums[row, k] += moment


@compile_with(forceinline=True, no_cpython_wrapper=True)
def _process(call: Any, store: Array, slopes: bool, values: Array, to: int, points: int) -> None:
    """`call` is (Matern or not, centres, coordinates, vectors, start in `store`, *operands)."""
    matern, centres, width, rows, start = call[0] == 1, call[1], call[2], call[3], call[4]
    padded = (width + GROUP - 1) // GROUP * GROUP
    vectors, sums = np.zeros((points, rows, padded)), np.zeros((points, rows, padded))
    work = np.empty((3, TILE))
    for i in range(points):
        for k in range(rows * width):
            vectors[i, k // width, k % width] = values[call[5 + k], i]
    for done in range(0, centres, TILE):
        at = start + done * (padded + 1)
        tile = store[at : at + TILE * (padded + 1)].reshape((padded + 1, TILE))
        count = min(TILE, centres - done)
        for i in range(points):
            if slopes:
                _slopes(tile, count, matern, vectors[i], work, sums[i])
            else:
                sums[i, 0, 0] += _mean(tile, count, matern, vectors[i, 0], work[0])
    for i in range(points):
        for k in range(rows * width if slopes else 1):
            values[to + k, i] = sums[i, k // width, k % width]


@compile_with(fastmath=False)
def run(
    steps: Any, table: Any, store: Array, inputs: Array, outputs: Array, start: int, stop: int
) -> None:
    """Fill columns `start` to `stop` of `outputs` from those of `inputs`.

    A step is (operation, result, a, b, c), in rows of a block of values. `table` lists the rows
    of the outputs and then the calls of processes. `store` holds their tiles, and the constants.
    """
    values = np.empty((steps[-1, 1], min(BLOCK, stop - start)))
    for first in range(start, stop, BLOCK):
        points = min(BLOCK, stop - first)
        for s in range(len(steps) - 1):
            operation, to, a, b, c = steps[s, 0], steps[s, 1], steps[s, 2], steps[s, 3], steps[s, 4]
            if operation == MULTIPLY:
                for i in range(points):
                    values[to, i] = values[a, i] * values[b, i]
            elif operation == ADD:
                for i in range(points):
                    values[to, i] = values[a, i] + values[b, i]
            elif operation == SUBTRACT:
                for i in range(points):
                    values[to, i] = values[a, i] - values[b, i]
            elif operation == DIVIDE:
                for i in range(points):
                    values[to, i] = values[a, i] / values[b, i]
            elif operation == CONSTANT:
                for i in range(points):
                    values[to, i] = store[a]
            elif operation >= PROCESS:
                _process(table[a:b], store, operation == SLOPES, values, to, points)
            elif operation == INPUT:
                for i in range(points):
                    values[to, i] = inputs[a, first + i]
            elif operation == SQRT:
                for i in range(points):
                    values[to, i] = math.sqrt(values[a, i])
            elif operation == IF_POSITIVE:
                for i in range(points):
                    test, then, otherwise = values[a, i], values[b, i], values[c, i]
                    values[to, i] = then if test > 0.0 else otherwise if test <= 0.0 else math.nan
            else:
                for i in range(points):
                    values[to, i] = _function(operation, values[a, i])
        for row in range(len(outputs)):
            for i in range(points):
                outputs[row, first + i] = values[table[row], i]


@_inlined
def _function(operation: int, a: float) -> float:
    if operation == EXP:
        return math.exp(a)
    if operation == EXPM1:
        return math.expm1(a)
    if operation == LOG:
        return math.log(a)
    if operation == ASINH:
        return math.asinh(a)
    return 0.5 * math.erfc(-a * math.sqrt(0.5))
