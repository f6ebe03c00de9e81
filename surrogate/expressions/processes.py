"""A compiled process on a block of points: its feature network, then the sum over its centres.

Centres come in tiles of [coordinate and then the weight, centre], and each sum is vectorised across
a tile's centres.

A call is (Matern or not, centres, their coordinates, operands for each vector, vectors, start of
the tiles, start of the layers, number of sizes, *sizes of the layers, *operands). Starts are places
in `store`, and operands are rows of `values`.
"""

import math

import numpy as np

from pricing_core.arrays import Array, Floats, Indices, Singles
from pricing_core.compiled import compile_with
from pricing_core.polynomials import horner
from surrogate.expressions import elementary, layers
from surrogate.expressions.elementary import single_halving

MATERN, CENTRES, AXES, WIDTH, VECTORS, TILES, LAYERS, DEPTH, SIZES = range(9)

TILE = 512
"""Centres that fit the first-level cache, with their weights and distances."""

GROUP = 3
"""Coordinates added to the distances in one pass. Tiles are padded to a multiple of it."""

_LOG2_E = 1 / math.log(2)
EXP2 = elementary.powers_of_two(10)
_EXPONENT_IN_LOW_BITS = 2.0**52 + 1023

SINGLE_MATERN = tuple(map(np.float32, (math.log(2) ** 2 / 3, math.log(2), 1)))

SINGLE_STRETCH = (math.sqrt(_LOG2_E / 2), math.sqrt(5) * _LOG2_E)
"""In single precision, coordinates are stretched so that each kernel decays by powers of 2."""

# Sums vectorise only if they may be reordered. These loops allocate nothing, so they need not
# count references. A function that is called has one copy of its own and one in its caller, which
# add in different orders, and which of them runs depends on whether it came from the cache.
# Inlining leaves one.
_summing = compile_with(
    fastmath={"contract", "reassoc", "nsz"}, forceinline=True, no_cpython_wrapper=True, _nrt=False
)
_in_order = compile_with(fastmath=False, forceinline=True, no_cpython_wrapper=True, _nrt=False)
_inlined = compile_with(inline="always")
_on_a_block = compile_with(forceinline=True, no_cpython_wrapper=True)


@_inlined
def _decay(x: float) -> float:
    """exp(-x) for x >= 0, to a few units in the last place. Unlike `math.exp` it vectorises."""
    power = -_LOG2_E * x
    power = -1000.0 if power < -1000.0 else power
    whole = np.rint(power)
    part = power - whole
    # Even and odd powers apart make two short chains of operations, which run side by side.
    c, q = EXP2, part * part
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
def _tile_mean(tile: Array, count: int, matern: bool, point: Array, squares: Array) -> float:
    """One tile's share of the posterior mean. Its last row holds the weights."""
    _distances(tile, count, point, squares)
    last, total = len(tile) - 1, 0.0
    if matern:
        for j in range(count):
            r = math.sqrt(5.0 * squares[j])
            total += tile[last, j] * (1.0 + r + 5 / 3 * squares[j]) * _decay(r)
    else:
        for j in range(count):
            total += tile[last, j] * _decay(0.5 * squares[j])
    return total


@_in_order
def _single_terms(tile: Singles, count: int, matern: bool, point: Singles, terms: Singles) -> None:
    """Fill in each centre's term, rounded in one stated way, which an exported pricer follows."""
    for j in range(count):
        terms[j] = 0
    for k in range(0, len(tile) - 1, GROUP):
        x, y, z = point[k], point[k + 1], point[k + 2]
        for j in range(count):
            a, b, c = x - tile[k, j], y - tile[k + 1, j], z - tile[k + 2, j]
            terms[j] = horner((c, horner((b, horner((a, terms[j]), a)), b)), c)
    last = len(tile) - 1
    if matern:
        for j in range(count):
            r = np.sqrt(terms[j])
            terms[j] = tile[last, j] * horner(SINGLE_MATERN, r) * single_halving(r)
    else:
        for j in range(count):
            terms[j] = tile[last, j] * single_halving(terms[j])


