"""The limit where nothing is random: follow the drift, and read the contract off the path.

dX = drift dt is integrated by the classical fourth-order Runge-Kutta step. Paths are [factor and
then the interest so far, starting state].
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from pricing_core import Contract, Extremum, Model
from pricing_core.arrays import Array
from pricing_core.dates import snap
from pricing_core.market import breakpoints
from solvers.mesh.time_steps import periods

_STEPS = 512


def certain_values(model: Model, contract: Contract, state: Sequence[Array]) -> tuple[Array, Array]:
    """The price from each starting state, and its error, from paths of two step sizes."""
    spans = periods(model, contract, breakpoints(model, contract.horizon))
    coarse, fine = (_follow(model, contract, state, spans, n) for n in (_STEPS // 4, _STEPS))
    return fine, np.abs(fine - coarse)


def _follow(
    model: Model,
    contract: Contract,
    start: Sequence[Array],
    spans: list[tuple[float, float]],
    steps: int,
) -> Array:
    assets, barriers, payments = len(model.spots), contract.barriers, contract.dated_payments
    path = np.array([*start, np.zeros_like(start[0])])  # the last row is the interest so far
    early, dates = np.full(start[0].shape, -np.inf), set(map(snap, contract.early_dates))
    rebate = np.full(start[0].shape, np.nan)  # discounted, once the contract has ended
    income = np.zeros(start[0].shape)
    interest_to_maturity, owed, seen = path[-1], np.zeros_like(income), _Seen(contract, path[0])

    def watch(before: Array, after: Array, exercisable: bool) -> None:
        if exercisable:
            np.maximum(early, np.exp(-after[-1]) * contract.payoff(*after[:assets]), out=early)
        if barriers:
            start, end = (contract.triggering_spot(*state[:assets]) for state in (before, after))
            level = np.clip(end, barriers.lower, barriers.upper)
            hit = np.isnan(rebate) & ((level == barriers.lower) | (level == barriers.upper))
            late = (end - level) / np.where(end == start, np.inf, end - start)
            interest = after[-1] - late * (after[-1] - before[-1])
            rebate[hit] = barriers.rebate * np.exp(-interest[hit])

    watch(path, path, contract.american)
    for earlier, later in reversed(spans or [(0.0, 0.0)] * bool(payments)):
        count = 1 + int(steps * (later - earlier) / contract.horizon) if later else 0
        for step in range(count):
            dt = (later - earlier) / count
            before, path = path, _runge_kutta(model, path, earlier + step * dt, dt)
            watch(before, path, contract.american)
            seen.moving(before[0], path[0], dt)
        before, path = path, path.copy()
        cash = sum(
            cash for time, cash in model.cash_dividends(contract.horizon) if snap(time) == later
        )
        path[0] = np.maximum(path[0] - cash, 0)
        watch(before, path, contract.american or later in dates)
        seen.on(later, path[0])
        for payment in (due for due in payments if snap(due.time) == later):
            due = np.isnan(rebate) & payment.is_due(contract.triggering_spot(*path[:assets]))
            amount = payment.amount + payment.memory * owed
            income += due * amount * np.exp(-path[-1])
            owed = ~due * amount if payment.memory else owed
            rebate[due & payment.ends] = 0.0
        if later == snap(contract.maturity):
            interest_to_maturity = path[-1]

    paid = (contract.underlying or contract).payoff(*path[:assets], *seen.observed)
    if contract.underlying:
        paid = contract.payoff(paid * np.exp(interest_to_maturity - path[-1]))
    return income + np.where(
        np.isnan(rebate), np.maximum(paid * np.exp(-interest_to_maturity), early), rebate
    )


class _Seen:
    """The average or the extremum of a spot, if the contract observes one."""

    def __init__(self, contract: Contract, today: Array) -> None:
        self._contract, self._watched = contract, contract.observation
        self._dates = list(map(snap, contract.dates_watched)) if self._watched else []
        self._spots, self._weights = [today][:0], list[float]()
        self.on(0.0, today)

    def moving(self, start: Array, end: Array, dt: float) -> None:
        if self._watched and not self._dates:
            self._spots += [start, end]
            self._weights += [dt, dt]

    def on(self, date: float, spot: Array) -> None:
        if self._watched and (date in self._dates or not self._dates):
            self._spots.append(spot)
            self._weights.append(self._dates.count(date) or 1e-300)

    @property
    def observed(self) -> list[Array]:
        watched, spots = self._watched, np.array(self._spots)
        if isinstance(watched, Extremum):
            so_far = [] if watched.so_far is None else [watched.so_far]
            return [reduce(watched.further, [*spots, *map(np.asarray, so_far)])]
        if watched is None:
            return []
        with np.errstate(divide="ignore"):
            mean = np.average(np.log(spots) if watched.geometric else spots, 0, self._weights)
        mean = np.exp(mean) if watched.geometric else mean
        return [self._contract.average_terms.whole(mean, watched.geometric)]


def _runge_kutta(model: Model, path: Array, time: float, dt: float) -> Array:
    def slope(time: float, point: Array) -> Array:
        drift, _, rate = model.coefficients(time, *point[:-1])
        return np.array(np.broadcast_arrays(*drift, rate))

    inset = 1e-5 * dt  # the ends may lie on breakpoints, where the coefficients are ambiguous
    first = slope(time + inset, path)
    second = slope(time + dt / 2, path + dt / 2 * first)
    third = slope(time + dt / 2, path + dt / 2 * second)
    last = slope(time + dt - inset, path + dt * third)
    return path + dt / 6 * (first + 2 * second + 2 * third + last)
