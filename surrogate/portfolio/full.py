"""Full revaluation: each trade priced on its own in each scenario that is asked for."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from pricing_core import Array
from pricing_core.arrays import Indices
from surrogate.portfolio.risk_factors import RiskFactorMapping, State
from surrogate.portfolio.tasks import Solves, TaskRunner
from surrogate.pricing.methods import METHODS, BestPricer, best_method

_POINTS_TO_A_TASK = 25
_TIGHTER_TODAY = 4
"""Today's error is in every P&L, and costs one solve to lessen."""

Point = tuple[float, ...]


class FullValues:
    """No trade is solved twice at one state. Trades go by their numbers in `book`.

    Attributes:
        today: What `Solves` found for each.
        faults: Why some could not be priced.
    """

    def __init__(
        self,
        book: Mapping[int, RiskFactorMapping],
        tolerances: Mapping[int, float],
        runner: TaskRunner,
    ) -> None:
        self._book, self._tolerances, self._runner = book, tolerances, runner
        self._known: dict[int, dict[Point, dict[str, Any]]] = defaultdict(dict)
        self.faults: dict[int, str] = {}
        today = {number: tuple(book[number].today.values()) for number in tolerances}
        self._run("Pricing today", {number: [point] for number, point in today.items()}, today=True)
        self.today = {
            i: self._known[i][point] for i, point in today.items() if i not in self.faults
        }

    def solve(self, stage: str, states: Mapping[int, list[State]]) -> None:
        wanted = {
            number: sorted(
                {p for state in parts for p in _points(state)[0]} - self._known[number].keys()
            )
            for number, parts in states.items()
        }
        self._run(stage, wanted, today=False)

    def solved(self, number: int, state: State, *names: str) -> list[Array]:
        """Columns such as `value` and `bound`, at states that have been solved."""
        (points, places), known = _points(state), self._known[number]
        return [np.array([known[point][name] for point in points])[places] for name in names]

    def _run(self, stage: str, wanted: Mapping[int, list[Point]], today: bool) -> None:
        parts = [
            (number, points[start : start + _POINTS_TO_A_TASK])
            for number, points in wanted.items()
            for start in range(0, len(points), _POINTS_TO_A_TASK)
        ]
        results = self._runner.run(stage, [self._task(*part, today) for part in parts])
        for (number, points), result in zip(parts, results, strict=True):
            if "fault" in result:
                self.faults.setdefault(number, result["fault"])
            else:
                self._known[number].update(zip(points, result["values"], strict=True))

    def _task(self, number: int, points: list[Point], today: bool) -> Solves:
        factors, tolerance = self._book[number], self._tolerances[number]
        model, contract = factors.position.model, factors.position.contract
        assert contract is not None
        if today and "tolerance" in METHODS[best_method((model, contract))].options:
            tolerance /= _TIGHTER_TODAY
        named = tuple(dict(zip(factors.today, point, strict=True)) for point in points)
        return Solves(model, contract, named, BestPricer(tolerance, greeks=today))


def _points(state: State) -> tuple[list[Point], Indices]:
    """The distinct points of a state, and which of them each scenario has."""
    table = np.column_stack(list(state.values()))
    if (table == table[0]).all():
        return [tuple(table[0].tolist())], np.zeros(len(table), int)
    distinct, places = np.unique(table, axis=0, return_inverse=True)
    return list(map(tuple, distinct.tolist())), places.ravel()
