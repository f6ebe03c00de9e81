"""The pricing equation on a grid: dV/d(time to maturity) = A V, from the model's coefficients.

    A = sum_i (drift_i d_i + diffusion_i^2 d_ii / 2)
        + sum_(i<j) correlation_ij diffusion_i diffusion_j d_ij - discount rate - jump intensity

`stencils` has the differences. Values are [node], in C order.
"""

import math
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pricing_core import InputError, Model
from pricing_core.arrays import Array, Field
from pricing_core.market import curves_of
from solvers.mesh.grid import Grid
from solvers.operators.stencils import (
    BEYOND,
    CONVECTIONS,
    DIAGONAL,
    LOWER,
    UPPER,
    fill_axis,
    scale_corners,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Operator:
    """A = one tridiagonal part for each axis + one four-corner stencil for each pair of axes.

    At the end of an axis the second and mixed derivatives are dropped. That is the far field of a
    price linear in the spot, and the model's own equation where its diffusion vanishes.

    Attributes:
        bands: [axis, band, node]. `BEYOND` is the weight of the second neighbour in an end row,
            which keeps the one-sided slope second order. The first axis carries the discounting.
        corners: [pair, node], the weight of V(+,+) - V(+,-) - V(-,+) + V(-,-).
        alike: Whether every line along the last axis has the same bands, as a variance's has.
        versions: For each axis, how often its bands have been built.
        tables: If not None, what a compiled march is to rebuild it from at each step.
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
        self.alike, self.versions = False, [0] * len(grid.shape)
        self.tables: Any = None
        self._convection = CONVECTIONS[convection]
        self._built: dict[int, list[bytes | float]] = {}
        self._varies = model.time_dependent or bool(curves_of(model))
        self._intensity = model.jumps.intensity if model.jumps else 0.0
        # An axis moves only if the model is proportional to that spot, so today's nodes serve.
        self._state = grid.state(0.0)
        self._padding, self._cubic_shape = 3 - len(grid.shape), (1, 1, *grid.shape)[-3:]

    def move_to(self, time: float) -> None:
        """Take the coefficients at `time`, and rebuild only the parts that they change."""
        if self.versions[0] and not self._varies:
            return
        drift, diffusion, discount = self.model.coefficients(time, *self._state)
        for index, axis in enumerate(self.grid.axes):
            growth = axis.growth.rate(time)
            velocity = drift[index] - growth * self._state[index] if growth else drift[index]
            fields = velocity, diffusion[index], 0.0 if index else discount + self._intensity
            if not self._varies or self._changed(index, *fields):
                self._build_axis(index, *map(cube, fields))
        if self.pairs and (not self._varies or self._changed(-1, *diffusion)):
            self._build_corners(diffusion)
        for index, end in self.dirichlet:
            self.grid.face(self.bands, index, end)[...] = 0
            self.grid.face(self.corners, index, end)[...] = 0

    def _changed(self, part: int, *fields: Field) -> bool:
        now = [field.tobytes() if isinstance(field, np.ndarray) else field for field in fields]
        before, self._built[part] = self._built.get(part), now
        return before != now

    def _build_axis(self, index: int, drift: Array, diffusion: Array, discount_rate: Array) -> None:
        self.versions[index] += 1
        axis, line, place = self.grid.axes[index], self.grid.nodes[index], self._padding + index
        if place == 2:
            lone = drift.shape[:2] == diffusion.shape[:2] == discount_rate.shape[:2] == (1, 1)
            self.alike = lone and not self.dirichlet
        terms = drift, diffusion, discount_rate, self._convection, axis.kind != "spot"
        if not fill_axis(self.bands[index], self._cubic_shape, place, line, *terms, axis.unreached):
            raise InputError(
                f"{self.model.name} has a drift or diffusion that is not finite for some "
                f"{axis.name} from {line[0]:g} to {line[-1]:g}; define it there, or set limits"
            )

    def _build_corners(self, diffusion: tuple[Field, ...]) -> None:
        correlation, shape = self.model.correlation_matrix, self._cubic_shape
        for pair, (a, b) in enumerate(self.pairs):
            corners = self.corners[pair]
            corners.fill(correlation[a, b])
            for i in (a, b):
                line, place = self.grid.nodes[i], self._padding + i
                scale_corners(corners, shape, place, line, cube(diffusion[i]))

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


def cube(field: Field) -> Array:
    """A coefficient with the three axes that the stencils take."""
    return np.array(field, dtype=float, order="C", ndmin=3)
