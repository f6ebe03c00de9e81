"""The pricing equation on a grid: dV/d(time to maturity) = A V, from the model's coefficients."""

import math
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pricing_core import InputError, Model
from pricing_core.arrays import Array, Field
from pricing_core.compiled import kernel
from solvers.mesh.grid import Grid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LOWER, DIAGONAL, UPPER, BEYOND = range(4)
_CONVECTIONS = {"central": 0, "upwind": 1, "fitted": 2}


class Operator:
    """A = one tridiagonal part for each axis + one four-corner stencil for each pair of axes.

    At the end of an axis the second and mixed derivatives are dropped. That is the far field of a
    price linear in the spot, and the model's own equation where its diffusion vanishes.

    Attributes:
        bands: [axis, band, node]. `BEYOND` is the weight of the second neighbour in an end row,
            which keeps the one-sided slope second order. The first axis carries the discounting.
        corners: [pair, node], the weight of V(+,+) - V(+,-) - V(-,+) + V(-,-).
        version: Goes up whenever the bands change.
    """

    def __init__(
        self, model: Model, grid: Grid, convection: str, held: list[tuple[int, int]]
    ) -> None:
        """`held` lists the (axis, end) faces where the value is given, and so A is zero."""
        self.model, self.grid, self.held = model, grid, held
        self.shape = np.array(grid.shape)
        self.pairs = list(combinations(range(len(grid.shape)), 2))
        self.bands = np.zeros((len(grid.shape), 4, grid.size))
        self.corners = np.zeros((len(self.pairs), grid.size))
        self.version = 0
        self._convection = _CONVECTIONS[convection]
        self._built: dict[object, tuple[Array, ...]] = {}

    def move_to(self, time: float) -> None:
        """Take the coefficients at `time`, and rebuild only the parts that they change."""
        model, grid = self.model, self.grid
        if self._built and not model.time_dependent:
            return
        # An axis moves only if the model is proportional to that spot, so today's nodes serve.
        state = grid.state(0.0)
        drift, diffusion, discount = model.coefficients(time, *state)
        jumps = model.jumps
        decay = _cube(discount + jumps.intensity if jumps else discount)
        noises = [_cube(field) for field in diffusion]
        shape = (1,) * (3 - len(grid.shape)) + grid.shape
        for index, axis in enumerate(grid.axes):
            flow = _cube(drift[index] - axis.growth * state[index] if axis.growth else drift[index])
            fields = flow, noises[index], decay if index == 0 else np.zeros((1, 1, 1))
            if self._changed(index, fields):
                self.version += 1
                place, curved = index + 3 - len(grid.shape), axis.kind != "spot"
                line, bands = grid.nodes[index], self.bands[index]
                if not _fill(bands, shape, place, line, *fields, self._convection, curved):
                    raise InputError(
                        f"{model.name} has a drift or diffusion that is not finite for some "
                        f"{axis.name} from {line[0]:g} to {line[-1]:g} at time {time:g}; "
                        "define it there, or set limits"
                    )
        for pair, (a, b) in enumerate(self.pairs):
            if self._changed((a, b), (noises[a], noises[b])):
                first, second = (diffusion[i] * _slope_weight(state[i]) for i in (a, b))
                self.corners[pair] = grid.flat(model.correlation_matrix[a, b] * first * second)
        for index, end in self.held:
            grid.face(self.bands, index, end)[...] = 0
            grid.face(self.corners, index, end)[...] = 0

    def _changed(self, part: object, fields: tuple[Array, ...]) -> bool:
        before, self._built[part] = self._built.get(part), fields
        return before is None or not all(map(np.array_equal, before, fields))

    def matrix(self) -> "csr_array":
        """A as one sparse matrix."""
        from scipy.sparse import diags_array

        size, shape = self.grid.size, self.grid.shape
        strides = [math.prod(shape[i + 1 :]) for i in range(len(shape))]
        diagonals: dict[int, Array] = {}

        def add(offset: int, weights: Array) -> None:
            diagonals[offset] = diagonals.get(offset, 0) + weights

        for index, (bands, stride) in enumerate(zip(self.bands, strides, strict=True)):
            for band, offset in ((LOWER, -stride), (DIAGONAL, 0), (UPPER, stride)):
                add(offset, bands[band])
            at_low_end = np.arange(size) // stride % shape[index] == 0
            add(2 * stride, bands[BEYOND] * at_low_end)
            add(-2 * stride, bands[BEYOND] * ~at_low_end)
        for weights, (a, b) in zip(self.corners, self.pairs, strict=True):
            for i, j in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
                add(i * strides[a] + j * strides[b], i * j * weights)
        rows = [w[: size - k] if k >= 0 else w[-k:] for k, w in diagonals.items()]
        return diags_array(rows, offsets=list(diagonals), format="csr")

    def largest_explicit_step(self) -> float:
        """The longest forward-Euler step that no Fourier mode grows under, coefficients frozen."""
        lower, diagonal, upper = (self.bands[:, band] for band in (LOWER, DIAGONAL, UPPER))
        fastest = np.max(-diagonal.sum(axis=0))
        # Central convection needs diffusion to hold it: dt drift^2 <= diffusion^2. A mode that
        # breaks this by less than a rate of 1 a year is let through, since so may the price grow.
        inside: NDArray[np.bool_] = (lower * upper < 0) & (self.bands[:, BEYOND] == 0)
        winds = np.where(inside, (upper - lower) ** 2 / (np.abs(upper + lower) + 2), 0)
        return float(1 / max(fastest, np.max(winds.sum(axis=0)), 1e-12))


