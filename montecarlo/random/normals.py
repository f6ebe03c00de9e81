"""Standard normals in a form that vectorises: SplitMix64 counters through Box-Muller.

A counter needs no state carried from one draw to the next, and Box-Muller rejects nothing, so the
loop has no branch. The normals are single precision, which doubles the lanes: each is within
about 1e-6 of exact, and the largest possible is 6.66. The paths they drive are double precision.

Steele, Lea and Flood 2014, "Fast splittable pseudorandom number generators"; Box and Muller 1958,
"A note on the generation of random normal deviates".
"""

import math
from typing import TypeAlias

import numpy as np

from pricing_core import Array
from pricing_core.arrays import Indices, Singles
from pricing_core.compiled import compile_with, kernel
from pricing_core.polynomials import horner

Normals: TypeAlias = Singles

_inlined = compile_with(forceinline=True)
_single = np.float32

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_ROOT_HALF_BITS = int(_single(math.sqrt(0.5)).view(np.int32))

# Taylor coefficients in the square of the argument, highest first.
_ATANH = tuple(_single(1 / k) for k in (9, 7, 5, 3, 1))
_SINE = tuple(_single((-1) ** k / math.factorial(2 * k + 1)) for k in range(5, -1, -1))
_COSINE = tuple(_single((-1) ** k / math.factorial(2 * k)) for k in range(6, -1, -1))


@_inlined
def _split_mix(counter: np.uint64) -> np.uint64:
    bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@_inlined
def _radius(whole: np.int32) -> np.float32:
    """sqrt(-2 ln u), for the uniform u = (whole + 1/2) / 2**31."""
    bits = _single(_single(whole) + _single(0.5)).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    s = (mantissa - _single(1)) / (mantissa + _single(1))
    whole_part = _single(np.int32(31 - exponent)) * _single(2 * math.log(2))
    return _single(math.sqrt(whole_part - _single(4) * s * horner(_ATANH, s * s)))


@kernel
def fill_normals(out: Normals, key: np.uint64, first_row: int, mirrored: bool) -> None:
    """Fill `out` with the rows, from `first_row` on, of the endless table that `key` names.

    If `mirrored`, a row's second half is minus its first. The number of independent normals in a
    row must be even.
    """
    rows, width = out.shape
    pairs = width // (4 if mirrored else 2)
    bits, radii = np.empty(pairs, np.uint64), np.empty(pairs, np.float32)
    lengths, turns = bits.view(np.int32)[:pairs], bits.view(np.int32)[pairs:]
    for row in range(rows):
        # Three short loops overlap in the processor better than one long one.
        for j in range(pairs):
            bits[j] = _split_mix(key + np.uint64((first_row + row) * pairs + j) * _INCREMENT)
        for j in range(pairs):
            radius = _radius(np.int32(lengths[j] & 0x7FFFFFFF))
            radii[j] = -radius if lengths[j] < 0 else radius
        cosines, sines = out[row, :pairs], out[row, pairs : 2 * pairs]
        for j in range(pairs):
            # The radius has a sign, so half a turn covers the plane.
            angle, radius = _single(turns[j]) * _single(math.pi / 2**32), radii[j]
            cosines[j] = radius * horner(_COSINE, angle * angle)
            sines[j] = radius * angle * horner(_SINE, angle * angle)
        if mirrored:
            drawn, antithetic = out[row, : 2 * pairs], out[row, 2 * pairs :]
            for j in range(2 * pairs):
                antithetic[j] = -drawn[j]


@kernel
def merge_steps(normals: Normals, times: Array, kept: Indices, out: Normals) -> None:
    """The normals of the same Brownian paths on the coarser grid `times[kept]`.

    A coarse step spans one or two fine ones. Rows are steps.
    """
    for step in range(len(kept) - 1):
        first, last = kept[step], kept[step + 1] - 1
        share = (times[first + 1] - times[first]) / (times[last + 1] - times[first])
        early, late = _single(math.sqrt(share)), _single(math.sqrt(1 - share))
        for j in range(normals.shape[1]):
            out[step, j] = early * normals[first, j] + late * normals[last, j]
