"""The operator of a local diffusion, which the compiled marches rebuild at each step themselves.

With central differences, a spot's part of it is linear in what changes with time:

    A = carry S d_S + multiplier(t, S) base variance S^2 d_SS / 2 - discount rate

So the two stencils are built once for a grid, and the rest is tabulated for a run of steps.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uintp

from pricing_core import Lognormal, Model
from pricing_core.arrays import Array, Indices
from pricing_core.compiled import kernel
from pricing_core.curves import each_asset, forward_rates
from pricing_core.models.local import Local, log_of
from solvers.mesh.grid import Grid
from solvers.operators.differential import Operator, cube
from solvers.operators.stencils import DIAGONAL, LINEAR, LOWER, UPPER, fill_axis

_TABLE_SIZE = 2**15
"""A table of so many multipliers stays in the cache."""
_CONVECTION, _DIFFUSION = range(2)
_ZERO = cube(0.0)
_PLAIN = LINEAR, False, -math.inf
"""For `fill_axis`: central differences everywhere, and straight ends."""


class Tables(NamedTuple):
    """What `refresh` needs for a run of steps.

    Attributes:
        stencils: [asset, _CONVECTION and _DIFFUSION, band, node].
        corners: [pair, node], at multipliers of 1.
        inside: 1 at each node, or 0 where the value is given.
        rates: [step, the discount rate and then each asset's carry].
        multipliers: [step, the nodes of one spot's axis after another's].
    """

    shape: Indices
    stencils: Array
    corners: Array
    inside: Array
    rates: Array
    multipliers: Array


class LocalOperator(Operator):
    """For a model with no jumps, and central differences."""

    def __init__(
        self, model: Model, local: Local, grid: Grid, dirichlet: list[tuple[int, int]]
    ) -> None:
        super().__init__(model, grid, "central", dirichlet)
        self._multipliers = local.multipliers
        self._logs = list(map(log_of, grid.nodes[: grid.assets]))
        self.most_steps = max(_TABLE_SIZE // sum(grid.shape[: grid.assets]), 1)
        self._stencils = np.zeros((grid.assets, 2, 4, grid.size))
        self._unit_corners, self._inside = np.empty_like(self.corners), np.ones(grid.size)
        self._build_stencils(local)
        for index, end in dirichlet:
            for part in (self._stencils, self._unit_corners, self._inside, self.bands):
                grid.face(part, index, end)[...] = 0

    def follow(self, edges: Array) -> None:
        """Tabulate the coefficients for the steps between `edges`."""
        model, axes = self.model, self.grid.axes[: self.grid.assets]
        times = (edges[1:] + edges[:-1]) / 2
        rates = np.empty((times.size, 1 + len(axes)))
        rates[:, 0] = forward_rates(model.rate, times)
        for asset, income in enumerate(each_asset(model.dividend_yield, len(axes))):
            moving = axes[asset].growth.rates_at(times)
            rates[:, 1 + asset] = rates[:, 0] - (forward_rates(income, times) + moving)
        parts = [
            each.over(edges, logs) for each, logs in zip(self._multipliers, self._logs, strict=True)
        ]
        multipliers = np.hstack(parts) if len(parts) > 1 else parts[0]
        fixed = self.shape, self._stencils, self._unit_corners, self._inside
        self.tables = Tables(*fixed, rates, multipliers)

    def _build_stencils(self, local: Local) -> None:
        """An axis moves only if its surface has no smile, so today's nodes serve."""
        state, grid, shape = self._state, self.grid, self._cubic_shape
        if isinstance(base := local.base, Lognormal):
            diffusions = [
                sigma * spot for sigma, spot in zip(base.volatilities, state, strict=True)
            ]
        else:
            diffusions = [np.sqrt(state[1]) * state[0], base.vol_of_vol * np.sqrt(state[1])]
            drift = base.inflow - base.reversion * state[1]
            self._build_axis(1, cube(drift), cube(diffusions[1]), _ZERO)
        for asset, (slope, curvature) in enumerate(self._stencils):
            place, nodes = self._padding + asset, grid.nodes[asset]
            fill_axis(slope, shape, place, nodes, cube(state[asset]), _ZERO, _ZERO, *_PLAIN)
            fill_axis(
                curvature, shape, place, nodes, _ZERO, cube(diffusions[asset]), _ZERO, *_PLAIN
            )
        if self.pairs:
            self._build_corners(tuple(diffusions))
            self._unit_corners[:] = self.corners


@kernel
def refresh(bands: Array, corners: Array, tables: Tables, step: int) -> None:
    """Write the spots' `bands`, and all the `corners`, as they are during one step."""
    shape, stencils, unit_corners, inside, rates, multipliers = tables
    size, first, stride = inside.size, 0, inside.size
    spread = np.ones((shape.size if shape.size > 1 else 0, size))
    for asset in range(len(stencils)):
        stride //= shape[asset]
        own = multipliers[step, first : first + shape[asset]]
        first += shape[asset]
        if shape.size > 1:
            _spread(spread[asset], own, stride)
            own = spread[asset]
        slope, curvature = stencils[asset, _CONVECTION], stencils[asset, _DIFFUSION]
        out = bands[asset]
        carry, rate = rates[step, 1 + asset], 0.0 if asset else rates[step, 0]
        for node in range(uintp(size)):
            lower = carry * slope[LOWER, node] + own[node] * curvature[LOWER, node]
            upper = carry * slope[UPPER, node] + own[node] * curvature[UPPER, node]
            out[LOWER, node], out[UPPER, node] = lower, upper
            out[DIAGONAL, node] = -lower - upper - rate * inside[node]
    pair = 0
    for a in range(shape.size):
        for b in range(a + 1, shape.size):
            for node in range(uintp(size)):
                both = math.sqrt(spread[a, node] * spread[b, node])
                corners[pair, node] = unit_corners[pair, node] * both
            pair += 1


@kernel
def _spread(out: Array, line: Array, stride: int) -> None:
    """Give every node the value of its place along one axis."""
    for first in range(0, out.size, line.size * stride):
        for place in range(line.size):
            start = uintp(first + place * stride)
            for node in range(uintp(stride)):
                out[start + node] = line[place]
