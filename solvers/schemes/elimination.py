"""A tridiagonal A on one line: multiplying by it, and eliminating I - weight A.

Values are [node], and A is [band, node]. Indices are unsigned so that the loops vectorise.
"""

from numpy import uintp

from pricing_core.arrays import Array
from pricing_core.compiled import kernel

_RUN = 8
"""The minors grow with every row, and are scaled back after so many."""


@kernel
def multiply(out: Array, bands: Array, x: Array) -> None:
    """out = A x."""
    last, one = uintp(x.size - 1), uintp(1)
    out[0] = bands[1, 0] * x[0] + bands[2, 0] * x[1]
    for i in range(one, last):
        out[i] = bands[0, i] * x[i - one] + bands[1, i] * x[i] + bands[2, i] * x[i + one]
    out[last] = bands[0, last] * x[last - one] + bands[1, last] * x[last]


@kernel
def eliminate(x: Array, ratios: Array, bands: Array, weights: Array, right: Array) -> None:
    """Reduce (I - weights A) y = right, from its last row, to y[i] = x[i] + ratios[i] y[i - 1].

    Each pivot is a quotient of two minors. Their recurrence has no division to wait for, and so is
    several times faster than Thomas's.
    """
    scale = lower = value = 0.0
    for top in range(x.size - 1, -1, -_RUN):
        minor, before = 1.0, scale
        for row in range(top, max(top - _RUN, -1), -1):
            i = uintp(row)
            upper, diagonal = weights[i] * bands[2, i], 1 - weights[i] * bands[1, i]
            minor, before = diagonal * minor - upper * lower * before, minor
            scale, lower = before / minor, weights[i] * bands[0, i]
            value = upper * scale * value + right[i] * scale
            x[i], ratios[i] = value, lower * scale


@kernel
def substitute(x: Array, ratios: Array) -> None:
    """Finish the solve that `eliminate` began."""
    value = x[0]
    for i in range(uintp(1), uintp(x.size)):
        x[i] = value = x[i] + ratios[i] * value