def _cube(field: Field) -> Array:
    return np.array(field, dtype=float, order="C", ndmin=3)


def _slope_weight(nodes: Array) -> Array:
    """1 / (the gap between a node's two neighbours), and 0 at the ends."""
    line, weight = nodes.ravel(), np.zeros(nodes.size)
    weight[1:-1] = 1 / (line[2:] - line[:-2])
    return weight.reshape(nodes.shape)


@kernel
def _inner_row(
    below: float, above: float, drift: float, half_variance: float, convection: int
) -> tuple[float, float]:
    """The weights of the two neighbours, `below` and `above` away."""
    left, right = 1 / (below * (below + above)), 1 / (above * (below + above))
    if convection == 1:
        return (
            2 * half_variance * left + max(-drift, 0.0) / below,
            2 * half_variance * right + max(drift, 0.0) / above,
        )
    if convection == 2 and drift != 0:
        # Il'in's fitting: just enough diffusion that neither weight can be negative.
        wind = abs(drift) * (above if drift > 0 else below) / 2
        half_variance = wind / math.tanh(wind / half_variance)
    return (2 * half_variance - drift * above) * left, (2 * half_variance + drift * below) * right


@kernel
def _end_row(near: float, far: float, drift: float, curved: bool) -> tuple[float, float]:
    """The weights of the two nearest nodes, at signed distances `near` and `far`."""
    if curved and drift * near > 0:
        return drift * far / (near * (far - near)), -drift * near / (far * (far - near))
    return drift / near, 0.0


@kernel
def _at(field: Array, i: int, j: int, k: int) -> float:
    a, b, c = field.shape
    value: float = field[min(i, a - 1), min(j, b - 1), min(k, c - 1)]
    return value


@kernel
def _fill(
    bands: Array,
    shape: tuple[int, ...],
    axis: int,
    x: Array,
    drift: Array,
    diffusion: Array,
    decay: Array,
    convection: int,
    curved: bool,
) -> bool:
    """Write one axis's bands, and say whether they are all finite."""
    node, last, total = 0, x.size - 1, 0.0
    for i in range(shape[0]):
        for j in range(shape[1]):
            for k in range(shape[2]):
                n = i if axis == 0 else j if axis == 1 else k
                flow = _at(drift, i, j, k)
                lower = upper = beyond = 0.0
                if n == 0:
                    upper, beyond = _end_row(x[1] - x[0], x[2] - x[0], flow, curved)
                elif n == last:
                    lower, beyond = _end_row(x[n - 1] - x[n], x[n - 2] - x[n], flow, curved)
                else:
                    half = _at(diffusion, i, j, k) ** 2 / 2
                    below, above = x[n] - x[n - 1], x[n + 1] - x[n]
                    lower, upper = _inner_row(below, above, flow, half, convection)
                diagonal = -lower - upper - beyond - _at(decay, i, j, k)
                bands[LOWER, node], bands[DIAGONAL, node] = lower, diagonal
                bands[UPPER, node] = upper
                if n == 0 or n == last:
                    bands[BEYOND, node] = beyond
                total += diagonal
                node += 1
    return math.isfinite(total)
