"""How each period is cut into steps, and which of them are damped.

Growing steps begin too short to damp everything, so such a solve also ends on a few short implicit
steps; without them gamma is 30% out at the forward. In the alternating schemes the implicit steps
are locally one-dimensional, which damps a kink that runs across two axes.
"""

from pricing_core import ForwardStartPayoff
from pricing_core.dates import ROUNDING
from solvers.mesh import time_steps
from solvers.mesh.time_steps import MANY_DATES, Steps
from solvers.problem import Problem


class Stepping:
    """The steps on one `level` of refinement are short after each date. With 0 they are even."""

    def __init__(self, problem: Problem, level: int) -> None:
        self._problem, self._level, contract = problem, level, problem.contract
        self._pays = bool(contract.dated_payments)
        jumps_in_value = contract.discontinuities or contract.barriers or self._pays
        self._rough = bool(jumps_in_value) or not contract.piecewise_linear
        self._last_steps: tuple[tuple[int, bool, bool], float, Steps] | None = None

    def steps(self, earlier: float, later: float, count: int) -> Steps:
        """Evenly spaced dates share theirs."""
        length, before = later - earlier, self._last_steps
        if clock := self._problem.clocks.get(later):
            kinked = self._problem.path.is_rough(later)
            return clock.cut(count, self._level, *self._damping(kinked, not earlier))
        kind = count, self._problem.path.is_rough(later), not earlier
        if not (before and before[0] == kind and abs(before[1] - length) <= ROUNDING * later):
            before = self._last_steps = kind, length, self.cut(length, *kind)
        return before[2]

    def cut(self, length: float, count: int, kinked: bool, ends_today: bool) -> Steps:
        problem, contract, level = self._problem, self._problem.contract, self._level
        stages = count if level and kinked else 1
        if stages > 1 and len(problem.axes) > 1 and not (contract.exercisable_early or self._rough):
            stages = max(count // level, 1)
        first, last = self._damping(kinked, ends_today)
        return time_steps.cut(
            length, count, stages=stages, rannacher_steps=first, closing_steps=last
        )

    def _damping(self, kinked: bool, ends_today: bool) -> tuple[int, int]:
        """How many implicit steps open a period, and how many close it."""
        problem, contract, rough = self._problem, self._problem.contract, self._rough
        if not problem.scheme.needs_rannacher:
            return 0, 0
        if not kinked:
            return 0, 4 if ends_today else 0
        # The short first steps of a graded period damp a kink by themselves, but not a jump.
        first = 2 if rough or not (self._level or contract.early_dates) else 1
        # A date whose levels are close would take the ringing between them for value.
        # A forward-start reads its whole value off the kink.
        sharp = self._pays or isinstance(contract.standard_payoff, ForwardStartPayoff)
        closes = ends_today or (len(problem.periods) <= MANY_DATES and sharp)
        return first, self._closing_steps(rough) if closes else 0

    def _closing_steps(self, rough: bool) -> int:
        """How many implicit steps it takes to leave no ringing, which today's gamma would show."""
        problem, contract = self._problem, self._problem.contract
        if not (self._level or contract.exercisable_early):
            return 0  # with even steps, the Rannacher start-up has done it
        if problem.scheme.undamped(len(problem.axes)):
            return 6 if contract.barriers else 4  # between close barriers every mode is stiff
        return 2 if rough or contract.american or len(problem.model.spots) > 1 else 0
