"""States and times besides today's, and what a solution is worth there.

A solve that has reached the time t holds the price at every state with t less to maturity, if
nothing in the model or the contract is tied to a date.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import read_lines, resample
from solvers.results.greeks import PROBES
from solvers.results.solution import GridSolution


class SamplePoints(NamedTuple):
    """`states` is [point, factor]. `times` count from today; `spreads` are as an axis has one."""

    states: Array
    times: Array
    spreads: Array


class GridSamples(NamedTuple):
    """The prices that one solve holds besides today's, each with an estimate of its error.

    Attributes:
        states: The value of each factor, as [sample, factor].
        prices: NaN where the mesh is too coarse for its error to be known.
        boundaries: The exercise boundary at that maturity and variance, or NaN.
        boundary_errors: How far that moved between the last two grids.
        deltas, gammas: In the first spot. They are NaN before today, where nothing has damped them.
    """

    states: Array
    maturities: Array
    prices: Array
    errors: Array
    boundaries: Array
    boundary_errors: Array
    deltas: Array
    gammas: Array

    @classmethod
    def none(cls, factors: int) -> "GridSamples":
        return cls(np.empty((0, factors)), *np.empty((len(cls._fields) - 1, 0)))

    def known(self) -> "GridSamples":
        return GridSamples(*(column[np.isfinite(self.prices)] for column in self))

    def less(self, other: "GridSamples") -> "GridSamples":
        """The difference from other samples at the same points. Their errors add."""
        signed = {n: getattr(self, n) - getattr(other, n) for n in ("prices", "deltas", "gammas")}
        return self._replace(errors=self.errors + other.errors, **signed)


def sample_prices(solution: GridSolution, points: SamplePoints) -> Array:
    """[point, probe, PRICE to DOUBT], along the first axis."""
    grid = solution.grid
    across, spots = _across(grid, points, 6), points.states[:, :1]
    probes = spots + points.spreads[:, None] * PROBES
    table = np.empty((*probes.shape, 5))
    for time, values in ({0.0: solution.values} | solution.stops).items():
        rows, nodes = points.times == time, grid.positions(0, time)
        lines, payoffs = (
            across[rows] @ field.reshape(-1, across.shape[1]).T
            for field in (values, solution.payoff)
        )
        low, high = (spots[rows] + nodes[0]) / 2, (spots[rows] + nodes[-1]) / 2
        table[rows] = read_lines(nodes, lines, payoffs, np.clip(probes[rows], low, high))
    return table


def sample_fronts(solution: GridSolution, points: SamplePoints) -> Array:
    """The exercise boundary at each point, or NaN."""
    across, fronts = _across(solution.grid, points, 4), np.full(len(points.times), math.nan)
    for time, known in solution.boundary.items():
        rows = points.times == time
        fronts[rows] = np.where(across[rows] != 0, across[rows] * known, 0.0).sum(axis=1)
    return fronts


def _across(grid: Grid, points: SamplePoints, width: int) -> Array:
    """The weights that interpolate across all axes but the first, as [point, line of the first]."""
    weights = np.ones((len(points.times), 1))
    for index, axis in enumerate(grid.axes[1:], 1):
        nodes, coordinates = grid.nodes[index], points.states[:, index]
        if axis.kind == "spot":
            coordinates = coordinates / np.exp([axis.growth.total(time) for time in points.times])
        along = resample(np.eye(nodes.size), 0, nodes, np.ascontiguousarray(coordinates), width)
        weights = (weights[:, :, None] * along[:, None, :]).reshape(len(along), -1)
    return weights
