"""Where the nodes go in x, y and z, and the way back to spot, variance and rate."""

import math
from dataclasses import replace

import numpy as np

from pricing_core import Contract, Model
from pricing_core.arrays import Array
from solvers.mesh.axis import Focus
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import resample
from solvers.mesh.reach import Life, drivers
from solvers.three_level.lattice import Lattice
from solvers.three_level.transform import Dynamics, bend

_WIDTH = 4
"""Nodes under the polynomials that lead back, whose error is then two orders below the scheme's."""
_DEVIATIONS_TO_ZERO = 5.0
_DEVIATIONS_IN_REACH = 3.0


class Frame:
    """A mesh in x, y and z that covers `grid`, with as many nodes across each direction.

    Attributes:
        spots: The spot of each column. They stop short of 0, where x is infinite.
        variances, rates: Where the result is given: the grid's nodes, with today's among them.
    """

    def __init__(self, model: Model, contract: Contract, grid: Grid) -> None:
        self._dynamics, self._grid = Dynamics.of(model), grid
        heston = self._dynamics.heston
        self._uniform = not grid.axes[0].foci
        self._variance, self._rate = drivers(model, Life.of(model, contract.maturity, ())).values()
        self._deviation = math.sqrt(self._variance.stressed * contract.maturity)
        self.spots = self._spots(contract)
        # Counting x from today's spot moves the origin of y, and nothing else.
        x = heston.vol_of_vol * np.log(self.spots / (model.spots[0] or self.spots[0]))
        variance = grid.axes[1]
        self.lattice = Lattice(x, self._y(x), heston.correlation, variance.low, variance.high)
        self.z = self._z()
        self.variances, self.rates = (_pinned(grid.nodes[i], grid.axes[i].start) for i in (1, 2))

    def remoteness(self) -> Array:
        """For each node of the plane: 0 if the variance can go there, and rising to 1 beyond."""
        today, inflow, reversion = self._dynamics.heston[:3]
        usual = np.sqrt(
            [today, self._variance.mean, inflow / reversion if reversion > 0 else today]
        )
        margin = _DEVIATIONS_IN_REACH * self._variance.deviation
        roots = np.sqrt(self.lattice.variance)
        beyond = np.maximum(usual.min() - roots, roots - usual.max()) - margin
        return np.asarray(np.clip(beyond / (roots.max() / 15), 0, 1))

    def restore(self, values: Array) -> Array:
        """[column, variance, rate], from [node of the plane, z]."""
        lattice, variances, rates = self.lattice, self.variances, self.rates
        offsets = bend(self._dynamics) * np.sqrt(lattice.variance)
        # The rate comes first: the price is smooth in v at constant r, and not at constant z.
        lines = zip(values, offsets, strict=True)
        by_rate = np.array([resample(line, 0, self.z, rates - o, _WIDTH) for line, o in lines])
        columns = map(lattice.spaced, range(self.spots.size))
        return np.array([_across(by_rate[n], lattice.variance[n], variances) for n in columns])

    def _spots(self, contract: Contract) -> Array:
        axis, count = self._grid.axes[0], self._grid.shape[0]
        if axis.low > 0 and not self._uniform:
            return self._grid.nodes[0]
        if axis.low == 0:
            marks = axis.start, axis.high, *contract.kinks, *contract.discontinuities
            least = min(mark for mark in marks if mark > 0)
            depth = _DEVIATIONS_TO_ZERO * self._deviation + math.log(2)
            axis = replace(axis, start=axis.start or least, low=least * math.exp(-depth), shift=0.0)
        return np.geomspace(axis.low, axis.high, count) if self._uniform else axis.nodes(count - 1)

    def _y(self, x: Array) -> Array:
        """Today's state is a node, and today's column has as many intervals as the grid."""
        heston, axis, reach = self._dynamics.heston, self._grid.axes[1], self._variance
        # Nodes crowd toward low variances, where z bends most and prices change fastest.
        centre = 0.8 * min(axis.start, reach.mean)
        width = 0.6 * math.hypot(
            2 * math.sqrt(reach.mean) * reach.deviation,
            heston.correlation * heston.vol_of_vol * self._deviation,
            axis.start - reach.mean,
            (axis.high - axis.low) / 20,
        )
        onto, back = (np.positive, np.positive) if self._uniform else (np.arcsinh, np.sinh)
        shear = heston.correlation * x
        marks = axis.low - shear.max(), axis.low, axis.start, axis.high, axis.high - shear.min()
        bottom, low, today, high, top = onto((np.array(marks) - centre) / width)
        step = (high - low) / (self._grid.shape[1] - 1)
        counts = np.arange(math.floor((bottom - today) / step), math.ceil((top - today) / step) + 1)
        return np.asarray(centre + width * back(today + step * counts))

    def _z(self) -> Array:
        c, (_, variance, rate) = bend(self._dynamics), self._grid.axes
        offsets = c * np.sqrt([variance.low, variance.high])
        today = rate.start - c * math.sqrt(variance.start)
        usual = self._rate.mean - c * math.sqrt(self._variance.mean)
        focus = Focus((today + usual) / 2, math.hypot(rate.spread, today - usual))
        return replace(
            rate,
            start=today,
            low=rate.low - offsets.max(),
            high=rate.high - offsets.min(),
            foci=() if self._uniform else (focus,),
        ).nodes(self._grid.shape[2] - 1)


def _pinned(nodes: Array, today: float) -> Array:
    """Today's price is then interpolated once, from the nodes nearest to it."""
    pinned = nodes.copy()
    if nodes[0] < today < nodes[-1]:
        pinned[1 + np.abs(nodes[1:-1] - today).argmin()] = today
    return pinned


def _across(values: Array, nodes: Array, points: Array) -> Array:
    """Interpolate by way of the midpoints, where an error that alternates in sign cancels."""
    between = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
    return resample(resample(values, 0, nodes, between, _WIDTH), 0, between, points, _WIDTH)
