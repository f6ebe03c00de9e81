"""The values that a rollback starts from: the smoothed payoff, just before the last date."""

from collections.abc import Sequence

import numpy as np

from pricing_core import Contract, InputError
from pricing_core.arrays import Array
from solvers.conditions.base import StepCondition, Value
from solvers.conditions.dividend import with_rebate
from solvers.conditions.smoothing import DECLARED_POINTS, UNDECLARED_POINTS, find_jumps, smoothed
from solvers.mesh.grid import Grid

# Gauss points in an interval, by the number of assets. Their kinks run across the axes.
_STRAIGHT, _UNKNOWN = {2: 3, 3: 3}, {2: 8, 3: 4}
_BESIDE_STILL = {1: 48, 2: 6}
"""Gauss points by the number of axes that diffuse, beside one on which ripples would stay."""


def terminal_values(contract: Contract, grid: Grid, conditions: Sequence[StepCondition]) -> Array:
    """`conditions` are those of the last date."""
    last = contract.underlying or contract
    lines = [grid.positions(i, last.maturity) for i in range(grid.assets)]
    payoff: Value = last.payoff
    breaks = [*last.kinks, *last.discontinuities]
    if grid.assets == 1 and not last.piecewise_linear:
        breaks += find_jumps(last.payoff, lines[0])
    for condition in conditions:
        payoff, breaks = condition.on_function(payoff), condition.breaks(breaks)
    breaks = [level / scale for level in breaks for scale in set(contract.trigger_scales)]
    values = smoothed(payoff, lines, breaks, *_gauss_points(contract, grid))
    if not np.isfinite(values).all():
        raise InputError(
            f"the payoff of {last.name} is not finite for some spot from {lines[0][0]:g} to "
            f"{lines[0][-1]:g}; define it there, or set limits"
        )
    return with_rebate(values.repeat(grid.size // values.size), grid, contract.barriers)


def _gauss_points(contract: Contract, grid: Grid) -> list[int]:
    straight = contract.piecewise_linear and not contract.underlying
    if grid.assets == 1:
        return [DECLARED_POINTS if straight else UNDECLARED_POINTS]
    diffusing = [axis.diffuses for axis in grid.axes[: grid.assets]]
    if all(diffusing):
        return [(_STRAIGHT if straight else _UNKNOWN)[grid.assets]] * grid.assets
    return [
        _BESIDE_STILL[sum(diffusing)] if diffuses else DECLARED_POINTS for diffuses in diffusing
    ]
