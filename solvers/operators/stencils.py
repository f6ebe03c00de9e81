"""The weights of three-point differences on uneven nodes, written into an operator's arrays.

Every grid is taken to have three axes here, of which the first may have one node. Weights are
[node], in C order, and coefficients have three axes that broadcast. The differences are those of in
't Hout and Foulon 2010, "ADI finite difference schemes for option pricing in the Heston model with
correlation".
"""

import math

import numpy as np
from numpy import uintp

from pricing_core.arrays import Array
from pricing_core.compiled import compile_with, kernel

LOWER, DIAGONAL, UPPER, BEYOND = range(4)
CONVECTIONS = {"central": 0, "upwind": 1, "fitted": 2}
LINEAR = -1
"""Central differences with no guard, whose weights are linear in the coefficients."""


@compile_with(inline="always")
def _extra_diffusion(below: float, above: float, drift: float, half: float, fitted: bool) -> float:
    """The half variance at which central differences become upwind, or exponentially fitted."""
    upwind_diffusion = abs(drift) * (above if drift > 0 else below) / 2
    return (
        upwind_diffusion / math.tanh(upwind_diffusion / half)
        if fitted and upwind_diffusion > 0
        else half + upwind_diffusion
    )


@compile_with(inline="always")
def _end_row(near: float, far: float, drift: float, curved: bool) -> tuple[float, float]:
    """The weights of the two nearest nodes, at signed distances `near` and `far`."""
    if curved and drift * near > 0:
        return drift * far / (near * (far - near)), -drift * near / (far * (far - near))
    return drift / near, 0.0


@kernel
def fill_axis(
    bands: Array,
    shape: tuple[int, ...],
    axis: int,
    x: Array,
    drift: Array,
    diffusion: Array,
    discount_rate: Array,
    convection: int,
    curved: bool,
    unreached: float,
) -> bool:
    """Write one axis's bands, and say whether they are all finite."""
    last, total = x.size - 1, 0.0
    gaps = np.zeros((x.size, 4))
    for n in range(1, last):
        below, above = x[n] - x[n - 1], x[n + 1] - x[n]
        gaps[n, 0], gaps[n, 1] = below, above
        gaps[n, 2], gaps[n, 3] = 1 / (below * (below + above)), 1 / (above * (below + above))
    (a0, a1, a2), (b0, b1, b2), (c0, c1, c2) = drift.shape, diffusion.shape, discount_rate.shape
    node, alike = 0, axis == 2 and a0 * a1 * b0 * b1 * c0 * c1 == 1
    for i in range(1 if alike else shape[0]):
        for j in range(1 if alike else shape[1]):
            for k in range(shape[2]):
                n = i if axis == 0 else j if axis == 1 else k
                velocity = drift[min(i, a0 - 1), min(j, a1 - 1), min(k, a2 - 1)]
                half = diffusion[min(i, b0 - 1), min(j, b1 - 1), min(k, b2 - 1)] ** 2 / 2
                discounting = discount_rate[min(i, c0 - 1), min(j, c1 - 1), min(k, c2 - 1)]
                if convection > 0:
                    half = _extra_diffusion(gaps[n, 0], gaps[n, 1], velocity, half, convection == 2)
                elif x[n] < unreached:
                    half = max(half, velocity * gaps[n, 1] / 2)
                elif not (curved or convection == LINEAR):
                    # With less, a node feeds on itself where the gaps widen, and a sawtooth grows.
                    half = max(half, velocity * (gaps[n, 1] - gaps[n, 0]) / 2)
                lower = (2 * half - velocity * gaps[n, 1]) * gaps[n, 2]
                upper = (2 * half + velocity * gaps[n, 0]) * gaps[n, 3]
                if n == 0 or n == last:
                    way = 1 if n == 0 else -1
                    near, beyond = _end_row(
                        x[n + way] - x[n], x[n + 2 * way] - x[n], velocity, curved
                    )
                    lower, upper = (0.0, near) if n == 0 else (near, 0.0)
                    bands[BEYOND, node] = beyond
                    discounting += beyond
                bands[LOWER, node], bands[UPPER, node] = lower, upper
                bands[DIAGONAL, node] = -lower - upper - discounting
                total += lower + upper + discounting
                node += 1
    for band in bands:
        for first in range(node, band.size, node):
            for k in range(uintp(node)):
                band[uintp(first) + k] = band[k]
    return math.isfinite(total)


@kernel
def scale_corners(
    corners: Array, shape: tuple[int, ...], axis: int, x: Array, diffusion: Array
) -> None:
    """Scale by an axis's diffusion over the gap between a node's neighbours; at its ends, by 0."""
    slopes, node = np.zeros(x.size), 0
    for n in range(1, x.size - 1):
        slopes[n] = 1 / (x[n + 1] - x[n - 1])
    b0, b1, b2 = diffusion.shape
    for i in range(shape[0]):
        for j in range(shape[1]):
            for k in range(shape[2]):
                sigma = diffusion[min(i, b0 - 1), min(j, b1 - 1), min(k, b2 - 1)]
                corners[node] *= sigma * slopes[i if axis == 0 else j if axis == 1 else k]
                node += 1
