"""The (x, y) plane: a rectangular lattice, cut off along two slanted lines of constant variance."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from pricing_core.arrays import Array, Indices
from solvers.mesh.interpolation import resample

_ON_THE_EDGE = 1e-6
"""A lattice point nearer to an edge than this share of the range is that edge's node."""


class Lattice:
    """The points of `x` by `y` whose variance y + slant x is between `low` and `high`.

    Nodes are numbered column by column. Each column starts and ends with a node of its own on an
    edge, so an arm of the stencil that would leave the strip is shortened to end there.

    Attributes:
        column, variance: Of each node.
        first, last: Each column's nodes on the low and the high edge.
        on_edge: Whether a node is one of those.
        free: Whether a node is solved for. The two outermost columns are given.
    """

    def __init__(self, x: Array, y: Array, slant: float, low: float, high: float) -> None:
        self.x, self._slant = x, slant
        variances, margin = y + slant * x[:, None], _ON_THE_EDGE * (high - low)
        padded = np.column_stack([np.full(x.size, low), variances, np.full(x.size, high)])
        kept = (padded > low + margin) & (padded < high - margin)
        kept[:, [0, -1]] = True
        self.column, self._row = np.nonzero(kept)
        self.variance: Array = padded[kept]
        self.size = self.variance.size
        self._number = np.full(kept.shape, -1)
        self._number[kept] = np.arange(self.size)
        self.first, self.last = self._number[:, 0], self._number[:, -1]
        self.on_edge = (self._row == 0) | (self._row == y.size + 1)
        self.free = (self.column > 0) & (self.column < x.size - 1)

    @cached_property
    def along_x(self) -> tuple[csr_array, csr_array]:
        """First and second differences: at constant y inside, and along the edge on an edge."""
        nodes = np.flatnonzero(self.free)
        return self._central(nodes, self._sideways(nodes, -1), self._sideways(nodes, 1))

    @cached_property
    def along_y(self) -> tuple[csr_array, csr_array]:
        """First and second differences, with empty rows on the edges."""
        nodes = np.flatnonzero(self.free & ~self.on_edge)
        below, above = (
            (self._pick(nodes + side), np.abs(self.variance[nodes + side] - self.variance[nodes]))
            for side in (-1, 1)
        )
        return self._central(nodes, below, above)

    def spaced(self, column: int) -> Indices:
        """A column's nodes, without one so near to an edge that a polynomial would swing on it."""
        nodes = np.arange(self.first[column], self.last[column] + 1)
        gaps = np.diff(self.variance[nodes])
        if gaps.size < 2:
            return nodes
        crowded = [k for k, gap, next_ in ((1, *gaps[:2]), (-2, *gaps[:-3:-1])) if gap < next_ / 3]
        return np.delete(nodes, crowded)

    def _sideways(self, nodes: Indices, side: int) -> tuple[csr_array, Array]:
        """What gives the value at the end of each node's arm in x, and the arm's length."""
        column = self.column[nodes]
        neighbours = self._number[column + side, self._row[nodes]]
        arms = np.abs(self.x[column + side] - self.x[column])
        cut = np.flatnonzero(neighbours < 0)
        edge = self.last if self._slant * side > 0 else self.first
        to_edge = np.abs(self.variance[edge[0]] - self.variance[nodes[cut]])
        arms[cut] = np.minimum(arms[cut], to_edge / abs(self._slant))
        ends = self.x[column[cut]] + side * arms[cut]
        between = coo_array(resample(np.eye(self.x.size), 0, self.x, ends))
        on_edge = csr_array(
            (between.data, (cut[between.row], edge[between.col])), shape=(nodes.size, self.size)
        )
        return self._pick(neighbours) + on_edge, arms

    def _pick(self, nodes: Indices) -> csr_array:
        """The matrix that reads these nodes' values, and 0 for a node of -1."""
        rows = np.flatnonzero(nodes >= 0)
        return csr_array((np.ones(rows.size), (rows, nodes[rows])), shape=(nodes.size, self.size))

    def _central(
        self, nodes: Indices, before: tuple[csr_array, Array], after: tuple[csr_array, Array]
    ) -> tuple[csr_array, csr_array]:
        """The slope leaves out the middle node, whose weight would explode beside a short arm."""
        (left, left_arm), (right, right_arm), here = before, after, self._pick(nodes)
        spread = here.T @ diags_array(1 / (left_arm + right_arm))
        falling = diags_array(1 / left_arm) @ (here - left)
        rising = diags_array(1 / right_arm) @ (right - here)
        return csr_array(spread @ (right - left)), csr_array(2 * spread @ (rising - falling))
