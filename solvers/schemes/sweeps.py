"""The compiled alternating-direction step: apply the operator, then solve along each axis.

Every scheme is written for the increment D = V(new) - V, with P = (I - w A_1) ... (I - w A_d):

    predictor   P D = dt (A V + source)
    corrector   P E = dt (A V + source) - carry D + dt (mixed A_0 + axial (A - A_0)) D

and the step is V + carry D + E. None of them damps a mode that is stiff along two axes, as the kink
of a basket or a rainbow is. So a damped step is locally one-dimensional, P V(new) = V + dt A_0 V,
unless it has a source to keep in balance. Indices are unsigned so that the loops vectorise.

Values are [node], and bands [axis, band, node]. `adi` has the sources.
"""

import numpy as np
from numpy import uintp
from numpy.typing import NDArray

from pricing_core.arrays import Array, Indices
from pricing_core.compiled import compile_with, kernel
from solvers.operators.local import Tables, refresh

_LOWER, _DIAGONAL, _UPPER, _BEYOND = range(4)
_DOUBLE = 8
LINES_AT_ONCE = 8
"""Along the last axis, this many lines run side by side to hide the recurrence's latency."""


@kernel
def _stride(shape: Indices, axis: int) -> int:
    stride = 1
    for later in range(axis + 1, shape.size):
        stride *= shape[later]
    return stride


@kernel
def _add_axis(out: Array, x: Array, bands: Array, stride: int, weight: float) -> None:
    """out += weight A_axis x. End rows have no weight on the neighbour that they lack."""
    lower, diagonal, upper = bands[_LOWER], bands[_DIAGONAL], bands[_UPPER]
    s, size = uintp(stride), uintp(x.size)
    for p in range(s, size - s):
        out[p] += weight * (lower[p] * x[p - s] + diagonal[p] * x[p] + upper[p] * x[p + s])
    for p in range(s):
        q = size - s + p
        out[p] += weight * (diagonal[p] * x[p] + upper[p] * x[p + s])
        out[q] += weight * (diagonal[q] * x[q] + lower[q] * x[q - s])


@kernel
def _add_ends(out: Array, x: Array, beyond: Array, count: int, stride: int, weight: float) -> None:
    """The same for the third node that an end row may have."""
    s = uintp(stride)
    for first in range(0, x.size, count * stride):
        for p in range(uintp(first), uintp(first + stride)):
            q = p + uintp((count - 1) * stride)
            out[p] += weight * beyond[p] * x[p + s + s]
            out[q] += weight * beyond[q] * x[q - s - s]


@kernel
def _add_plane(
    out: Array, x: Array, bands: Array, corners: Array, lines: int, mixed: float, axial: float
) -> None:
    """`apply` for two axes whose lines are alike, in one pass that reads each value but thrice.

    A row at an end stands in for the neighbour that it lacks, on which it has no weight.
    """
    lower, diagonal, upper = bands[0, _LOWER], bands[0, _DIAGONAL], bands[0, _UPPER]
    back, middle, forth = bands[1, _LOWER], bands[1, _DIAGONAL], bands[1, _UPPER]
    last = uintp(lines - 1)
    for first in range(0, x.size, lines):
        row, below = uintp(first), uintp(max(first - lines, 0))
        above = uintp(min(first + lines, x.size - lines))
        down, here, up = x[below], x[row], x[above]
        before, rise = here, up - down
        for j in range(uintp(lines)):
            p, k = row + j, min(j + uintp(1), last)
            next_down, after, next_up = x[below + k], x[row + k], x[above + k]
            along = lower[p] * down + diagonal[p] * here + upper[p] * up
            across = back[j] * before + middle[j] * here + forth[j] * after
            out[p] += axial * (along + across) + mixed * corners[p] * (next_up - next_down - rise)
            before, rise = here, up - down
            down, here, up = next_down, after, next_up


