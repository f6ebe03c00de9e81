"""Error control: solve on ever finer grids, and extrapolate, until the results agree."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from pricing_core.arrays import Array
from solvers.mesh.grid import Grid
from solvers.mesh.timeline import base_counts
from solvers.problem import Problem
from solvers.reading import DELTA, DOUBT, EXERCISED, PRICE, Reading, read
from solvers.rollback import Rollback, Solution, stable_step

# Intervals and steps at level 1. Every level is a whole multiple, so that all refine together.
_INTERVALS = {
    1: {"spot": 32},
    2: {"spot": 14, "variance": 5, "rate": 4},
    3: {"spot": 10, "variance": 4, "rate": 3},
}
_STEPS = {1: 8, 2: 5, 3: 4}
_MOST_WORK = {1: 2e8, 2: 1e9, 3: 3e9}
"""Nodes times steps in one solve. Refinement stops here, and says so."""
_MOST_NODES = 5_000_000


@dataclass(frozen=True)
class Estimate:
    """Attributes:
    greeks: [asset, PRICE to GAMMA].
    solutions: The finest grids' solutions.
    weights: What extrapolation multiplies each of them by.
    """

    greeks: Array
    error: float
    front: float
    solutions: list[Solution]
    weights: list[float]


def base_intervals(problem: Problem) -> list[int]:
    return [_INTERVALS[len(problem.axes)][axis.kind] for axis in problem.axes]


def base_steps(problem: Problem) -> list[int]:
    model, steps = problem.model, _STEPS[len(problem.axes)]
    jumps = model.jumps.intensity * problem.contract.horizon if model.jumps else 0.0
    return base_counts(steps * (1 + problem.contract.american) + int(jumps / 4), problem.periods)


def refine(problem: Problem, tolerance: float, *, surface: bool) -> Estimate:
    """The first estimate that meets the tolerance, or else the last that can be afforded."""
    first_order = problem.convection == "upwind" or problem.scheme.first_order(len(problem.axes))
    orders = (1, 2) if first_order else (2,)
    levels: list[int] = []
    readings: list[Reading] = []
    solutions: list[Solution] = []
    estimate = None
    for level in _levels(len(problem.axes), surface):
        grid, counts = _discretise(problem, level)
        work = grid.size * sum(counts) * problem.scheme.cost(len(grid.shape))
        work *= 20 if problem.model.jumps else 1
        if estimate and (work > _MOST_WORK[len(grid.shape)] or grid.size > _MOST_NODES):
            break
        graded = problem.scheme.theta != 0
        solution = Rollback(problem, grid, graded=graded, record=surface).run(counts)
        levels.append(level)
        readings.append(read(solution))
        solutions = [*solutions[-len(orders) :], solution]
        if len(levels) > len(orders) + 1:
            estimate = _extrapolate(problem, levels, readings, solutions, orders)
            if estimate.error <= tolerance:
                break
    assert estimate is not None
    return estimate


def _levels(factors: int, surface: bool) -> Iterator[int]:
    """One factor doubles, as a solve costs little more than its set-up. A surface starts finer."""
    first = {1: 8, 2: 4, 3: 2}[factors] if surface else 2
    for doubling in count():
        yield first << doubling
        if factors > 1:
            yield (first << doubling) * 3 // 2


def _discretise(problem: Problem, level: int) -> tuple[Grid, list[int]]:
    bases = zip(problem.axes, base_intervals(problem), strict=True)
    grid = Grid(problem.axes, [axis.nodes(level * base, base) for axis, base in bases])
    counts = [level * steps for steps in base_steps(problem)]
    if problem.scheme.theta == 0:
        # The stable step shrinks like the square of the gap, and its error with it.
        longest = 0.9 * stable_step(problem, grid)
        pairs = zip(counts, problem.periods, strict=True)
        counts = [max(level * n, math.ceil((b - a) / longest)) for n, (a, b) in pairs]
    return grid, counts


def richardson(levels: list[int], orders: tuple[int, ...]) -> list[float]:
    """Weights for the last levels that sum to 1 and cancel errors of these orders in 1 / level."""
    if orders == (2,):
        coarse, fine = (level**2 for level in levels[-2:])
        return [-coarse / (fine - coarse), fine / (fine - coarse)]
    last = levels[-3:]
    return [math.prod(a / (a - b) for b in last if b != a) for a in last]


def _extrapolate(
    problem: Problem,
    levels: list[int],
    readings: list[Reading],
    solutions: list[Solution],
    orders: tuple[int, ...],
) -> Estimate:
    weights = richardson(levels, orders)
    tables = np.array([reading.table for reading in readings[-len(weights) - 1 :]])
    best = np.tensordot(weights, tables[1:], 1)
    before = np.tensordot(richardson(levels[:-1], orders), tables[:-1], 1)
    finest = tables[-1]

    # The gap between two extrapolations is the error of the coarser, and so bounds the finer's.
    # What is not smooth in the gap size escapes both, and is taken as a share of the correction.
    gap = float(np.abs(best - before)[..., PRICE].max())
    correction = float(np.abs(best - finest)[..., PRICE].max())
    american = problem.contract.american
    error = max(gap, (0.3 if american else 0.05) * correction, 1e-14 * abs(best[0, 0, PRICE]))
    if american and not (problem.tracked and len(problem.axes) == 1):
        error = max(error, float(finest[:, 0, DOUBT].max()))

    greeks = best[:, 0, :EXERCISED].copy()
    if tables[1:, :, 0, EXERCISED].any():
        # Gamma jumps at the front, so there is nothing smooth to extrapolate.
        first = PRICE if finest[:, 0, EXERCISED].all() else DELTA
        greeks[:, first:] = finest[:, 0, first:EXERCISED]
    error = error if math.isfinite(error) else math.inf
    return Estimate(greeks, error, readings[-1].front, solutions, weights)
