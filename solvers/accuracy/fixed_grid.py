"""One solve on the grid and the steps that the user chose."""

import math
from collections.abc import Callable

import numpy as np

from pricing_core import InputError
from pricing_core.arrays import Array
from solvers.accuracy.levels import base_intervals, base_steps, solve_on
from solvers.mesh.grid import Grid
from solvers.mesh.time_steps import share_out
from solvers.problem import Problem
from solvers.results.greeks import EXERCISED, read
from solvers.results.solution import Estimate, GridSolution
from solvers.rollback import stable_step

MOST_NODES = 20_000_000
MOST_STEPS = 10_000_000
_LEVEL_WITHOUT_GRID = {1: 16, 2: 8, 3: 5}


def solve_once(
    problem: Problem,
    nodes: tuple[int, ...] | None,
    steps: int | None,
    *,
    surface: bool,
    reader: Callable[[GridSolution], Array] = read,
) -> Estimate:
    """Whichever of `nodes` and `steps` is missing is chosen to suit. The error is not known."""
    bases = base_intervals(problem)
    intervals = (
        [n - 1 for n in nodes] if nodes else [_LEVEL_WITHOUT_GRID[len(bases)] * b for b in bases]
    )
    sized = problem.on_level(intervals[0] / bases[0])
    grid = Grid(problem.axes, [a.nodes(n) for a, n in zip(problem.axes, intervals, strict=True)])
    longest = stable_step(sized, grid) if problem.scheme.explicit else math.inf
    fewest = math.ceil(problem.contract.horizon / longest) + len(problem.periods) - 1
    if steps is None:
        steps = max(fewest, math.ceil(intervals[0] / bases[0]) * sum(base_steps(problem)))
        if steps > MOST_STEPS:
            raise InputError(
                f"this grid needs {steps:,} steps, above the limit of {MOST_STEPS:,}; "
                "take fewer nodes, or an implicit scheme"
            )
    counts = share_out(steps, problem.periods)
    taken = max((b - a) / n for (a, b), n in zip(problem.periods, counts, strict=True))
    if taken > longest:
        raise InputError(
            f"steps is {steps}, a step of {taken:.3g}, but on this grid the explicit scheme's "
            f"largest stable step is {longest:.3g}; take at least {fewest} steps, or another scheme"
        )
    # Even steps share one factorisation, but a front moves like the square root of time.
    graded = problem.contract.american and bool(problem.axes[0].foci)
    solution = solve_on(sized, grid, counts, level=int(graded), record=surface)
    greeks = reader(solution)[:, 0, :EXERCISED]
    return Estimate(greeks, np.full_like(greeks, math.nan), [solution], [1.0])