@kernel
def apply(
    out: Array,
    x: Array,
    bands: Array,
    corners: Array,
    shape: Indices,
    mixed: float,
    axial: float,
    alike: bool = False,
) -> None:
    """out += (mixed A_0 + axial (A - A_0)) x, where A_0 holds the mixed derivatives.

    If the lines along the last axis are all `alike`, the first few serve, and stay in the cache.
    """
    # Lanes are vectors already. Doubles do better in plain passes, which a compiler vectorises.
    pair, plane = 0, alike and shape.size == 2 and x.itemsize > _DOUBLE
    if plane:
        _add_plane(out, x, bands, corners[0], shape[1], mixed, axial)
    for a in range(shape.size):
        stride = _stride(shape, a)
        block = LINES_AT_ONCE * shape[a] if alike and a == shape.size - 1 else x.size
        for first in range(0, x.size if axial else 0, block):
            part = slice(first, first + block)
            if not plane:
                _add_axis(out[part], x[part], bands[a], stride, axial)
            _add_ends(out[part], x[part], bands[a, _BEYOND], shape[a], stride, axial)
        for b in range(a + 1, 0 if plane else shape.size):
            wide = uintp(_stride(shape, a) + _stride(shape, b))
            narrow = uintp(_stride(shape, a) - _stride(shape, b))
            weight = corners[pair]
            for p in range(wide, uintp(x.size) - wide):
                cross = x[p + wide] + x[p - wide] - x[p + narrow] - x[p - narrow]
                out[p] += mixed * weight[p] * cross
            pair += 1


@compile_with(inline="always")
def _factor_lines(
    lu: Array, bands: Array, w: float, first: int, count: int, stride: int, lines: int, gap: int
) -> None:
    """Eliminate I - w A on `lines` lines, `gap` apart. Each row is scaled by its pivot."""
    s = uintp(stride)
    for n in range(count):
        row = first + n * stride
        if 1 < n < count - 1:
            for line in range(lines):
                p = uintp(row + line * gap)
                lower = -w * bands[_LOWER, p]
                scale = 1 / (1 - w * bands[_DIAGONAL, p] - lower * lu[_UPPER, p - s])
                lu[_LOWER, p], lu[_DIAGONAL, p] = lower * scale, scale
                lu[_UPPER, p] = -w * bands[_UPPER, p] * scale
            continue
        for line in range(lines):
            p = uintp(row + line * gap)
            lower, upper = -w * bands[_LOWER, p], -w * bands[_UPPER, p]
            beyond, pivot = -w * bands[_BEYOND, p], 1 - w * bands[_DIAGONAL, p]
            if n == 1:
                upper -= lower * lu[_BEYOND, p - s]
            elif n > 1:
                lower -= beyond * lu[_UPPER, p - s - s]
            scale = 1 / (pivot - lower * lu[_UPPER, p - s] if n else pivot)
            lu[_LOWER, p], lu[_DIAGONAL, p] = lower * scale, scale
            lu[_UPPER, p], lu[_BEYOND, p] = upper * scale, beyond * scale


@compile_with(inline="always")
def _solve_lines(
    x: Array, lu: Array, first: int, count: int, stride: int, lines: int, gap: int
) -> None:
    s, end = uintp(stride), first + (count - 1) * stride
    for line in range(lines):
        p = uintp(first + line * gap)
        x[p] *= lu[_DIAGONAL, p]
    for row in range(first + stride, end + 1, stride):
        for line in range(lines):
            p = uintp(row + line * gap)
            x[p] = x[p] * lu[_DIAGONAL, p] - lu[_LOWER, p] * x[p - s]
    for line in range(lines):
        p = uintp(end + line * gap)
        x[p] -= lu[_BEYOND, p] * x[p - s - s]
    for row in range(end - stride, first - 1, -stride):
        for line in range(lines):
            p = uintp(row + line * gap)
            x[p] -= lu[_UPPER, p] * x[p + s]
    for line in range(lines):
        p = uintp(first + line * gap)
        x[p] -= lu[_BEYOND, p] * x[p + s + s]


