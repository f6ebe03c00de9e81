"""The joint masses of X and a variance y on a grid, [x, y], and one step of their equation.

The step is the modified Craig-Sneyd scheme of `solvers.schemes.sweeps`, on the transpose of the
pricing operator. So no mass is lost, and the means of X and of y stay at 1.
"""

import numpy as np

from pricing_core.arrays import Array
from solvers.forward.dupire import second_differences
from solvers.mesh.interpolation import resample
from solvers.operators.stencils import DIAGONAL, LOWER, UPPER
from solvers.schemes import sweeps

_THETA = 1 / 3


class Density:
    """It starts with all its mass at X = 1 and y = 1.

    Args:
        nodes, levels: The nodes of X, and those of y.
    """

    def __init__(self, nodes: Array, levels: Array, correlation: float) -> None:
        self.levels, self._correlation = levels, correlation
        self.masses: Array = np.zeros((nodes.size, levels.size))
        self.masses[np.abs(nodes - 1).argmin(), np.abs(levels - 1).argmin()] = 1.0
        self._lay_out(nodes)

    def set_variance(self, reversion: float, spread: float) -> None:
        """From now on dy = reversion (1 - y) dt + sqrt(spread y) dW."""
        y, gaps = self.levels, np.diff(self.levels)
        drift, rates = reversion * (1 - y), np.zeros((2, y.size))
        both = gaps[1:] + gaps[:-1]
        rates[0, 1:-1] = (spread * y[1:-1] - drift[1:-1] * gaps[1:]) / (gaps[:-1] * both)
        rates[1, 1:-1] = (spread * y[1:-1] + drift[1:-1] * gaps[:-1]) / (gaps[1:] * both)
        rates[1, 0], rates[0, -1] = drift[0] / gaps[0], -drift[-1] / gaps[-1]
        self._bands[1, :3], self._factored[1] = _transposed(rates)[:, None], np.nan
        self._mixed = self._correlation * np.sqrt(spread) * y * _over_gaps(y)

    def step(self, masses: Array, dt: float, multipliers: Array, damped: bool) -> None:
        """Take one step from `masses`, in which the variance of X is `multipliers` times y."""
        of_x = _transposed(self._curvature * multipliers)
        np.multiply(of_x[:, :, None], self.levels, out=self._bands[0, :3])
        bands, self._factored[0] = self._bands.reshape(2, 4, -1), np.nan
        corners = np.outer(self._slopes * np.sqrt(multipliers), self._mixed).ravel()
        weight = dt if damped else _THETA * dt
        sweeps.factor(self._factors, self._factored, bands, self._shape, True, weight)

        def add(out: Array, values: Array, mixed: float, axial: float) -> Array:
            sweeps.apply(out, values, bands, self._ones, self._shape, 0.0, axial * dt)
            sweeps.apply(out, corners * values, bands, self._ones, self._shape, mixed * dt, 0.0)
            return out

        def solved(right: Array) -> Array:
            sweeps.solve(right, self._factors, self._shape, True)
            return right

        if damped:
            self.masses = solved(add(masses.flatten(), masses.ravel(), 1.0, 0.0)).reshape(
                masses.shape
            )
        else:
            change = add(np.zeros(masses.size), masses.ravel(), 1.0, 1.0)
            change = solved(add(change, solved(change.copy()), 1 / 2, 1 / 2 - _THETA))
            self.masses = masses + change.reshape(masses.shape)

    def move(self, nodes: Array, ratio: float = 1.0) -> None:
        """Go over to other nodes, with each mass moved from x to 1 + ratio (x - 1)."""
        # The masses below each edge are interpolated, as moving the nodes' own would leave ripples.
        edges = _edges(self.nodes)
        below = np.vstack([np.zeros(self.levels.size), self.masses.cumsum(axis=0)])
        sources = (1 + (_edges(nodes) - 1) / ratio).clip(edges[0], edges[-1])
        sources[[0, -1]] = edges[[0, -1]]
        self.masses = np.diff(resample(below, 0, edges, sources), axis=0)
        self._lay_out(nodes)

    def _lay_out(self, nodes: Array) -> None:
        self.nodes, self._curvature = nodes, second_differences(nodes)
        self._slopes, self._shape = nodes * _over_gaps(nodes), np.array(self.masses.shape)
        self._bands = np.zeros((2, 4, *self.masses.shape))
        self._factors, self._factored = np.empty((2, 4, self.masses.size)), np.full(2, np.nan)
        self._ones = np.ones((1, self.masses.size))


def _edges(nodes: Array) -> Array:
    return np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])


def _over_gaps(nodes: Array) -> Array:
    """1 over the gap between each node's neighbours; 0 at the ends."""
    return np.pad(1 / (nodes[2:] - nodes[:-2]), 1)


def _transposed(rates: Array) -> Array:
    """The bands that move masses, from each node's rates of moving [down and up, node]."""
    bands = np.zeros((3, rates.shape[1]))
    bands[LOWER, 1:], bands[UPPER, :-1] = rates[1, :-1], rates[0, 1:]
    bands[DIAGONAL] = -rates.sum(axis=0)
    return bands
