"""The P&L of each trade and of the book, by the plan or in full."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Executor
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array, Rows
from surrogate.portfolio.buckets import buckets
from surrogate.portfolio.planning import Plan
from surrogate.portfolio.targets import family
from surrogate.readers.scenarios.table import ELAPSED

EVERY = slice(None)

_TRADES_AT_ONCE = 128


class ProfitAndLoss(NamedTuple):
    """The P&L in each of some scenarios, and its bound."""

    pnl: Array
    bound: Array


class Valuation:
    """Trades go by their numbers in `book`. One that has a fault is left out of every total.

    Attributes:
        seconds: The processor time that `by_plan` has taken.
    """

    def __init__(self, plan: Plan, pool: Executor) -> None:
        self.book, self.plan, self.full, self._pool = plan.book, plan, plan.full, pool
        self.seconds = 0.0

    @property
    def priced(self) -> list[int]:
        return [number for number in self.book if number not in self.full.faults]

    def value(self, number: int) -> float:
        """The position's value today."""
        position = self.book[number].position
        price = self.full.today[number]["value"] if position.contract else position.model.spot
        return float(position.units * price)

    def by_plan(self, progress: Callable[[int, int], None]) -> ProfitAndLoss:
        """The book's P&L in every scenario."""

        def timed(number: int) -> tuple[ProfitAndLoss, float]:
            start = time.thread_time()
            return self.of_trade(number, EVERY), time.thread_time() - start

        def of_trades(numbers: list[int]) -> Iterator[ProfitAndLoss]:
            for start in range(0, len(numbers), _TRADES_AT_ONCE):
                trades = self._pool.map(timed, numbers[start : start + _TRADES_AT_ONCE])
                for done, (trade, seconds) in enumerate(trades, start + 1):
                    self.seconds += seconds
                    progress(done, len(numbers))
                    yield trade

        return self._total(EVERY, of_trades)

    def in_full(self, stage: str, rows: Rows) -> ProfitAndLoss:
        contracts = (number for number in self.priced if self.book[number].position.contract)
        self.full.solve(stage, {i: [self.book[i].state(rows)] for i in contracts})
        return self._total(rows, lambda numbers: (self.of_trade(i, rows, True) for i in numbers))

    def full_seconds(self, rows: Rows) -> float:
        """What one scenario costs in full, judging by these. The slowest may load kernels."""
        states = ((i, self.book[i].state(rows)) for i in self.priced if i in self.full.today)
        times = (np.sort(self.full.solved(i, state, "time")[0]) for i, state in states)
        return sum(float(own[: max(len(own) - 1, 1)].mean()) for own in times)

    def of_trade(self, number: int, rows: Rows, in_full: bool = False) -> ProfitAndLoss:
        factors = self.book[number]
        state, units = factors.state(rows), factors.position.units
        if not factors.position.contract:  # a share is paid each dividend that it drops by
            gain = factors.spots(state)[0] - factors.position.model.spot
            return ProfitAndLoss(units * gain, self.zeros(rows))
        if in_full:
            values, bounds = self.full.solved(number, state, "value", "bound")
        else:
            values, bounds = np.empty((2, len(state[ELAPSED])))
            for bucket in buckets(factors, state):
                method = self.plan.methods[number][bucket.regime]
                values[bucket.rows], bounds[bucket.rows] = method.values(bucket)
        today = self.full.today[number]
        moves = np.any([state[name] != level for name, level in factors.today.items()], axis=0)
        pnl, bound = units * (values - today["value"]), abs(units) * (bounds + today["bound"])
        return ProfitAndLoss(np.where(moves, pnl, 0.0), np.where(moves, bound, 0.0))

    def _total(
        self, rows: Rows, of_trades: Callable[[list[int]], Iterable[ProfitAndLoss]]
    ) -> ProfitAndLoss:
        """The trades' sum, always in one order, so that it does not depend on the threads."""
        families = self._families()
        numbers = sorted(families, key=families.__getitem__)
        pnl, squares = self.zeros(rows), self.zeros(rows)
        trades = zip(numbers, of_trades(numbers), strict=True)
        for _, members in groupby(trades, lambda pair: families[pair[0]]):
            bound = self.zeros(rows)
            for _, trade in members:
                pnl += trade.pnl
                bound += trade.bound
            squares += bound**2
        return ProfitAndLoss(pnl, np.sqrt(squares))

    def _families(self) -> dict[int, int]:
        """A saved surrogate may serve several assets, whose errors then go together too."""
        kinds = {number: self.book[number].position.kind for number in self.priced}
        methods = self.plan.methods
        shared = {kinds[i] for i in kinds if any(m.saved for m in methods[i].values())}
        places: dict[Hashable, int] = {}
        keys = {i: k if k in shared else family(self.book[i].position) for i, k in kinds.items()}
        return {number: places.setdefault(key, len(places)) for number, key in keys.items()}

    def zeros(self, rows: Rows = EVERY) -> Array:
        return np.zeros(len(next(iter(self.book.values())).scenarios.elapsed[rows]))
