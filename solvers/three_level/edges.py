"""The drift of the variance on the lattice's two edges, taken in the original variables."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from pricing_core.arrays import Array
from solvers.mesh.interpolation import resample
from solvers.three_level.lattice import Lattice


def convection(
    lattice: Lattice, z: Array, offsets: Array, drift: Array
) -> tuple[csr_array, csr_array]:
    """`drift` times the one-sided slope in v at constant r = z + offset, in two parts.

    The first is that slope at constant z, and acts within the plane. The second has a row for each
    edge node and z, and adds what it takes to read the inner nodes at the edge's r instead.
    """
    edges, inner, weights = np.array(_stencils(lattice, drift)).reshape(-1, 3).T
    edges, inner, size = edges.astype(int), inner.astype(int), lattice.size
    in_plane = csr_array((weights, (edges, inner)), shape=(size, size))
    in_plane -= csr_array((weights, (edges, edges)), shape=(size, size))

    wanted = np.clip(z + (offsets[edges] - offsets[inner])[:, None], z[0], z[-1])
    same = np.eye(z.size)
    moved = coo_array(resample(same, 0, z, wanted.ravel()) - np.tile(same, (edges.size, 1)))
    pair, level = np.divmod(moved.row, z.size)
    place = np.cumsum(lattice.on_edge) - 1
    rows, columns = place[edges[pair]] * z.size + level, inner[pair] * z.size + moved.col
    shape = (place[-1] + 1) * z.size, size * z.size
    return in_plane, csr_array((weights[pair] * moved.data, (rows, columns)), shape=shape)


def _stencils(lattice: Lattice, drift: Array) -> list[tuple[int, int, float]]:
    """(edge node, inner node, the weight of the difference of their values)."""
    stencils = []
    for column in range(1, lattice.x.size - 1):
        nodes = lattice.spaced(column)
        for edge, *inner in (nodes[:3], nodes[:-4:-1]):
            distances = lattice.variance[inner] - lattice.variance[edge]
            # Nothing is known beyond an edge, so where the drift points there the slope is zero.
            if drift[edge] * distances[0] > 0:
                weights = drift[edge] * _one_sided(distances)
                stencils += [(edge, *pair) for pair in zip(inner, weights, strict=True)]
    return stencils


def _one_sided(distances: Array) -> Array:
    """The weights of V(distance) - V(0) in the slope at 0, for one or two distances."""
    if distances.size == 1:
        return 1 / distances
    return np.asarray(distances[::-1] / (distances * (distances[::-1] - distances)))
