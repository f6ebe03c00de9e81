"""Dirichlet values at the open ends of the spot axes."""

import numpy as np

from pricing_core import Model
from pricing_core.arrays import Array
from solvers.mesh.grid import Grid


def open_ends(grid: Grid) -> list[tuple[int, int]]:
    """The (axis, end) faces that are neither a barrier nor a spot of zero."""
    return [
        (index, end)
        for index, axis in enumerate(grid.axes[: grid.assets])
        for end in (0, -1)
        if not axis.dirichlet[end] and grid.nodes[index][end] > 0
    ]


class FarValues:
    """So far out the price is linear in the spots, and so is what it would be with no volatility:

    V(t) = discount x (V(date) + the sum of slope x (forward - spot)), from the next date.
    """

    def __init__(self, model: Model, grid: Grid, values: Array) -> None:
        self._model, self._grid, self._at_date = model, grid, values.copy()
        self._where = np.zeros(grid.size)
        for index, end in open_ends(grid):
            grid.face(self._where, index, end)[...] = 1
        for end in (0, -1):
            if grid.axes[0].dirichlet[end]:
                grid.face(self._where, 0, end)[...] = 0
        shaped = values.reshape(grid.shape)
        self._slopes = [np.gradient(shaped, grid.nodes[i], axis=i) for i in range(grid.assets)]
        self._growths = [np.zeros(grid.shape) for _ in self._slopes]
        self._interest = np.zeros(grid.shape)

    def source(self, values: Array, time: float, dt: float) -> Array:
        """The rate that takes the ends to their values over a step centred on `time`."""
        model, grid = self._model, self._grid
        state, jumps = grid.state(0.0), model.jumps
        drift, _, rate = model.coefficients(time, *state)
        from_jumps = jumps.drift_compensator if jumps else 0.0
        self._interest += rate * dt
        target = self._at_date.reshape(grid.shape)
        for i, slope in enumerate(self._slopes):
            speed = drift[i] / np.where(state[i] > 0, state[i], 1) + from_jumps
            self._growths[i] += (speed - grid.axes[i].growth.rate(time)) * dt
            target = target + slope * state[i] * np.expm1(self._growths[i])
        return self._where * ((target * np.exp(-self._interest)).ravel() - values) / dt