@compile_with(inline="always")
def _solve_four(x: Array, lu: Array, first: int, count: int, alike: bool) -> None:
    """`_solve_lines` for four lines that lie end to end, with each recurrence in a register."""
    lower, scale, upper, beyond = lu[_LOWER], lu[_DIAGONAL], lu[_UPPER], lu[_BEYOND]
    n, start, one, two = uintp(count), uintp(first), uintp(1), uintp(2)
    base, m = (uintp(0), uintp(0)) if alike else (start, n)  # where the lines' factors are
    a = b = c = d = 0.0
    for i in range(n):
        p, k = start + i, base + i
        x[p] = a = x[p] * scale[k] - lower[k] * a
        x[p + n] = b = x[p + n] * scale[k + m] - lower[k + m] * b
        p, k = p + n + n, k + m + m
        x[p] = c = x[p] * scale[k] - lower[k] * c
        x[p + n] = d = x[p + n] * scale[k + m] - lower[k + m] * d
    for line in range(uintp(4)):
        p = start + line * n + n - one
        x[p] -= beyond[base + line * m + n - one] * x[p - two]
    for i in range(n):
        p, k = start + n - one - i, base + n - one - i
        x[p] = a = x[p] - upper[k] * a
        x[p + n] = b = x[p + n] - upper[k + m] * b
        p, k = p + n + n, k + m + m
        x[p] = c = x[p] - upper[k] * c
        x[p + n] = d = x[p + n] - upper[k + m] * d
    for line in range(uintp(4)):
        p = start + line * n
        x[p] -= beyond[base + line * m] * x[p + two]


@kernel
def factor(
    lu: Array, factored: Array, bands: Array, shape: Indices, alike: bool, weight: float
) -> None:
    """Factorise I - weight A_axis, for every axis that `lu` has `factored` at another weight.

    If the lines along the last axis are all `alike`, the first few serve for them all.
    """
    size = bands.shape[2]
    for axis in range(shape.size):
        if factored[axis] == weight:
            continue
        factored[axis] = weight
        count, stride, out, band = shape[axis], _stride(shape, axis), lu[axis], bands[axis]
        if stride > 1:
            for first in range(0, size, count * stride):
                _factor_lines(out, band, weight, first, count, stride, stride, 1)
        else:
            for first in range(0, 1 if alike else size, count * LINES_AT_ONCE):
                lines = min(LINES_AT_ONCE, (size - first) // count)
                _factor_lines(out, band, weight, first, count, 1, lines, count)


@kernel
def solve(x: Array, lu: Array, shape: Indices, alike: bool) -> None:
    """x = P^-1 x, by a Thomas sweep along each axis in turn."""
    for axis in range(shape.size):
        count, stride, factors = shape[axis], _stride(shape, axis), lu[axis]
        if stride > 1:
            for first in range(0, x.size, count * stride):
                _solve_lines(x, factors, first, count, stride, stride, 1)
        else:
            odd = x.size // count % 4
            _solve_lines(x, factors, 0, count, 1, odd, count)
            for first in range(odd * count, x.size, 4 * count):
                _solve_four(x, factors, first, count, alike)


@kernel
def rebuild(bands: Array, corners: Array, factored: Array, tables: Tables, step: int) -> None:
    """Refresh the operator for one step, which outdates the factors of the spots' axes."""
    refresh(bands, corners, tables, step)
    factored[: len(tables.stencils)] = np.nan


@kernel
def march(
    values: Array,
    source: Array,
    lengths: Array,
    damped: NDArray[np.bool_],
    bands: Array,
    corners: Array,
    shape: Indices,
    alike: bool,
    weights: tuple[float, float, float, float],
    lu: Array,
    factored: Array,
    work: Array,
    tables: Tables | None,
) -> None:
    """Take the steps in place. `work[0]` is zero between steps."""
    theta, mixed, axial, carry = weights
    first, second = work[0], work[1]
    for step in range(lengths.size):
        if tables is not None:
            rebuild(bands, corners, factored, tables, step)
        dt = lengths[step]
        factor(lu, factored, bands, shape, alike, dt if damped[step] else theta * dt)
        if damped[step] and not source.size:
            apply(first, values, bands, corners, shape, dt, 0.0, alike)
            for p in range(values.size):
                values[p] += first[p]
                first[p] = 0.0
            solve(values, lu, shape, alike)
            continue
        for p in range(source.size):
            first[p] = dt * source[p]
        apply(first, values, bands, corners, shape, dt, dt, alike)
        if damped[step] or mixed == 0:
            solve(first, lu, shape, alike)
            for p in range(values.size):
                values[p] += first[p]
                first[p] = 0.0
            continue
        for p in range(values.size):
            second[p] = first[p]
        solve(first, lu, shape, alike)
        if carry != 0:
            for p in range(values.size):
                second[p] -= carry * first[p]
        apply(second, first, bands, corners, shape, mixed * dt, axial * dt, alike)
        solve(second, lu, shape, alike)
        for p in range(values.size):
            values[p] += carry * first[p] + second[p]
            first[p] = 0.0
