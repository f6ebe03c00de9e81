"""Many prices from one solve: where to read them, and their errors as the grid is refined."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pricing_core import Model
from pricing_core.arrays import Array, Mask
from solvers.accuracy.extrapolation import Extrapolated, Extrapolation
from solvers.accuracy.levels import base_steps, discretisations
from solvers.mesh.axis import MeshAxis
from solvers.mesh.grid import Grid
from solvers.problem import Problem
from solvers.results.greeks import DELTA, PRICE
from solvers.results.grid_samples import GridSamples, SamplePoints, sample_fronts, sample_prices
from solvers.results.solution import Estimate, GridSolution

Ranges = Mapping[str, tuple[float, float]]

_ON_EACH_END = 0.05
"""The share of a factor's samples that lie on each end of its range."""
_MOST_STOPS = 5
_WITHIN_TOLERANCE = 0.75
"""Refinement goes on until this share of the samples meets the tolerance. The rest are mostly
beside a front, where errors fall slowly, and keep their larger estimates."""
_USUAL_WORK = {1: 1e5, 2: 3e5, 3: 1e6}
"""Nodes times steps, by the number of factors. Past this the aim is relaxed in proportion to the
root of the work, or a few hard corners would take most of a study's time."""
_FRUGAL_WORK = 200
_WIDEST_GAP = 2
"""The widest gap between nodes that resolves a kink, in standard deviations."""


class GridSampling:
    """Follows the price at many points through the family of grids.

    Args:
        aim: The error that the samples should have.
        frugal: Whether to give up on today's tolerance once the work is far above the usual.

    Attributes:
        most_work: Nodes times steps.
        problem: With stops at the points' times.
    """

    def __init__(self, problem: Problem, points: SamplePoints, aim: float, *, frugal: bool) -> None:
        self._aim, self._usual_work = aim, _USUAL_WORK[len(problem.axes)]
        self.most_work = _FRUGAL_WORK * self._usual_work if frugal else math.inf
        stops = sorted(set(points.times.tolist()) - {0.0}, reverse=True)
        self.problem, self.points = replace(problem, stops=tuple(stops)), points
        self._extrapolation = Extrapolation(problem, points.spreads, together=False, promised=False)
        self._latest: Extrapolated | None = None

    def add(self, level: int, solution: GridSolution) -> bool:
        """Whether the samples are now good enough."""
        result = self._extrapolation.add(level, sample_prices(solution, self.points))
        if result is None:
            return False
        self._latest = result
        work = solution.grid.size * solution.steps / self._usual_work
        allowed = self._aim * math.sqrt(max(work, 1))
        return bool(np.mean(result.errors[:, PRICE] > allowed) <= 1 - _WITHIN_TOLERANCE)

    def samples(self, today: Estimate) -> GridSamples:
        assert self._latest is not None
        (greeks, errors, _), points = self._latest, self.points
        if self.problem.cut:  # only today's counts what the cut has lost
            errors = np.maximum(errors, today.errors)
        before, fronts = (sample_fronts(solution, points) for solution in today.solutions[-2:])
        deltas, gammas = np.where(points.times, np.nan, greeks[:, DELTA:].T)
        maturities = self.problem.contract.maturity - points.times
        prices = np.where(self._resolved(today.solutions[-1].grid), greeks[:, PRICE], np.nan)
        columns = prices, errors[:, PRICE], fronts, np.abs(fronts - before), deltas, gammas
        return GridSamples(points.states, maturities, *columns)

    def _resolved(self, grid: Grid) -> Mask:
        """Where the nodes are near enough to resolve a kink that runs across several assets."""
        points, resolved = self.points, np.ones(len(self.points.times), bool)
        left = np.sqrt(1 - points.times / self.problem.contract.horizon)
        for index, axis in enumerate(grid.axes if grid.assets > 1 else ()):
            nodes, spots = grid.positions(index, 0.0), points.states[:, index]
            gaps = np.interp(spots, nodes[1:], np.diff(nodes))
            resolved &= gaps <= _WIDEST_GAP * spots * axis.deviation * left
        return resolved


def spots_to_cover(ranges: Ranges, model: Model) -> Ranges:
    """The ends of each spot's range, which the mesh must reach. It cannot reach down to 0."""
    spots = [name for name, _, kind in model.factors if kind == "spot" and name in ranges]
    return {name: (max(ranges[name][0], ranges[name][1] / 100), ranges[name][1]) for name in spots}


def sample_points(problem: Problem, ranges: Ranges, draws: Array) -> SamplePoints:
    """A point for each row of `draws`, which are [point, time and then each factor] from 0 to 1.

    They are as dense as the nodes, and so crowd where the price has most shape: by the strike, a
    barrier or a front.
    """
    grid = next(discretisations(problem, surface=False))[1]
    times = _times(problem, ranges, draws[:, 0])
    ranges = {**ranges, **spots_to_cover(ranges, problem.model)}
    states = np.tile([axis.start for axis in problem.axes], (len(draws), 1))
    for index, axis in enumerate(problem.axes):
        for time in set(times.tolist()) if axis.name in ranges else ():
            rows, ends = times == time, _readable(axis, *ranges[axis.name])
            states[rows, index] = _like_nodes(
                grid.positions(index, time), ends, draws[rows, index + 1]
            )
    left = np.sqrt(1 - times / problem.contract.horizon)
    return SamplePoints(states, times, states[:, 0] * problem.axes[0].deviation * left)


def _readable(axis: MeshAxis, low: float, high: float) -> tuple[float, float]:
    """A variance's axis is long enough only for paths that start no higher than it expects."""
    top = high if axis.kind == "spot" else min(high, max(axis.start, axis.spread))
    return max(low, min(axis.unreached, top)), top


def _like_nodes(nodes: Array, ends: tuple[float, float], draws: Array) -> Array:
    numbers = np.arange(nodes.size)
    first, last = np.interp(ends, nodes, numbers)
    shares = (draws - _ON_EACH_END) / (1 - 2 * _ON_EACH_END)
    positions = np.interp(first + shares * (last - first), numbers, nodes)
    return np.asarray(np.clip(positions, max(ends[0], nodes[0]), min(ends[1], nodes[-1])))


def _times(problem: Problem, ranges: Ranges, draws: Array) -> Array:
    """Today, or the end of a step of the coarsest grid that leaves a quarter of the life or more.

    Steps grow like the square root of time, so the j-th of n leaves (j / n)^2 of the life, and
    every finer grid has a step that ends there too.
    """
    contract = problem.contract
    if "maturity" not in ranges or not _ages_evenly(problem):
        return np.zeros(len(draws))
    (steps,) = base_steps(problem)
    taken = np.unique(np.linspace(math.ceil(steps / 2), steps, _MOST_STOPS + 1).round())
    lives = contract.maturity * (taken / steps) ** 2
    lives = lives[lives >= min(ranges["maturity"][0], contract.maturity)]
    choices = np.append(contract.maturity - lives, 0.0)  # today counts twice
    return np.asarray(choices[(draws * choices.size).astype(int).clip(max=choices.size - 1)])


def _ages_evenly(problem: Problem) -> bool:
    if problem.cut:  # its small jumps are cut to suit the whole life
        return False
    undated = len(problem.periods) == 1 and not (problem.conditions or problem.contract.observation)
    return undated and not (problem.model.time_dependent or problem.scheme.explicit)
