"""Theta schemes in one factor, where early exercise is a linear complementarity problem.

    (I - theta dt A) V(new) = (I + (1 - theta) dt A) V + dt source

Values are [node], and A is [band, node]. Policy iteration is from Reisinger and Witte 2012, "On the
use of policy iteration as an easy way of pricing American options".
"""

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.mesh.time_steps import Steps
from solvers.operators.differential import Operator
from solvers.operators.local import Tables, refresh
from solvers.schemes.base import NOTHING, TimeStepper
from solvers.schemes.elimination import eliminate, multiply, substitute


class Tridiagonal(TimeStepper):
    """Solves M V = b, or with a `floor`, min(M V - b, V - floor) = 0, exactly at each step.

    The second is done by policy iteration: guess which nodes are exercised, solve the tridiagonal
    system, and revise the guess until it stands. Any number of boundaries is allowed.
    """

    def __init__(self, operator: Operator, theta: float, floor: Array = NOTHING) -> None:
        super().__init__(operator)
        self._theta, self._floor = theta, floor

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        stencil = self.operator.bands, self.operator.corners, self.operator.tables
        _march(values, source, *stencil, self._floor, steps.lengths, steps.damped, self._theta)


@kernel
def _march(
    values: Array,
    source: Array,
    all_bands: Array,
    corners: Array,
    tables: Tables | None,
    floor: Array,
    lengths: Array,
    damped: NDArray[np.bool_],
    theta: float,
) -> None:
    size, work = values.size, np.empty((5, values.size))
    rates, right, ratios, weights, targets = work[0], work[1], work[2], work[3], work[4]
    taken, bands = np.zeros(size, np.bool_), all_bands[0]
    multiply(rates, bands, values)
    for step in range(lengths.size):
        if tables is not None:
            refresh(all_bands, corners, tables, step)
            multiply(rates, bands, values)
        dt = lengths[step]
        weight = dt if damped[step] else theta * dt
        for i in range(size):
            right[i] = values[i] + (dt - weight) * rates[i]
        for i in range(source.size):
            right[i] += dt * source[i]
        for i in range(floor.size):
            sinking = right[i] + weight * rates[i] < floor[i]
            taken[i] = (floor[i] > 0) & (values[i] <= floor[i]) & sinking
        for _ in range(size):
            for i in range(size):
                weights[i], targets[i] = (0.0, floor[i]) if taken[i] else (weight, right[i])
            eliminate(values, ratios, bands, weights, targets)
            substitute(values, ratios)
            multiply(rates, bands, values)
            flips = 0
            for i in range(floor.size):
                # The slack keeps rounding from flipping a node back and forth.
                push = values[i] - weight * rates[i] - right[i]
                freed = push < -1e-14 * floor[i] * (1 - weight * bands[1, i])
                sunk = (floor[i] > 0) & (values[i] < floor[i] * (1 - 1e-14))
                flip = freed if taken[i] else sunk
                taken[i] ^= flip
                flips += flip
            if not flips:
                break
