"""The family of grids that a problem is solved on.

Level n has n times the intervals of level 1 on every axis, and n times its steps. Because all are
refined together, the error is a power series in 1 / n, which is what extrapolation needs.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from pricing_core import forward_rate
from solvers.accuracy.moving_smiles import greeks_with_smiles
from solvers.mesh.clock import Clock
from solvers.mesh.grid import Grid
from solvers.mesh.time_steps import base_counts
from solvers.path_state.average import Averaging
from solvers.problem import Problem
from solvers.results.solution import GridSolution
from solvers.rollback import Rollback, stable_step

_MANY_FIXINGS = 8
_FIRST_SURFACE = {1: 8, 2: 4, 3: 2}


class FirstLevel(NamedTuple):
    """The coarsest grid's intervals by kind of axis, in proportions that even out the errors."""

    steps: int
    spot: int
    variance: int = 0
    rate: int = 0


_BY_FACTORS = {1: FirstLevel(5, 24), 2: FirstLevel(5, 16, 5, 3), 3: FirstLevel(4, 12, 3, 2)}
_CONTROLLED = FirstLevel(2, 6, 3, 2)
_COARSE = {1: FirstLevel(3, 20), 2: FirstLevel(3, 12, 4)}


def first_level(problem: Problem) -> FirstLevel:
    first = _BY_FACTORS[len(problem.axes)]
    if problem.scheme.transformed:
        first = first._replace(spot=10, variance=4, rate=3)
    elif problem.control:
        first = _CONTROLLED
    elif len(problem.model.spots) > 1:
        first = first._replace(spot=12)
    elif problem.starts_coarse:
        first = _COARSE[len(problem.axes)]
    if not problem.contract.american:
        return first
    # Operator splitting lags the front by a step, and so needs more of them.
    return first._replace(
        steps=first.steps * (2 if problem.tracked or len(problem.axes) == 1 else 4)
    )


def base_intervals(problem: Problem) -> list[int]:
    first = first_level(problem)
    return [round(getattr(first, axis.kind) * axis.effort) for axis in problem.axes]


def base_steps(problem: Problem) -> list[int]:
    """The coarsest grid's steps in each period."""
    model, contract, steps = problem.model, problem.contract, first_level(problem).steps
    # A step must be short against the jumps, the highest rate on the mesh, and the drift.
    rates = [max(-axis.low, axis.high) for axis in problem.axes if axis.kind == "rate"]
    jumps = model.jumps.intensity if model.jumps else 0.0
    speed = max(rates or [abs(forward_rate(model.rate, end)) for _, end in problem.periods]) / 2
    speed += jumps / 4
    extra = speed * contract.horizon + sum(axis.extra_steps for axis in problem.axes)
    steps = round(steps * problem.axes[0].effort + extra)
    counts = base_counts(steps, problem.periods)
    if problem.clocks:
        return list(map(Clock.base_count, problem.clocks.values(), counts))
    return counts


def levels(problem: Problem, surface: bool) -> Iterator[int]:
    """The levels to solve on. With one factor they double, as setting up is most of a solve.

    An average of many fixings is so smooth, and has so many steps, that level 1 already counts.
    """
    factors = len(problem.axes)
    many_fixings = isinstance(problem.path, Averaging) and len(problem.periods) >= _MANY_FIXINGS
    coarsest = 1 if factors == 1 and many_fixings else 2
    first = _FIRST_SURFACE[factors] if surface else coarsest
    for doubling in count():
        yield first << doubling
        if factors > 1:
            yield (first << doubling) * 3 // 2


def discretisations(problem: Problem, *, surface: bool) -> Iterator[tuple[int, Grid, list[int]]]:
    """Each level in turn, with its grid and its steps in each period."""
    intervals, steps = base_intervals(problem), base_steps(problem)
    for level in levels(problem, surface):
        bases = zip(problem.axes, intervals, strict=True)
        grid = Grid(problem.axes, [axis.nodes(level * base, base) for axis, base in bases])
        counts = [level * base for base in steps]
        if problem.scheme.explicit:
            # The stable step shrinks like the square of the gap, and its error with it.
            longest = 0.9 * stable_step(problem.on_level(level), grid)
            pairs = zip(counts, problem.periods, strict=True)
            counts = [max(level * n, math.ceil((b - a) / longest)) for n, (a, b) in pairs]
        yield level, grid, counts


def solve_on(
    problem: Problem, grid: Grid, counts: list[int], *, level: int, record: bool
) -> GridSolution:
    if problem.scheme.transformed:
        from solvers import three_level  # it brings in scipy's sparse solvers

        return three_level.roll_back(problem, grid, counts)
    level = 0 if problem.scheme.explicit else level
    problem, counts = problem.with_fixings(counts)
    solution = Rollback(problem, grid, level=level, record=record).run(counts)
    if problem.moving_smiles and problem.moves_smiles:
        solution.greeks = greeks_with_smiles(problem, solution, counts, level)
    if problem.control:
        control = replace(problem, model=problem.control)
        solution.values -= Rollback(control, grid, level=level, record=False).run(counts).values
    return solution
