"""Full revaluation: each trade priced on its own in each scenario that is asked for."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.portfolio.checkpoints import Checkpoints
from surrogate.portfolio.quoting import method_for
from surrogate.portfolio.risk_factors import Exposure, State
from surrogate.portfolio.tasks import Solves

_POINTS_TO_A_TASK = 25
_TIGHTER_TODAY = 4
"""Today's error is in every P&L, and costs one solve to lessen."""

Point = tuple[float, ...]


class FullValues:
    """No trade is solved twice at one state. Trades go by their numbers in `exposures`.

    Attributes:
        today: What `Solves` found for each.
        faults: Why some could not be priced.
    """

    def __init__(
        self,
        exposures: Mapping[int, Exposure],
        tolerances: Mapping[int, float],
        checkpoints: Checkpoints,
    ) -> None:
        self._exposures, self._tolerances, self._checkpoints = exposures, tolerances, checkpoints
        self._known: dict[int, dict[Point, dict[str, Any]]] = defaultdict(dict)
        self.faults: dict[int, str] = {}
        today = {number: tuple(exposures[number].today.values()) for number in tolerances}
        self._run("Pricing today", {number: [point] for number, point in today.items()}, today=True)
        self.today = {
            i: self._known[i][point] for i, point in today.items() if i not in self.faults
        }

    def solve(self, stage: str, states: Mapping[int, list[State]]) -> None:
        wanted = {
            number: sorted(
                {p for each in parts for p in _points(each)[0]} - self._known[number].keys()
            )
            for number, parts in states.items()
        }
        self._run(stage, wanted, today=False)

    def found(self, number: int, state: State, *names: str) -> list[Array]:
        """Such as `value` and `bound`, at states that have been solved."""
        (points, places), known = _points(state), self._known[number]
        return [np.array([known[point][name] for point in points])[places] for name in names]

    def _run(self, stage: str, wanted: Mapping[int, list[Point]], today: bool) -> None:
        parts = [
            (number, points[start : start + _POINTS_TO_A_TASK])
            for number, points in wanted.items()
            for start in range(0, len(points), _POINTS_TO_A_TASK)
        ]
        results = self._checkpoints.run(stage, [self._task(*part, today) for part in parts])
        for (number, points), result in zip(parts, results, strict=True):
            if "fault" in result:
                self.faults.setdefault(number, result["fault"])
            else:
                self._known[number].update(zip(points, result["found"], strict=True))

    def _task(self, number: int, points: list[Point], today: bool) -> Solves:
        exposure, tolerance = self._exposures[number], self._tolerances[number]
        model, contract = exposure.position.model, exposure.position.contract
        assert contract is not None
        if today and method_for(model, contract) == "finite_difference":
            tolerance /= _TIGHTER_TODAY
        named = tuple(dict(zip(exposure.today, point, strict=True)) for point in points)
        return Solves(model, contract, named, tolerance, greeks=today)


def _points(state: State) -> tuple[list[Point], Any]:
    """The distinct ones, and which of them each scenario has."""
    table = np.column_stack(list(state.values()))
    if (table == table[0]).all():
        return [tuple(table[0].tolist())], np.zeros(len(table), int)
    distinct, places = np.unique(table, axis=0, return_inverse=True)
    return list(map(tuple, distinct.tolist())), places.ravel()