@_summing
def _single_tile_mean(
    tile: Singles, count: int, matern: bool, point: Singles, terms: Singles
) -> float:
    """One tile's share of the mean in single precision, with twice the centres to a vector."""
    _single_terms(tile, count, matern, point, terms)
    total = 0.0
    for j in range(count):
        total += terms[j]
    return total


@_summing
def _add_gradient(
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


@_on_a_block
def _sizes(call: Indices) -> Indices:
    return call[SIZES : SIZES + call[DEPTH]]


@_on_a_block
def _operands(call: Indices, store: Floats, values: Array, points: int) -> Floats:
    """The operands as [vector, unit, point], in the precision of `store`."""
    width, rows = call[WIDTH], call[SIZES + call[DEPTH] :]
    block = np.zeros((call[VECTORS], call[SIZES], points), store.dtype)
    for k in range(len(rows)):
        unit, row = block[k // width, k % width], values[rows[k]]
        for i in range(points):
            unit[i] = row[i]
    return block


@_on_a_block
def _by_point(call: Indices, block: Floats, stretch: float) -> Floats:
    """The block as [point, vector, coordinate], padded as the tiles are."""
    vectors, _, points = block.shape
    turned = np.zeros((points, vectors, (call[AXES] + GROUP - 1) // GROUP * GROUP), block.dtype)
    for row in range(vectors):
        for k in range(call[AXES]):
            for i in range(points):
                turned[i, row, k] = stretch * block[row, k, i]
    return turned


@_on_a_block
def _embedded(call: Indices, store: Floats, values: Array, points: int, stretch: float) -> Floats:
    block = layers.forward(
        _sizes(call), store[call[LAYERS] :], _operands(call, store, values, points)[0]
    )
    return _by_point(call, block.reshape((1, len(block), points)), stretch)


@_on_a_block
def _tile(call: Indices, store: Floats, done: int, padded: int) -> Floats:
    at = call[TILES] + done * (padded + 1)
    return store[at : at + TILE * (padded + 1)].reshape((padded + 1, TILE))


@_on_a_block
def mean(call: Indices, store: Array, values: Array, to: int, points: int) -> None:
    z, squares = _embedded(call, store, values, points, 1.0), np.empty(TILE)
    values[to, :points] = 0.0
    for done in range(0, call[CENTRES], TILE):
        tile, count = _tile(call, store, done, z.shape[2]), min(TILE, call[CENTRES] - done)
        for i in range(points):
            values[to, i] += _tile_mean(tile, count, call[MATERN] == 1, z[i, 0], squares)


@_on_a_block
def single_mean(call: Indices, store: Singles, values: Array, to: int, points: int) -> None:
    z = _embedded(call, store, values, points, SINGLE_STRETCH[call[MATERN]])
    squares, whole_vectors = np.empty(TILE, np.float32), (call[CENTRES] + 63) // 64 * 64
    values[to, :points] = 0.0
    for done in range(0, call[CENTRES], TILE):
        tile, count = _tile(call, store, done, z.shape[2]), min(TILE, whole_vectors - done)
        for i in range(points):
            values[to, i] += _single_tile_mean(tile, count, call[MATERN] == 1, z[i, 0], squares)


@_on_a_block
def gradient(call: Indices, store: Array, values: Array, to: int, points: int) -> None:
    """The gradient at the first vector, and the Hessian times each of the others."""
    sizes, network = _sizes(call), store[call[LAYERS] :]
    block, hidden = layers.push_forward(sizes, network, _operands(call, store, values, points))
    z, work = _by_point(call, block, 1.0), np.empty((3, TILE))
    sums = np.zeros_like(z)
    for done in range(0, call[CENTRES], TILE):
        tile, count = _tile(call, store, done, z.shape[2]), min(TILE, call[CENTRES] - done)
        for i in range(points):
            _add_gradient(tile, count, call[MATERN] == 1, z[i], work, sums[i])
    block = np.zeros_like(block)
    for row in range(len(block)):
        for k in range(call[AXES]):
            for i in range(points):
                block[row, k, i] = sums[i, row, k]
    block = layers.pull_back(sizes, network, hidden, block)
    for k in range(len(block) * call[WIDTH]):
        for i in range(points):
            values[to + k, i] = block[k // call[WIDTH], k % call[WIDTH], i]
