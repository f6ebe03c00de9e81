"""Error control: solve on ever finer grids, until the price and its Greeks meet a tolerance."""

import math
from collections.abc import Callable

from pricing_core.arrays import Array
from solvers.accuracy.extrapolation import Extrapolation
from solvers.accuracy.levels import discretise, levels, solve_on
from solvers.accuracy.tolerance import Tolerance
from solvers.problem import Problem
from solvers.results.greeks import PRICE, read
from solvers.results.solution import Estimate, Solution
from solvers.schemes.jump_iteration import StepTooLongError

_MOST_WORK = {1: 3e8, 2: 5e8, 3: 2e9}
"""Nodes times steps in one solve, by the number of factors. Refinement stops here."""
_MOST_WORK_FOR_GREEKS = 5e8
"""And here, once the price itself meets its tolerance."""
_GREEK_MARGIN = 0.5
"""The Greeks converge less evenly than the price, so refinement aims inside their tolerances."""
_MOST_NODES = 5_000_000
_JUMP_COST = 20
_ROUNDING = 1e-14


def refine(
    problem: Problem,
    tolerance: Tolerance,
    *,
    surface: bool,
    reader: Callable[[Solution], Array] = read,
) -> Estimate:
    """The first estimate that meets the tolerance, or else the last that can be afforded."""
    factors = len(problem.axes)
    cost = problem.scheme.cost(factors) * (_JUMP_COST if problem.model.jumps else 1)
    deviation = max(axis.deviation for axis in problem.axes)
    extrapolation = Extrapolation(problem, tolerance.model.spots)
    solutions: list[Solution] = []
    estimate, budget = None, _MOST_WORK[factors]
    for level in levels(problem, surface=surface):
        grid, counts = discretise(problem, level)
        too_much = grid.size * sum(counts) * cost > budget or grid.size > _MOST_NODES
        if estimate and too_much:
            break
        try:
            solution = solve_on(problem, grid, counts, level=level, record=surface)
        except StepTooLongError:
            if too_much:
                raise
            continue
        solutions = [*solutions[1 - extrapolation.depth :], solution]
        if result := extrapolation.add(level, reader(solution)):
            greeks, errors, nearby = result
            error = max(errors[:, PRICE].max(), _ROUNDING * abs(greeks[0, PRICE]))
            errors[:, PRICE] = error if math.isfinite(error) else math.inf
            price, delta, gamma = (errors / tolerance.allowed(nearby, deviation)).max(axis=0)
            missed = ("delta",) * int(delta > 1) + ("gamma",) * int(gamma > 1)
            estimate = Estimate(greeks, errors, solutions, extrapolation.weights, missed)
            if price == math.inf or (price <= 1 and max(delta, gamma) <= _GREEK_MARGIN):
                break
            budget = min(_MOST_WORK[factors], math.inf if price > 1 else _MOST_WORK_FOR_GREEKS)
    assert estimate is not None
    return estimate
