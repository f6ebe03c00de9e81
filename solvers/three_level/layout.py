"""Where the nodes go in x, y and z, and the way back to spot, variance and rate."""

import math
from dataclasses import replace

import numpy as np

from pricing_core import HestonHullWhite
from pricing_core.arrays import Array
from solvers.interpolation import resample
from solvers.mesh.axis import Focus
from solvers.mesh.grid import Grid
from solvers.mesh.reach import drivers
from solvers.three_level.lattice import Lattice
from solvers.three_level.transform import bend

_WIDTH = 6
"""Nodes under the polynomials that lead back, so that they add nothing to the scheme's error."""
_DEVIATIONS_TO_ZERO = 6.0


class Layout:
    """A mesh in x, y and z that covers `grid`, with as many nodes across each direction.

    Attributes:
        spots: The spot of each column. A spot of 0, where x is infinite, has none.
    """

    def __init__(self, model: HestonHullWhite, horizon: float, grid: Grid) -> None:
        self._model, self._grid = model, grid
        self._uniform = not grid.axes[0].foci
        self._variance, self._rate = drivers(model, horizon).values()
        self._deviation = math.sqrt(self._variance.stressed * horizon)
        self.spots = self._spots()
        # Counting x from the middle of the mesh moves the origin of y, and nothing else.
        x = model.vol_of_vol * np.log(self.spots / (model.spot or np.median(self.spots)))
        _, variance, _ = grid.axes
        self.lattice = Lattice(x, self._y(x), model.correlation, variance.low, variance.high)
        self.z = self._z()

    def restore(self, values: Array) -> Array:
        """[column, the grid's variance, the grid's rate], from [node of the plane, z]."""
        lattice, (_, variances, rates) = self.lattice, self._grid.nodes
        offsets = bend(self._model) * np.sqrt(lattice.variance)
        # The price is smooth in v at constant r. At constant z it goes like sqrt(v).
        by_rate = np.array(
            [
                resample(line, 0, self.z, rates - offset, _WIDTH)
                for line, offset in zip(values, offsets, strict=True)
            ]
        )
        columns = map(lattice.spaced, range(self.spots.size))
        return np.array([_across(by_rate[n], lattice.variance[n], variances) for n in columns])

    def remoteness(self) -> Array:
        roots = np.sqrt([self._model.variance, self._variance.mean, self._model.long_variance])
        root, margin = np.sqrt(self.lattice.variance), TUNE["m"] * self._variance.deviation
        low, high = roots.min() - margin, roots.max() + margin
        beyond = np.maximum(low - root, root - high) / (TUNE["r"] * roots[1])
        return np.clip(beyond, 0, 1)

    def _spots(self) -> Array:
        axis, nodes = self._grid.axes[0], self._grid.nodes[0]
        if axis.low > 0:
            return np.geomspace(axis.low, axis.high, nodes.size) if self._uniform else nodes
        lowest = (axis.start or axis.spread) * math.exp(-_DEVIATIONS_TO_ZERO * self._deviation) / 2
        if self._uniform:
            return np.geomspace(lowest, axis.high, nodes.size - 1)
        return replace(axis, low=lowest, shift=0.0, start=axis.start or lowest).nodes(
            nodes.size - 2
        )

    def _y(self, x: Array) -> Array:
        """Today's state is a node, and today's column has as many intervals as the grid."""
        model, axis, reach = self._model, self._grid.axes[1], self._variance
        width = (
            math.hypot(
                2 * math.sqrt(reach.mean) * reach.deviation,
                model.correlation * model.vol_of_vol * self._deviation,
                axis.start - reach.mean,
                (axis.high - axis.low) / 20,
            )
            * TUNE["y"]
        )
        centre = (axis.start + reach.mean) / 2 * TUNE["yc"]
        onto, back = (np.positive, np.positive) if self._uniform else (np.arcsinh, np.sinh)
        sheared = model.correlation * x
        ends = axis.low - sheared.max(), axis.low, axis.start, axis.high, axis.high - sheared.min()
        bottom, low, today, high, top = onto((np.array(ends) - centre) / width)
        step = (high - low) / (self._grid.shape[1] - 1)
        counts = np.arange(math.floor((bottom - today) / step), math.ceil((top - today) / step) + 1)
        return np.asarray(centre + width * back(today + step * counts))

    def _z(self) -> Array:
        c, (_, variance, rate) = bend(self._model), self._grid.axes
        offsets = c * np.sqrt([variance.low, variance.high])
        today = rate.start - c * math.sqrt(variance.start)
        usual = self._rate.mean - c * math.sqrt(self._variance.mean)
        width = math.hypot(rate.spread, today - usual) * TUNE["z"]
        return replace(
            rate,
            start=today,
            low=rate.low - offsets.max(),
            high=rate.high - offsets.min(),
            foci=() if self._uniform else (Focus((today + usual) / 2, width),),
        ).nodes(self._grid.shape[2] - 1)


def _across(values: Array, nodes: Array, points: Array) -> Array:
    """Interpolate by way of the midpoints, where an error that alternates in sign cancels."""
    between = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
    return resample(resample(values, 0, nodes, between, TUNE["w"]), 0, between, points, TUNE["w"])


TUNE = {"w": 6, "y": 0.6, "yc": 0.4, "z": 1.0, "m": 3, "r": 0.1}
