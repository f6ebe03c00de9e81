"""Takes the payoff back to today on one grid, stopping on every date."""

import math

import numpy as np

from pricing_core import Jumps, Model
from pricing_core.arrays import Array
from pricing_core.dates import snap
from pricing_core.models import Local
from solvers.conditions.exercise import ExerciseRight
from solvers.exercise.boundary import read_boundary
from solvers.exercise.front import Front
from solvers.exercise.front_curve import FrontCurve
from solvers.exercise.splitting import Splitting
from solvers.mesh.grid import Grid
from solvers.mesh.time_steps import Steps
from solvers.operators.differential import Operator
from solvers.operators.far_field import FarValues, open_ends
from solvers.operators.jump_integral import jump_integral
from solvers.operators.local import LocalOperator
from solvers.operators.small_jumps import Truncated
from solvers.problem import Problem
from solvers.results.solution import GridSolution
from solvers.schemes.adi import Alternating
from solvers.schemes.base import NOTHING, TimeStepper
from solvers.schemes.jump_iteration import WithFewJumps, WithJumps
from solvers.schemes.tridiagonal import Tridiagonal
from solvers.stepping import Stepping


def make_operator(problem: Problem, grid: Grid, model: Model, tabulated: bool = False) -> Operator:
    dirichlet = list(grid.walls)
    dirichlet += open_ends(grid) if problem.dirichlet else []
    if tabulated and isinstance(local := model.standard_diffusion, Local):
        return LocalOperator(model, local, grid, dirichlet)
    return Operator(model, grid, problem.convection, dirichlet)


def stable_step(problem: Problem, grid: Grid) -> float:
    """The longest step that the explicit scheme can take on this grid."""
    operator, longest = make_operator(problem, grid, problem.model), math.inf
    times = [(earlier + later) / 2 for earlier, later in problem.periods]
    if problem.model.time_dependent:
        times += np.linspace(0, problem.contract.horizon, 33).tolist()
    for time in times:
        operator.move_to(time)
        longest = min(longest, operator.largest_explicit_step())
    return longest


class Rollback:
    """One solve on one grid, from maturity back to today.

    Args:
        level: The grid's level of refinement, if the steps are to be short after each date.
            With 0 they are all of one length.
        record: Whether to keep the exercise boundary at every time.
        model: One that takes the place of the problem's, and differs only in a spot.
    """

    def __init__(
        self, problem: Problem, grid: Grid, *, level: int, record: bool, model: Model | None = None
    ) -> None:
        self._problem, self._grid, self._level, self._record = problem, grid, level, record
        model, contract = model or problem.model, problem.contract
        tabulated = problem.may_tabulate and not (record and contract.american)
        self._operator = make_operator(problem, grid, model, tabulated)
        self._exercise = ExerciseRight(contract.payoff)
        self._payoff = self._exercise.value(grid, 0.0) if contract.american else NOTHING
        self._stepper = self._choose_stepper()
        if isinstance(jumps := model.jumps, Jumps):
            integral = jump_integral(jumps, grid, small=isinstance(model, Truncated))
            theta, size = problem.scheme.theta, contract.size(model)
            if level and problem.has_few_jumps:
                self._stepper = WithFewJumps(self._stepper, integral, theta)
            else:
                self._stepper = WithJumps(self._stepper, integral, theta, size, contract.horizon)
        self._boundary: dict[float, Array] = {}
        self._stops: dict[float, Array] = {}

    def run(self, counts: list[int]) -> GridSolution:
        """Take `counts` steps in the periods, the last period first."""
        problem, grid, contract = self._problem, self._grid, self._problem.contract
        conditions, path, stepping = (
            problem.conditions,
            problem.path,
            Stepping(problem, self._level),
        )
        watched = set(map(snap, contract.early_dates)) if self._record else ()
        values = path.terminal(grid, conditions.get(problem.periods[0][1], ()))
        for (earlier, later), count in zip(problem.periods, counts, strict=True):
            steps, time = stepping.steps(earlier, later, count), later
            for stop in problem.stops:
                first, steps = steps.split(time - stop)
                self._cross(values, first, stop, time)
                self._stops[stop], time = values[0].copy(), stop
            self._cross(values, steps, earlier, time)
            if earlier in watched:
                self._note(earlier, values[0], self._exercise.value(grid, earlier), pasted=False)
            if earlier:
                values = path.before(values, grid, earlier, conditions.get(earlier, ()))
        today = path.today(values, grid)
        return GridSolution(grid, today, self._payoff, sum(counts), self._boundary, self._stops)

    def _choose_stepper(self) -> TimeStepper:
        problem, operator, payoff = self._problem, self._operator, self._payoff
        theta, side = problem.scheme.theta, problem.region.side
        if payoff.size and theta and len(problem.axes) == 1:
            tracked = problem.tracked
            return (
                Front(operator, theta, payoff, side)
                if tracked
                else Tridiagonal(operator, theta, payoff)
            )
        scheme = problem.scheme.stepper(operator)
        if not payoff.size:
            return scheme
        if problem.tracked and isinstance(scheme, Alternating):
            return FrontCurve(scheme, payoff, side)
        return Splitting(scheme, payoff)

    def _cross(self, values: Array, steps: Steps, earlier: float, later: float) -> None:
        """Take each layer through some steps: in one call, unless something changes on the way."""
        problem, stepper, american = self._problem, self._stepper, bool(self._payoff.size)
        watched = american and self._record
        if isinstance(operator := self._operator, LocalOperator):
            for edges, run in steps.in_runs(operator.most_steps, later):
                operator.follow(edges)
                for layer in range(len(values)):
                    stepper.advance(values[layer], run, NOTHING)
        elif not (problem.model.time_dependent or problem.dirichlet or watched):
            self._operator.move_to((earlier + later) / 2)
            for layer in range(len(values)):  # iterating over an array costs more than a short step
                stepper.advance(values[layer], steps, NOTHING)
        else:
            model, grid = problem.model, self._grid
            fars = [
                FarValues(model, grid, layer) if problem.dirichlet else None for layer in values
            ]
            time = later
            for index, (dt, step) in enumerate(steps.one_by_one()):
                self._operator.move_to(time - dt / 2)
                for layer, far in zip(values, fars, strict=True):
                    source = far.source(layer, time - dt / 2, dt) if far else NOTHING
                    stepper.advance(layer, step, source)
                time -= dt
                if watched and index + 1 < steps.lengths.size:
                    self._note(time, values[0], self._payoff, pasted=True)
        if american:
            self._note(earlier, values[0], self._payoff, pasted=True)

    def _note(self, time: float, values: Array, payoff: Array, *, pasted: bool) -> None:
        fronts, side = self._stepper.fronts, self._problem.region.side
        if fronts is not None:
            self._boundary[time] = fronts[-1]
        elif side:
            spots = self._grid.positions(0, time)
            self._boundary[time] = read_boundary(spots, values, payoff, side, pasted)
