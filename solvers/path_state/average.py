"""The state of an average, and what a fixing does to it.

With a strike, the state is what the fixings still to come must average for the option to end at the
money. Otherwise it is the average so far. Either way the price bends where the spot is near the
state, on every date, so that one mesh serves both. A fixing takes the state X to a X + (1 - a) S,
in logs for a geometric average, and V(S, X) to V(S, that). Zvan, Forsyth and Vetzal 1999, "Discrete
Asian barrier options".

If prices are in proportion to the spot and the state, V(S, c X) = c V(S / c, X), and one layer
holds them all. Andreasen 1998, "The pricing of discretely sampled Asian and lookback options: a
change of numeraire approach".
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pricing_core import (
    Average,
    Contract,
    FloatingStrikePayoff,
    ForwardStartPayoff,
    Model,
    VanillaPayoff,
)
from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from pricing_core.dates import snap
from solvers.conditions.base import StepCondition
from solvers.conditions.legs import Leg
from solvers.conditions.terminal import terminal_values
from solvers.mesh.axis import MeshAxis
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import stencils
from solvers.path_state.base import PathState
from solvers.path_state.proportion import is_proportional

_NODES_TO_A_LAYER = 2
_FAR_BELOW = 0.05
"""A required average below this share of the spot is as good as met, and may be 0 or less."""
_ROUGH_FIXINGS = 3
_LEAST = 1e-300


@dataclass(frozen=True)
class Averaging(PathState):
    """The state of an average. The `weights` of the fixings to come are by date and add up to 1.

    Attributes:
        strike: That of the payoff, if the state is the required average.
        rest: Their share of the whole average.
        state: Today's.
        usual: The state that the mesh is laid out for, and that of a single layer.
    """

    weights: Mapping[float, float]
    geometric: bool
    strike: float | None
    rest: float
    state: float
    usual: float
    scaled: bool

    @classmethod
    def of(cls, model: Model, contract: Contract, average: Average) -> Self:
        (dates, geometric), terms = average, contract.average_terms
        payoff, spot = contract.standard_payoff, model.spots[0] or contract.size(model)
        strike, state = None, terms.so_far if terms.past_share else spot
        to_come = terms.continuous or max(dates, default=0) > 0
        if isinstance(payoff, VanillaPayoff) and to_come:
            if not geometric:
                strike = payoff.strike
                state = (strike - terms.whole(0.0, False)) / (1 - terms.past_share)
            elif payoff.strike and state:
                strike = payoff.strike
                state = (strike / terms.whole(1.0, True)) ** (1 / (1 - terms.past_share))
        homogeneous = isinstance(payoff, FloatingStrikePayoff | ForwardStartPayoff) or (
            strike is not None and not geometric
        )
        scaled = homogeneous and is_proportional(model, contract.maturity)
        usual = state if state > _FAR_BELOW * spot or not (dates or to_come) else spot
        weights: dict[float, float] = defaultdict(float)
        for date in sorted(dates):
            weights[snap(date)] += 1 / len(dates)
        rest = 1 - terms.past_share
        return cls(contract, dict(weights), geometric, strike, rest, state, usual, scaled)

    @cached_property
    def typical(self) -> Contract:
        return self._leg(self.usual, self.contract.maturity)

    def layers(self, grid: Grid) -> int:
        return 1 if self.scaled else len(self._states(grid, 0.0))

    def is_rough(self, time: float) -> bool:
        """The payoff's kink needs more damping than one short period has steps for."""
        return time in self._rough_dates

    def terminal(self, grid: Grid, conditions: Sequence[StepCondition]) -> Array:
        """Until its last fixing is made, an option with a strike is a multiple of a bond."""
        if self._last < snap(self.contract.maturity):
            return np.ones((self.layers(grid), grid.size))
        return self._payoffs(grid, self.contract.maturity, conditions)

    def before(
        self, values: Array, grid: Grid, time: float, conditions: Sequence[StepCondition]
    ) -> Array:
        if time == self._last:
            return values * self._payoffs(grid, time, conditions)
        if time in self.weights:
            values = self._fixed(values, grid, time)
        return super().before(values, grid, time, conditions) if conditions else values

    def today(self, values: Array, grid: Grid) -> Array:
        values = self._fixed(values, grid, 0.0) if 0.0 in self.weights else values
        if self.scaled and self.state != self.usual:
            _rescale(values, grid.nodes[0], self.usual, self.state, 1.0, False)
        elif len(values) > 1:
            wanted = np.full((1, grid.shape[0]), self.state)
            values = self._across(wanted, values, self._states(grid, 0.0), 1.0)
        return super().today(values, grid)

    @cached_property
    def _last(self) -> float:
        """When the payoff becomes known."""
        return snap(self.contract.maturity) if self.strike is None else max(self.weights)

    @cached_property
    def _rough_dates(self) -> set[float]:
        return {self._last, *sorted(self.weights)[-_ROUGH_FIXINGS:]}

    @cached_property
    def _fixings(self) -> dict[float, tuple[float, float]]:
        """By fixing, the state's share in its next value, and the weight of the later fixings."""
        fixings, left = {}, 0.0
        for date, weight in sorted(self.weights.items(), reverse=True):
            if self.strike is None:
                fixings[date] = max(1 - self.rest * weight / (1 - self.rest * left), 0.0), left
            elif left:
                fixings[date] = (left + weight) / left, left
            left += weight
        return fixings

    def _states(self, grid: Grid, time: float) -> Array:
        """The states of the layers just before `time`."""
        if self.scaled or not (self.weights or self.contract.average_terms.continuous):
            return np.array([self.usual])
        nodes = grid.nodes[0][::_NODES_TO_A_LAYER] * self._centre(grid.axes[0], time)
        return nodes[nodes > 0] if self.geometric else nodes

    def _centre(self, axis: MeshAxis, time: float) -> float:
        """The mean that the state stands for, if the spot follows its node; over today's spot."""
        to_come = self.strike is not None
        dates = [date for date in self.weights if (date >= time) == to_come]
        logs = [axis.growth.total(date) for date in dates]
        weights = [self.rest * self.weights[date] for date in dates]
        if not to_come and self.rest < 1 and self.state and axis.start:
            logs, weights = [*logs, math.log(self.state / axis.start)], [*weights, 1 - self.rest]
        if not logs:
            return 1.0
        if self.geometric:
            return math.exp(np.average(logs, weights=weights))
        return float(np.average(np.exp(logs), weights=weights))

    def _leg(self, state: float, time: float) -> Leg:
        """What is paid in that state, as a function of the spot at `time`."""
        contract, fixes = self.contract, snap(time) in self.weights
        weight = self.rest * self.weights.get(snap(time), 1.0)

        def payoff(spot: Array) -> Array:
            if self.strike is None:
                share = self._fixings[snap(time)][0] if fixes else 1.0
                average = _means(state, spot.ravel(), share, self.geometric).reshape(spot.shape)
            elif self.geometric:
                average = self.strike * (spot / state) ** weight
            else:
                average = self.strike + weight * (spot - state)
            return contract.payoff(spot, average)

        known = contract.standard_payoff
        bend = state * known.moneyness if isinstance(known, ForwardStartPayoff) else state
        return Leg(maturity=time, whole=contract, pays=payoff, bends=(bend,), declared=bool(known))

    def _payoffs(self, grid: Grid, time: float, conditions: Sequence[StepCondition]) -> Array:
        legs: Iterable[Contract] = [self.typical]
        if not self.scaled or time != self.contract.maturity:
            legs = (self._leg(state, time) for state in self._states(grid, snap(time)).tolist())
        return np.array([terminal_values(leg, grid, conditions) for leg in legs])

    def _fixed(self, values: Array, grid: Grid, time: float) -> Array:
        share, left = self._fixings[time]
        if self.scaled:
            usual = self.usual * math.exp(-grid.axes[0].growth.total(time))  # as the nodes see it
            _rescale(values, grid.nodes[0], usual, usual, share, self.geometric)
            return values
        spots, states = grid.positions(0, time), self._states(grid, time).tolist()
        means = [_means(state, spots, share, self.geometric) for state in states]
        known = self._states(grid, math.nextafter(time, math.inf))
        return self._across(np.array(means), values, known, left)

    def _across(self, states: Array, values: Array, known: Array, left: float) -> Array:
        """The values in `states`, which are [layer, spot], from those in the `known` states."""
        cube = values.reshape(len(values), states.shape[1], -1)
        if self.geometric and self.strike is not None:  # far from the money it is linear in these
            power = -left * self.rest
            known, states = -((known / self.usual) ** power), -((states / self.usual) ** power)
        return _across_layers(cube, known, states).reshape(len(states), -1)


