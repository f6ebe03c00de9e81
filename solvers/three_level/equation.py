"""The transformed equation on the lattice: dV/d(time to maturity) = A V."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from pricing_core.arrays import Array
from solvers.three_level import edges, kernels
from solvers.three_level.lattice import Lattice
from solvers.three_level.transform import Dynamics, TransformedTerms, bend, reduced, transformed


class Equation:
    """Eleven points inside the strip: a node, two neighbours in each direction, four in (x, z).

    The edges carry the reduced equation in the original variables, as the drift of z is infinite
    at v = 0. Values are [node of the plane, z], and A is zero in the two outermost columns.

    Attributes:
        rates: The short rate at every node.
        plane: The part of A that acts within the (x, y) plane, at today's rate.
        bands: The part that acts along z alone: the weights of the neighbours below and above.
    """

    def __init__(self, dynamics: Dynamics, lattice: Lattice, z: Array, remoteness: Array) -> None:
        """`remoteness` is 0 at a node that the variance can reach, and rises to 1 beyond."""
        self._dynamics, self._lattice, self._z = dynamics, lattice, z
        offsets = bend(dynamics) * np.sqrt(lattice.variance)
        self.rates = z + offsets[:, None]
        self._excess = self.rates - dynamics.short_rate.start
        free = diags_array(lattice.free.astype(float))

        # L is linear in the rate, so two matrices give it at every z.
        terms = self._terms(dynamics.short_rate.start)
        per_rate = self._in_plane(self._terms(dynamics.short_rate.start + 1)) - self._in_plane(
            terms
        )
        plane = self._in_plane(self._absorbing(terms, remoteness))

        # L sqrt(v) by the same differences as L V. Their errors, which grow without bound toward
        # v = 0, then cancel, and a price that is linear in r is differenced exactly.
        carried = (plane @ offsets)[:, None] + self._excess * (per_rate @ offsets)[:, None]
        self._drift = free @ (-dynamics.short_rate.reversion * self.rates - carried)
        self._half_variance = free @ terms.zz
        self.bands = np.zeros((2, *self.rates.shape))

        inward, self._shifts = edges.convection(lattice, z, offsets, np.asarray(terms.y))
        self.plane = plane + inward - dynamics.short_rate.start * free
        mixed = diags_array(terms.xz) @ lattice.along_x[0]
        self._matrices = tuple(map(kernels.rows_of, (self.plane, per_rate - free, mixed)))

    def move_to(self, time: float) -> None:
        """Set the level that the rate reverts to, which is all that changes with time."""
        pull = np.where(
            self._lattice.free,
            self._dynamics.short_rate.reversion * self._dynamics.short_rate.level(time),
            0,
        )
        kernels.fill_bands(self.bands, self._z, self._drift, pull, self._half_variance)

    def apply(self, values: Array) -> Array:
        """The operator A applied to the values."""
        result = kernels.apply(values, self._matrices, self._excess, self.bands, self._z)
        result[self._lattice.on_edge] += (self._shifts @ values.ravel()).reshape(-1, self._z.size)
        return result

    def _terms(self, rate: float) -> TransformedTerms:
        volatility = np.sqrt(self._lattice.variance)
        edge, inside = (form(self._dynamics, volatility, rate) for form in (reduced, transformed))
        pairs = zip(edge, inside, strict=True)
        return TransformedTerms(*(np.where(self._lattice.on_edge, *pair) for pair in pairs))

    def _absorbing(self, terms: TransformedTerms, remoteness: Array) -> TransformedTerms:
        """Enough diffusion in y to make its differences upwind: next to v = 0, and out of reach.

        With a small vol of vol nothing else damps the sawtooth that central differences send back
        from an edge, and it would travel all the way to today's state.
        """
        variance = self._lattice.variance
        below, above = np.abs(np.diff(variance, prepend=1)), np.abs(np.diff(variance, append=0))
        beside_edge = np.clip(2 - (variance - variance[0]) / above, 0, 1)
        upwind = np.abs(terms.y) * np.where(terms.y > 0, below, above) / 2
        lacking = np.maximum(upwind - terms.yy, 0)
        return terms._replace(yy=terms.yy + np.maximum(remoteness, beside_edge) * lacking)

    def _in_plane(self, terms: TransformedTerms) -> csr_array:
        (x, xx), (y, yy) = self._lattice.along_x, self._lattice.along_y
        parts = (terms.x, x), (terms.xx, xx), (terms.y, y), (terms.yy, yy)
        return csr_array(sum(diags_array(factor) @ difference for factor, difference in parts))
