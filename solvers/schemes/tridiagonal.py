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
from solvers.schemes.base import NOTHING, TimeStepper


class Tridiagonal(TimeStepper):
    """Solves M V = b, or with a `floor`, min(M V - b, V - floor) = 0, exactly at each step.

    The second is done by policy iteration: guess which nodes are exercised, solve the tridiagonal
    system, and revise the guess until it stands. Any number of boundaries is allowed.
    """

    def __init__(self, operator: Operator, theta: float, floor: Array = NOTHING) -> None:
        super().__init__(operator)
        self._theta, self._floor, self._bands = theta, floor, operator.bands[0]

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        _march(values, source, self._bands, self._floor, steps.lengths, steps.damped, self._theta)


@kernel
def _rate(bands: Array, x: Array, i: int) -> float:
    """Row i of A x."""
    below, above = x[max(i - 1, 0)], x[min(i + 1, x.size - 1)]
    rate: float = bands[0, i] * below + bands[1, i] * x[i] + bands[2, i] * above
    return rate


@kernel
def _thomas(
    x: Array,
    right: Array,
    bands: Array,
    weight: float,
    floor: Array,
    taken: NDArray[np.bool_],
    ratios: Array,
) -> None:
    """Solve (I - weight A) x = right, except that x = floor at the nodes `taken`."""
    ratio, value = 0.0, 0.0
    for i in range(x.size):
        if taken[i]:
            ratio, value = 0.0, floor[i]
        else:
            lower = weight * bands[0, i]
            scale = 1 / (1 - weight * bands[1, i] - lower * ratio)
            ratio, value = weight * bands[2, i] * scale, (right[i] + lower * value) * scale
        ratios[i], x[i] = ratio, value
    for i in range(x.size - 2, -1, -1):
        value = x[i] + ratios[i] * value
        x[i] = value


@kernel
def _march(
    values: Array,
    source: Array,
    bands: Array,
    floor: Array,
    lengths: Array,
    damped: NDArray[np.bool_],
    theta: float,
) -> None:
    size = values.size
    right, ratios, taken = np.empty(size), np.empty(size), np.zeros(size, np.bool_)
    for step in range(lengths.size):
        dt = lengths[step]
        weight = dt if damped[step] else theta * dt
        for i in range(size):
            right[i] = values[i] + (dt - weight) * _rate(bands, values, i)
        for i in range(source.size):
            right[i] += dt * source[i]
        for i in range(floor.size):
            sinking = right[i] + weight * _rate(bands, values, i) < floor[i]
            taken[i] = floor[i] > 0 and values[i] <= floor[i] and sinking
        for _ in range(size):
            _thomas(values, right, bands, weight, floor, taken, ratios)
            settled = True
            for i in range(floor.size):
                # The slack keeps rounding from flipping a node back and forth.
                if taken[i]:
                    push = values[i] - weight * _rate(bands, values, i) - right[i]
                    flip = push < -1e-14 * floor[i] * (1 - weight * bands[1, i])
                else:
                    flip = floor[i] > 0 and values[i] < floor[i] * (1 - 1e-14)
                if flip:
                    taken[i], settled = not taken[i], False
            if settled:
                break
