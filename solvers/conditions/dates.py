"""What happens to the values on a date: the payoff, dividends, exercise and compounding."""

from functools import partial

import numpy as np

from pricing_core import InputError
from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.conditions.smoothing import find_jumps, smoothed
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import resample
from solvers.mesh.time_steps import snap
from solvers.problem import Problem

# Gauss points in an interval. A kink that is not declared, or runs across the axes, needs more.
_DECLARED, _UNDECLARED = 2, 24
_ACROSS_ASSETS, _UNDECLARED_ACROSS = {2: 3, 3: 3}, {2: 8, 3: 4}
_BESIDE_STILL = {1: 48, 2: 6}
"""By the number of axes that diffuse, where along another the quadrature's ripples would stay."""


class Conditions:
    """On one date the dividend is paid first, so going back in time it comes last."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self._contract, self._grid = problem.contract, grid
        self._dividends: dict[float, float] = {}
        for time, cash in problem.model.cash_dividends(problem.contract.horizon):
            self._dividends[snap(time)] = self._dividends.get(snap(time), 0.0) + cash
        self.exercise_dates = set(map(snap, problem.contract.early_dates))

    def exercise_value(self, time: float) -> Array:
        grid = self._grid
        return grid.flat(self._contract.payoff(*grid.state(time)[: grid.assets]))

    def at_horizon(self) -> Array:
        """The smoothed payoff, just before the last date."""
        grid, last = self._grid, self._contract.underlying or self._contract
        lines = [grid.positions(i, last.maturity) for i in range(grid.assets)]
        breaks, order = [*last.kinks, *last.discontinuities], _UNDECLARED
        if grid.assets > 1:
            order = (_ACROSS_ASSETS if last.family else _UNDECLARED_ACROSS)[grid.assets]
        elif not last.family:
            breaks += find_jumps(last.payoff, lines[0])
        elif last is self._contract:
            order = _DECLARED
        if cash := self._dividends.get(snap(last.maturity), 0.0):
            floors = [0.0, last.barriers.lower] if last.barriers else [0.0]
            breaks += [level + cash for level in breaks + floors]
        diffusing = [axis.diffuses for axis in grid.axes[: grid.assets]]
        order = order if all(diffusing) else _BESIDE_STILL[sum(diffusing)]
        orders = (order if diffuses else _DECLARED for diffuses in diffusing)
        values = smoothed(partial(self._final_payoff, cash), lines, breaks, *orders)
        if not np.isfinite(values).all():
            raise InputError(
                f"the payoff of {last.name} is not finite for some spot from {lines[0][0]:g} to "
                f"{lines[0][-1]:g}; define it there, or set limits"
            )
        return self._knock(values.repeat(grid.size // values.size))

    def _final_payoff(self, cash: float, *spots: Array) -> Array:
        """What the last date pays, by the spots before its dividend of `cash`."""
        contract, underlying = self._contract, self._contract.underlying
        after = (np.maximum(spots[0] - cash, 0), *spots[1:]) if cash else spots
        paid = (underlying or contract).payoff(*after)
        if cash and (barriers := contract.barriers):
            paid = np.where(after[0] <= barriers.lower, barriers.rebate, paid)
        if cash and contract.american:
            paid = np.maximum(paid, contract.payoff(*spots))
        if underlying and snap(underlying.maturity) == snap(contract.maturity):
            paid = contract.payoff(paid)
        return paid

    def on_date(self, values: Array, time: float) -> Array:
        """The values just before an earlier date, from those just after it."""
        grid, contract = self._grid, self._contract
        spots = grid.positions(0, time)
        if contract.underlying and time == snap(contract.maturity):
            inner = values.reshape(spots.size, -1)

            def payoff(points: Array) -> Array:
                return contract.payoff(resample(inner, 0, spots, points))

            values = smoothed(payoff, [spots], (), _UNDECLARED).ravel()
        if time in self.exercise_dates:
            values = self._exercise(values, time)
        if cash := self._dividends.get(time):
            floor = spots[0] if grid.axes[0].dirichlet[0] else 0.0
            dropped = np.maximum(spots - cash, floor)
            values = self._knock(resample(values.reshape(grid.shape), 0, spots, dropped).ravel())
            if contract.american:
                values = self._exercise(values, time)
        return values

    def _exercise(self, values: Array, time: float) -> Array:
        payoff = self.exercise_value(time)
        return _larger(values, payoff, values.size // self._grid.shape[0])

    def _knock(self, values: Array) -> Array:
        barriers = self._contract.barriers
        for end in (0, -1):
            if barriers and self._grid.axes[0].dirichlet[end]:
                self._grid.face(values, 0, end)[...] = barriers.rebate
        return values


@kernel
def _larger(values: Array, payoff: Array, stride: int) -> Array:
    """max(values, payoff), plus the area that the nodes miss where the two cross.

    That area, slope x gap^2 x (t^2 - t + 1/6) / 2 for a crossing a fraction t along an interval,
    would otherwise make the error jump about from one grid to the next.
    """
    result = np.empty(values.size)
    for p in range(values.size):
        result[p] = payoff[p] if payoff[p] > max(values[p], 0.0) else values[p]
    for p in range(values.size - stride):
        q = p + stride
        here, there = payoff[p] - values[p], payoff[q] - values[q]
        if here * there < 0 and min(payoff[p], payoff[q]) > 0:
            t = here / (here - there)
            area = abs(here - there) * (t * t - t + 1 / 6) / 2
            result[p] += (1 - t) * area
            result[q] += t * area
    return result
