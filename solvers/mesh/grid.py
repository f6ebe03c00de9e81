"""A tensor product of axes, cut into nodes."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.arrays import Array
from solvers.mesh.axis import MeshAxis


class Grid:
    """Values on a grid are flat arrays in C order, so the last axis varies fastest."""

    def __init__(self, axes: Sequence[MeshAxis], nodes: Sequence[Array]) -> None:
        self.axes, self.nodes = tuple(axes), tuple(nodes)
        self.shape = tuple(line.size for line in nodes)
        self.size = math.prod(self.shape)
        self.assets = sum(axis.kind == "spot" for axis in axes)

    @property
    def walls(self) -> list[tuple[int, int]]:
        """The (axis, end) of each face that is a barrier."""
        return [
            (i, end) for i, axis in enumerate(self.axes) for end in (0, -1) if axis.dirichlet[end]
        ]

    def positions(self, index: int, time: float) -> Array:
        """Where the nodes of one axis are at `time`."""
        growth = time and self.axes[index].growth.total(time)
        return self.nodes[index] * math.exp(growth) if growth else self.nodes[index]

    def state(self, time: float) -> tuple[Array, ...]:
        """Each factor's value at the nodes, shaped to broadcast against the others."""
        count = len(self.shape)
        if count == 1:
            return (self.positions(0, time),)
        return tuple(
            self.positions(i, time).reshape((1,) * i + (-1,) + (1,) * (count - i - 1))
            for i in range(count)
        )

    def flat(self, field: Array | float) -> Array:
        """A field that broadcasts over the grid, with an entry of its own for every node."""
        values = np.empty(self.shape)
        values[...] = field
        return values.ravel()

    def face(self, values: Array, index: int, end: int) -> Array:
        """A view of the values at the low (0) or high (-1) end of one axis."""
        ends = slice(0, 1) if end == 0 else slice(-1, None)
        shaped = values.reshape(*values.shape[:-1], *self.shape)
        return shaped[(..., ends, *[slice(None)] * (len(self.shape) - index - 1))]
