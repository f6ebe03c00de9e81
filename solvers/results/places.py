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
from solvers.results.solution import Solution


class Places(NamedTuple):
    """`states` is [place, factor]. `times` count from today; `spreads` are as an axis has one."""

    states: Array
    times: Array
    spreads: Array


class Readings(NamedTuple):
    """The prices that one solve holds besides today's, each with an estimate of its error.

    Attributes:
        states: The value of each factor, as [reading, factor].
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
    def none(cls, factors: int) -> "Readings":
        return cls(np.empty((0, factors)), *np.empty((len(cls._fields) - 1, 0)))

    def known(self) -> "Readings":
        return Readings(*(column[np.isfinite(self.prices)] for column in self))

    def less(self, other: "Readings") -> "Readings":
        """The difference from other readings at the same places. Their errors add."""
        signed = {n: getattr(self, n) - getattr(other, n) for n in ("prices", "deltas", "gammas")}
        return self._replace(errors=self.errors + other.errors, **signed)


def read_places(solution: Solution, places: Places) -> Array:
    """[place, probe, PRICE to DOUBT], along the first axis."""
    grid = solution.grid
    across, spots = _across(grid, places, 6), places.states[:, :1]
    probes = spots + places.spreads[:, None] * PROBES
    table = np.empty((*probes.shape, 5))
    for time, values in ({0.0: solution.values} | solution.stops).items():
        rows, nodes = places.times == time, grid.positions(0, time)
        lines, payoffs = (
            across[rows] @ each.reshape(-1, across.shape[1]).T for each in (values, solution.payoff)
        )
        low, high = (spots[rows] + nodes[0]) / 2, (spots[rows] + nodes[-1]) / 2
        table[rows] = read_lines(nodes, lines, payoffs, np.clip(probes[rows], low, high))
    return table


def read_fronts(solution: Solution, places: Places) -> Array:
    """The exercise boundary at each place, or NaN."""
    across, fronts = _across(solution.grid, places, 4), np.full(len(places.times), math.nan)
    for time, known in solution.boundary.items():
        rows = places.times == time
        fronts[rows] = np.where(across[rows] != 0, across[rows] * known, 0.0).sum(axis=1)
    return fronts


def _across(grid: Grid, places: Places, width: int) -> Array:
    """The weights that interpolate across all axes but the first, as [place, line of the first]."""
    weights = np.ones((len(places.times), 1))
    for index, axis in enumerate(grid.axes[1:], 1):
        nodes, points = grid.nodes[index], places.states[:, index]
        if axis.kind == "spot":
            points = points / np.exp([axis.growth.total(time) for time in places.times])
        own = resample(np.eye(nodes.size), 0, nodes, np.ascontiguousarray(points), width)
        weights = (weights[:, :, None] * own[:, None, :]).reshape(len(own), -1)
    return weights
