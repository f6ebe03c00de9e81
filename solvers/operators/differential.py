"""The pricing equation on a grid: dV/d(time to maturity) = A V, from the model's coefficients.

    A = sum_i (drift_i d_i + diffusion_i^2 d_ii / 2)
        + sum_(i<j) correlation_ij diffusion_i diffusion_j d_ij - discount rate - jump intensity

The derivatives are three-point differences on uneven nodes, following in 't Hout and Foulon 2010,
"ADI finite difference schemes for option pricing in the Heston model with correlation". Values are
[node], in C order.
"""

import math
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pricing_core import InputError, Model
from pricing_core.arrays import Array, Field
from pricing_core.compiled import compile_with, kernel
from pricing_core.market import curves_of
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
        alike: Whether every line along the last axis has the same bands, as a variance's has.
        version: Goes up whenever the bands change.
    """

    def __init__(
        self, model: Model, grid: Grid, convection: str, dirichlet: list[tuple[int, int]]
    ) -> None:
        """`dirichlet` lists the (axis, end) faces where the value is given, and so A is zero."""
        self.model, self.grid, self.dirichlet = model, grid, dirichlet
        self.shape = np.array(grid.shape)
        self.pairs = list(combinations(range(len(grid.shape)), 2))
        self.bands = np.zeros((len(grid.shape), 4, grid.size))
        self.corners = np.zeros((len(self.pairs), grid.size))
        self.alike, self.version = False, 0
        self._convection = _CONVECTIONS[convection]
        self._built: dict[int, list[bytes | float]] = {}
        self._varies = model.time_dependent or bool(curves_of(model))
        self._intensity = model.jumps.intensity if model.jumps else 0.0
        # An axis moves only if the model is proportional to that spot, so today's nodes serve.
        self._state = grid.state(0.0)

    def move_to(self, time: float) -> None:
        """Take the coefficients at `time`, and rebuild only the parts that they change."""
        if self.version and not self._varies:
            return
        drift, diffusion, discount = self.model.coefficients(time, *self._state)
        for index, axis in enumerate(self.grid.axes):
            growth = axis.growth.rate(time)
            velocity = drift[index] - growth * self._state[index] if growth else drift[index]
            fields = velocity, diffusion[index], 0.0 if index else discount + self._intensity
            if self._changed(index, *fields):
                self._build_axis(index, *fields)
        if self.pairs and self._changed(-1, *diffusion):
            self._build_corners(diffusion)
        for index, end in self.dirichlet:
            self.grid.face(self.bands, index, end)[...] = 0
            self.grid.face(self.corners, index, end)[...] = 0

    def _changed(self, part: int, *fields: Field) -> bool:
        if not self._varies:
            return True  # it is built only once
        now = [field.tobytes() if isinstance(field, np.ndarray) else field for field in fields]
        before, self._built[part] = self._built.get(part), now
        return before != now

    def _build_axis(self, index: int, drift: Field, diffusion: Field, discount_rate: Field) -> None:
        self.version += 1
        axis, line, padding = self.grid.axes[index], self.grid.nodes[index], 3 - self.shape.size
        fields = _cube(drift), _cube(diffusion), _cube(discount_rate)
        if index == self.shape.size - 1:
            self.alike = not self.dirichlet and all(f.size == f.shape[-1] for f in fields)
        shape, curved = (1,) * padding + self.grid.shape, axis.kind != "spot"
        if not _fill(
            self.bands[index], shape, padding + index, line, *fields, self._convection, curved
        ):
            raise InputError(
                f"{self.model.name} has a drift or diffusion that is not finite for some "
                f"{axis.name} from {line[0]:g} to {line[-1]:g}; define it there, or set limits"
            )

    def _build_corners(self, diffusion: tuple[Field, ...]) -> None:
        weights = (_slope_weights(x.ravel()).reshape(x.shape) for x in self._state)
        scaled = [sigma * weight for sigma, weight in zip(diffusion, weights, strict=True)]
        correlation, shaped = (
            self.model.correlation_matrix,
            self.corners.reshape(-1, *self.grid.shape),
        )
        for pair, (a, b) in enumerate(self.pairs):
            np.multiply(correlation[a, b] * scaled[b], scaled[a], out=shaped[pair])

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
        convective = np.where(inside, (upper - lower) ** 2 / (np.abs(upper + lower) + 2), 0)
        return float(1 / max(fastest, np.max(convective.sum(axis=0)), 1e-12))


def _cube(field: Field) -> Array:
    return np.array(field, dtype=float, order="C", ndmin=3)


@kernel
def _slope_weights(x: Array) -> Array:
    """1 / (the gap between a node's two neighbours), and 0 at the ends."""
    weights = np.zeros(x.size)
    for n in range(1, x.size - 1):
        weights[n] = 1 / (x[n + 1] - x[n - 1])
    return weights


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
def _fill(
    bands: Array,
    shape: tuple[int, ...],
    axis: int,
    x: Array,
    drift: Array,
    diffusion: Array,
    discount_rate: Array,
    convection: int,
    curved: bool,
) -> bool:
    """Write one axis's bands, and say whether they are all finite. The fields broadcast."""
    last, total = x.size - 1, 0.0
    gaps = np.zeros((x.size, 4))
    for n in range(1, last):
        below, above = x[n] - x[n - 1], x[n + 1] - x[n]
        gaps[n, 0], gaps[n, 1] = below, above
        gaps[n, 2], gaps[n, 3] = 1 / (below * (below + above)), 1 / (above * (below + above))
    (a0, a1, a2), (b0, b1, b2), (c0, c1, c2) = drift.shape, diffusion.shape, discount_rate.shape
    node = 0
    for i in range(shape[0]):
        for j in range(shape[1]):
            for k in range(shape[2]):
                n = i if axis == 0 else j if axis == 1 else k
                velocity = drift[min(i, a0 - 1), min(j, a1 - 1), min(k, a2 - 1)]
                half = diffusion[min(i, b0 - 1), min(j, b1 - 1), min(k, b2 - 1)] ** 2 / 2
                discounting = discount_rate[min(i, c0 - 1), min(j, c1 - 1), min(k, c2 - 1)]
                if convection:
                    half = _extra_diffusion(gaps[n, 0], gaps[n, 1], velocity, half, convection == 2)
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
    return math.isfinite(total)
