"""The price and its derivatives at today's state, read from a solution."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.arrays import Array
from pricing_core.compiled import jitable
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import read_line, resample
from solvers.results.solution import GridSolution

PROBES = (0.0, -0.25, 0.25)
PRICE, DELTA, GAMMA, EXERCISED, DOUBT = range(5)


def read(solution: GridSolution) -> Array:
    """[asset, probe, PRICE to DOUBT], the columns being those of `read_line`.

    Probe 0 is today's spot. The others lie to each side of it, since two grids may agree at one
    point by chance, but hardly at three.
    """
    axes = enumerate(solution.grid.axes[: solution.grid.assets])
    readings = np.array(
        [
            _read(solution, i, probes(axis.low, axis.high, axis.start, axis.spread))
            for i, axis in axes
        ]
    )
    for asset, greeks in solution.greeks.items():
        if not readings[asset, 0, EXERCISED]:
            readings[asset, :, DELTA:EXERCISED] = greeks
    return readings


def price_at(solution: GridSolution, asset: int, spot: float) -> float:
    """The value with one asset at `spot`, and all else as it is today."""
    return float(_read(solution, asset, [spot])[0, PRICE])


def read_at(spots: Sequence[float], solution: GridSolution) -> Array:
    """`read` for one asset, with a row for each of `spots` in place of one for each asset."""
    axis = solution.grid.axes[0]
    points = [x for spot in spots for x in probes(axis.low, axis.high, spot, spot * axis.deviation)]
    return _read(solution, 0, points).reshape(len(spots), len(PROBES), -1)


@jitable
def probes(low: float, high: float, spot: float, spread: float) -> list[float]:
    """Where to read an axis that runs from `low` to `high`."""
    low, high = (spot + low) / 2, (spot + high) / 2
    return [min(max(spot + spread * probe, low), high) for probe in PROBES]


def _read(solution: GridSolution, index: int, points: list[float]) -> Array:
    grid = solution.grid
    line = line_of(grid, solution.values, index)
    payoff = line_of(grid, solution.payoff, index) if solution.payoff.size else solution.payoff
    return read_line(grid.nodes[index], line, payoff, np.array(points))


def front_today(solution: GridSolution) -> float:
    """Today's exercise boundary at today's variance, or NaN."""
    grid, fronts = solution.grid, solution.boundary.get(0.0)
    if fronts is None:
        return math.nan
    values = fronts.reshape(grid.shape[1:])
    for axis, nodes in zip(grid.axes[1:], grid.nodes[1:], strict=True):
        values = _at(values, 0, nodes, axis.start, 4)
    return float(values)


def line_of(grid: Grid, values: Array, index: int) -> Array:
    """The values along one axis, with every other factor at today's state."""
    values = values.reshape(grid.shape)
    for other in reversed(range(len(grid.shape))):
        if other != index:
            values = _at(values, other, grid.nodes[other], grid.axes[other].start, 6)
    return values


def _at(values: Array, axis: int, nodes: Array, point: float, width: int) -> Array:
    nearest = int(np.abs(nodes - point).argmin())
    if nodes[nearest] == point:
        return np.asarray(values.take(nearest, axis))
    return resample(values, axis, nodes, np.array([point]), width).squeeze(axis)
