"""The P&L of each trade and of the book, by the plan or in full."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array
from surrogate.portfolio.buckets import pieces
from surrogate.portfolio.planning import Plan
from surrogate.portfolio.risk_factors import Exposure
from surrogate.portfolio.targets import family
from surrogate.readers.scenarios.table import ELAPSED

EVERY = slice(None)

_TRADES_AT_ONCE = 128


class ProfitAndLoss(NamedTuple):
    """For each of some scenarios."""

    pnl: Array
    bound: Array


class Valuation:
    """Trades go by their numbers in `exposures`. One that has a fault is left out of every total.

    Attributes:
        seconds: The processor time that `by_plan` has taken.
    """

    def __init__(self, exposures: Mapping[int, Exposure], plan: Plan, pool: Executor) -> None:
        self.exposures, self.plan, self.full, self._pool = exposures, plan, plan.full, pool
        self.seconds = 0.0

    @property
    def priced(self) -> list[int]:
        return [number for number in self.exposures if number not in self.full.faults]

    def value(self, number: int) -> float:
        """Of the position, today."""
        position = self.exposures[number].position
        price = self.full.today[number]["value"] if position.contract else position.model.spot
        return float(position.units * price)

    def by_plan(self, progress: Callable[[int, int], None]) -> ProfitAndLoss:
        """In every scenario."""

        def timed(number: int) -> tuple[ProfitAndLoss, float]:
            start = time.thread_time()
            return self.of_trade(number, EVERY), time.thread_time() - start

        def each(numbers: list[int]) -> Iterator[ProfitAndLoss]:
            for start in range(0, len(numbers), _TRADES_AT_ONCE):
                found = self._pool.map(timed, numbers[start : start + _TRADES_AT_ONCE])
                for done, (trade, seconds) in enumerate(found, start + 1):
                    self.seconds += seconds
                    progress(done, len(numbers))
                    yield trade

        return self._total(EVERY, each)

    def in_full(self, stage: str, rows: Any) -> ProfitAndLoss:
        contracts = (number for number in self.priced if self.exposures[number].position.contract)
        self.full.solve(stage, {i: [self.exposures[i].state(rows)] for i in contracts})
        return self._total(rows, lambda numbers: (self.of_trade(i, rows, True) for i in numbers))

    def full_seconds(self, rows: Any) -> float:
        """What one scenario costs in full, judging by these. The slowest may load kernels."""
        states = ((i, self.exposures[i].state(rows)) for i in self.priced if i in self.full.today)
        times = (np.sort(self.full.found(i, state, "time")[0]) for i, state in states)
        return sum(float(each[: max(len(each) - 1, 1)].mean()) for each in times)

    def of_trade(self, number: int, rows: Any, in_full: bool = False) -> ProfitAndLoss:
        exposure = self.exposures[number]
        state, units = exposure.state(rows), exposure.position.units
        if not exposure.position.contract:  # a share is paid each dividend that it drops by
            gain = exposure.spots(state)[0] - exposure.position.model.spot
            return ProfitAndLoss(units * gain, self.zeros(rows))
        if in_full:
            values, bounds = self.full.found(number, state, "value", "bound")
        else:
            values, bounds = np.empty((2, len(state[ELAPSED])))
            for piece in pieces(exposure, state):
                route = self.plan.routes[number][piece.regime]
                values[piece.rows], bounds[piece.rows] = route.values(piece)
        today = self.full.today[number]
        moves = np.any([state[name] != level for name, level in exposure.today.items()], axis=0)
        pnl, bound = units * (values - today["value"]), abs(units) * (bounds + today["bound"])
        return ProfitAndLoss(np.where(moves, pnl, 0.0), np.where(moves, bound, 0.0))

    def _total(self, rows: Any, each: Callable[[list[int]], Iterable[Any]]) -> ProfitAndLoss:
        """Always in one order, so that the sum does not depend on the threads."""
        families = self._families()
        numbers = sorted(families, key=families.__getitem__)
        pnl, squares = self.zeros(rows), self.zeros(rows)
        found = zip(numbers, each(numbers), strict=True)
        for _, members in groupby(found, lambda pair: families[pair[0]]):
            bound = self.zeros(rows)
            for _, trade in members:
                pnl += trade.pnl
                bound += trade.bound
            squares += bound**2
        return ProfitAndLoss(pnl, np.sqrt(squares))

    def _families(self) -> dict[int, int]:
        """A saved surrogate may serve several assets, whose errors then go together too."""
        kinds = {number: self.exposures[number].position.kind for number in self.priced}
        routes = self.plan.routes
        shared = {kinds[i] for i in kinds if any(each.saved for each in routes[i].values())}
        places: dict[Hashable, int] = {}
        keys = {
            i: k if k in shared else family(self.exposures[i].position) for i, k in kinds.items()
        }
        return {number: places.setdefault(key, len(places)) for number, key in keys.items()}

    def zeros(self, rows: Any = EVERY) -> Array:
        return np.zeros(len(next(iter(self.exposures.values())).scenarios.elapsed[rows]))
