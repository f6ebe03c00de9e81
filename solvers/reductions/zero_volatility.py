"""The limit where nothing is random: follow the drift, and read the contract off the path.

dX = drift dt is integrated by the classical fourth-order Runge-Kutta step. Paths are [factor and
then the interest so far, starting state].
"""

from collections.abc import Sequence

import numpy as np

from pricing_core import Contract, Model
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
    assets, barriers = len(model.spots), contract.barriers
    path = np.array([*start, np.zeros_like(start[0])])  # the last row is the interest so far
    early, dates = np.full(start[0].shape, -np.inf), set(map(snap, contract.early_dates))
    rebate = np.full(start[0].shape, np.nan)  # discounted, once the contract has ended
    income = np.zeros(start[0].shape)
    interest_to_maturity = path[-1]

    def watch(before: Array, after: Array, exercisable: bool) -> None:
        if exercisable:
            np.maximum(early, np.exp(-after[-1]) * contract.payoff(*after[:assets]), out=early)
        if barriers:
            level = np.clip(after[0], barriers.lower, barriers.upper)
            hit = np.isnan(rebate) & ((level == barriers.lower) | (level == barriers.upper))
            moved = after[0] - before[0]
            late = (after[0] - level) / np.where(moved == 0, np.inf, moved)
            interest = after[-1] - late * (after[-1] - before[-1])
            rebate[hit] = barriers.rebate * np.exp(-interest[hit])

    watch(path, path, contract.american)
    for earlier, later in reversed(spans):
        count = 1 + int(steps * (later - earlier) / contract.horizon)
        for step in range(count):
            dt = (later - earlier) / count
            before, path = path, _runge_kutta(model, path, earlier + step * dt, dt)
            watch(before, path, contract.american)
        before, path = path, path.copy()
        cash = sum(
            cash for time, cash in model.cash_dividends(contract.horizon) if snap(time) == later
        )
        path[0] = np.maximum(path[0] - cash, 0)
        watch(before, path, contract.american or later in dates)
        for payment in (each for each in contract.dated_payments if snap(each.time) == later):
            due = np.isnan(rebate) & payment.is_due(path[0])
            income += due * payment.amount * np.exp(-path[-1])
            rebate[due & payment.ends] = 0.0
        if later == snap(contract.maturity):
            interest_to_maturity = path[-1]

    paid = (contract.underlying or contract).payoff(*path[:assets])
    if contract.underlying:
        paid = contract.payoff(paid * np.exp(interest_to_maturity - path[-1]))
    return income + np.where(
        np.isnan(rebate), np.maximum(paid * np.exp(-interest_to_maturity), early), rebate
    )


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
