"""Contracts that pay, end, knock in and note the spots on dates, in any combination.

Each kind of event is a function that brings the paths' `Ledger` up to date. Arrays are [path].
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from montecarlo.payoffs.barriers import crossing
from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.steppers import Paths, Stepper
from montecarlo.walk import Stops, Walk
from pricing_core import Array, Contract, KnockIn, Payment
from pricing_core.dates import snap


class Ledger:
    """What has happened to a contract on each path.

    Attributes:
        value: Today's value of what it has paid.
        intact: The chance that it has not knocked in.
        seen: The spots on each of its `path_times` so far.
        martingales: The controls as it ended. They stop with it, so that they follow its value.
    """

    def __init__(self, martingales: Array) -> None:
        count = martingales.shape[1]
        self.value, self.owed, self.intact = np.zeros(count), np.zeros(count), np.ones(count)
        self.alive, self.martingales, self.seen = np.ones(count, bool), martingales, list[Array]()


Update = Callable[[Ledger, Paths], None]


class DatedClaim(Claim):
    """A knock-in that is watched at all times is weighted by each asset's Brownian bridges.

    Those are taken for independent, which is exact for one asset and of first order for more.
    """

    def __init__(self, stepper: Stepper, contract: Contract) -> None:
        super().__init__(stepper, contract)
        dated = ((_snapped(time, contract.maturity), update) for time, update in self._events())
        self._updates = sorted(dated, key=lambda pair: pair[0])
        self._knock_in = contract.knock_in_terms
        times = (*(time for time, _ in self._updates), contract.maturity)
        self.dates, self._stops = _schedule(times, self._knock_in.dates if self._knock_in else ())
        self._bridged = self._knock_in if self._knock_in and not self._knock_in.dates else None
        if self._bridged:
            self.on_dates_only = False
            self.exact = stepper.assets == 1 and not stepper.model.jumps

    @property
    def stops(self) -> Stops:
        return self._stops

    def outcome(self, walk: Walk) -> Outcome:
        ledger = Ledger(self.martingales(walk.paths))
        if self._bridged:
            self._watch(self._bridged, ledger, walk.paths.spots)
        updates = [*self._updates, (self.contract.maturity, None)]
        for time, on_the_day in groupby(updates, itemgetter(0)):
            paths = self._reach(time, ledger, walk)
            for update in filter(None, map(itemgetter(1), on_the_day)):
                update(ledger, paths)
        spots = np.stack(ledger.seen, axis=1) if ledger.seen else paths.spots
        payoff = np.broadcast_to(self.contract.payoff(*spots), ledger.value.shape)
        if self._knock_in:
            payoff = ledger.intact * payoff + (1 - ledger.intact) * self._knock_in.payoff(*spots)
        controls = np.where(ledger.alive, self.martingales(paths), ledger.martingales)
        return Outcome(ledger.value + ledger.alive * payoff * paths.discount, controls)

    def _events(self) -> Iterator[tuple[float, Update]]:
        contract = self.contract
        yield from ((each.time, partial(self._pay, each)) for each in contract.dated_payments)
        yield from ((time, _note) for time in contract.path_times)

    def _pay(self, payment: Payment, ledger: Ledger, paths: Paths) -> None:
        due = ledger.alive & payment.is_due(self.contract.triggering_spot(*paths.spots))
        amount = ledger.owed + payment.amount if payment.memory else payment.amount
        ledger.value += due * (amount * paths.discount)
        if payment.memory:
            ledger.owed[:] = ~due * amount
        if payment.ends and due.any():
            ledger.martingales = np.where(due, self.martingales(paths), ledger.martingales)
            ledger.alive &= ~due

    def _watch(self, knock_in: KnockIn, ledger: Ledger, spots: Array) -> None:
        ledger.intact *= self.contract.triggering_spot(*spots) >= knock_in.level

    def _reach(self, time: float, ledger: Ledger, walk: Walk) -> Paths:
        if self._knock_in and (watched := self._stops[time]):
            self._watch(self._knock_in, ledger, walk.lows(watched))
        if self._bridged and self._bridged.level > 0:
            levels = walk.lamperti(self._bridged.level / np.array(self.contract.trigger_scales))
            lows = levels.repeat(len(ledger.intact))
            hit, late = np.empty((2, len(lows)))
            for move in walk.moves(time):
                crossing(
                    move.start - lows, move.end - lows, move.variance, 0.0, math.inf, hit, late
                )
                ledger.intact *= (1 - hit).reshape(len(levels), -1).prod(axis=0)
        return walk.to(time) if time else walk.paths


def _note(ledger: Ledger, paths: Paths) -> None:
    ledger.seen.append(np.array(paths.spots))


def _snapped(time: float, maturity: float) -> float:
    return maturity if snap(time) == snap(maturity) else snap(time)


@lru_cache(8)
def _schedule(
    events: tuple[float, ...], watched: tuple[float, ...]
) -> tuple[tuple[float, ...], Stops]:
    """Every date, and the events' dates, each with the watched ones since the last."""
    days, stops = [_snapped(time, events[-1]) for time in watched], sorted(set(events))
    ends = [0, *(bisect_right(days, stop) for stop in stops)]
    runs = [tuple(days[first:last]) for first, last in pairwise(ends)]
    return tuple(sorted({*stops, *days})), dict(zip(stops, runs, strict=True))
