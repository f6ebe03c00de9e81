"""Error control: solve on ever finer grids, and extrapolate, until the results agree."""

import math
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from solvers.levels import discretise, levels, solve_on
from solvers.problem import Problem
from solvers.reading import DELTA, DOUBT, EXERCISED, PRICE, read
from solvers.rollback import Solution

_MOST_WORK = {1: 3e8, 2: 5e8, 3: 2e9}
"""Nodes times steps in one solve, by the number of factors. Refinement stops here."""
_MOST_NODES = 5_000_000
_JUMP_COST = 20


@dataclass(frozen=True)
class Estimate:
    """The outcome of solving a problem.

    Attributes:
        greeks: [asset, PRICE to GAMMA].
        solutions: Those of the finest grids, the finest last.
        weights: What extrapolation multiplies each of them by.
    """

    greeks: Array
    error: float
    solutions: list[Solution]
    weights: list[float]


def refine(problem: Problem, tolerance: float, *, surface: bool) -> Estimate:
    """The first estimate that meets the tolerance, or else the last that can be afforded."""
    factors = len(problem.axes)
    first_order = problem.convection == "upwind" or problem.scheme.first_order(factors)
    depth = 3 if first_order else 2
    cost = problem.scheme.cost(factors) * (_JUMP_COST if problem.model.jumps else 1)
    done: list[int] = []
    tables: list[Array] = []
    solutions: list[Solution] = []
    estimate = None
    for level in levels(problem, surface=surface):
        grid, counts = discretise(problem, level)
        too_much = grid.size * sum(counts) * cost > _MOST_WORK[factors] or grid.size > _MOST_NODES
        if estimate and too_much:
            break
        solution = solve_on(problem, grid, counts, level=level, record=surface)
        done.append(level)
        tables.append(read(solution))
        solutions = [*solutions[1 - depth :], solution]
        if len(done) > depth:
            estimate = _extrapolate(problem, done[-depth - 1 :], tables[-depth - 1 :], solutions)
            if not tolerance < estimate.error < math.inf:
                break
    assert estimate is not None
    return estimate


def richardson(levels: list[int]) -> list[float]:
    """Weights that cancel the error in 1 / level^2; from three levels, that in 1 / level too."""
    power = 2 if len(levels) == 2 else 1
    return [math.prod(a**power / (a**power - b**power) for b in levels if b != a) for a in levels]


def _extrapolate(
    problem: Problem, done: list[int], readings: list[Array], solutions: list[Solution]
) -> Estimate:
    weights, tables = richardson(done[1:]), np.array(readings)
    now, before, finest = [0, *weights], [*richardson(done[:-1]), 0], np.eye(len(done))[-1]
    mixes = np.array([now, before, finest])
    mixes[1:] -= mixes[0]
    best, *changes = (mixes @ tables.reshape(len(done), -1)).reshape(3, *tables.shape[1:])
    gap, correction = (float(np.abs(change[..., PRICE]).max()) for change in changes)

    # The gap between two extrapolations is the error of the coarser, and so bounds the finer's.
    # What is not smooth in the level can escape both, and is taken as a share of the correction.
    american, several = problem.contract.american, len(problem.axes) > 1
    share = 0.05 if not american else 0.1 if problem.tracked else 0.25
    error = max(gap, share * correction, 1e-14 * abs(best[0, 0, PRICE]))
    if american and (several or not problem.tracked):
        error = max(error, float(tables[-1, :, 0, DOUBT].max()))

    greeks, exercised = best[:, 0, :EXERCISED], tables[1:, :, 0, EXERCISED]
    if american and exercised.any():
        # Gamma jumps at the front, so there is nothing smooth to extrapolate.
        first = PRICE if exercised[-1].all() else DELTA
        greeks[:, first:] = tables[-1, :, 0, first:EXERCISED]
    return Estimate(greeks, error if math.isfinite(error) else math.inf, solutions, weights)