@kernel
def _means(state: float, spots: Array, share: float, geometric: bool) -> Array:
    """The mean of the state, with that share, and each spot."""
    means = np.empty(spots.size)
    for s in range(spots.size):
        if geometric:
            logs = math.log(max(state, _LEAST)), math.log(max(spots[s], _LEAST))
            means[s] = math.exp(min(max(share * logs[0] + (1 - share) * logs[1], -300), 300))
        else:
            means[s] = share * state + (1 - share) * spots[s]
    return means


@kernel
def _rescale(
    layer: Array, spots: Array, usual: float, state: float, share: float, geometric: bool
) -> None:
    """V becomes c V(S / c), where c is a mean of the state and the spot over the usual state.

    Past the mesh V is a line, which holds for c <= 0 too.
    """
    values, result = layer.copy().reshape(spots.size, -1), layer.reshape(spots.size, -1)
    top, factors = spots.size - 1, _means(state, spots, share, geometric)
    points = np.empty(spots.size)
    for s in range(spots.size):
        factors[s] /= usual
        points[s] = spots[s] / factors[s] if factors[s] * spots[top] > spots[s] else spots[top]
    firsts, weights = stencils(spots, points, 6)
    for s in range(spots.size):
        beyond = (spots[s] - factors[s] * points[s]) / (spots[top] - spots[top - 1])
        for b in range(values.shape[1]):
            total = 0.0
            for i in range(weights.shape[1]):
                total += weights[s, i] * values[firsts[s] + i, b]
            result[s, b] = factors[s] * total + beyond * (values[top, b] - values[top - 1, b])


@kernel
def _across_layers(values: Array, known: Array, wanted: Array) -> Array:
    """Values are [layer, spot, rest], and the states that are `wanted` are [layer, spot]."""
    result = np.zeros((len(wanted), values.shape[1], values.shape[2]))
    for layer in range(len(wanted)):
        firsts, weights = stencils(known, wanted[layer], 4)
        for s in range(values.shape[1]):
            for i in range(weights.shape[1]):
                for b in range(values.shape[2]):
                    result[layer, s, b] += weights[s, i] * values[firsts[s] + i, s, b]
    return result
