"""The axes of a plain option, by the rules of `solvers.mesh`, with no model to ask."""

import math
from typing import Any, NamedTuple

import numpy as np

from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from pricing_core.plain_options import PlainOptions
from solvers.mesh.axis import Focus, onto_scale, spread_nodes
from solvers.mesh.planning import roughness, variance_layout
from solvers.mesh.reach import VARIANCES, lognormal_travel, variance_driver
from solvers.mesh.spot_axis import MARGIN, OUT_OF_REACH, STRESSED_MARGIN, spot_effort, spot_foci

DEVIATION, SPOT_EFFORT, VARIANCE_EFFORT, EXTRA_STEPS = range(4)


class Axis(NamedTuple):
    """What `MeshAxis` holds of one. Each of `foci` is a row, on the axis's scale."""

    low: float
    high: float
    start: float
    root: int
    foci: Array
    effort: float


class Axes(NamedTuple):
    """`growth` is the rate at which the spot's nodes move, and `deviation` that axis's own."""

    spot: Axis
    variance: Axis
    growth: float
    deviation: float
    extra_steps: float


@kernel
def axes_of(option: Any) -> Axes:
    """An American's front must be one that is tracked."""
    start, horizon, reversion = option.variance, option.maturity, option.reversion
    pull, squares = option.inflow - reversion * start, option.vol_of_vol**2 * VARIANCES
    driver = variance_driver(start, pull, reversion, squares, horizon)
    _, focus, effort, extra_steps = variance_layout(start, driver, option.correlation, horizon)
    variance = Axis(0.0, driver.high, start, 2, _on_scale([focus], 2), effort)

    spot, carry = option.spot, option.rate - option.dividend_yield
    growth, drift = (0.0, carry * horizon) if option.american else (carry, 0.0)
    deviation, stressed = math.sqrt(driver.mean * horizon), math.sqrt(driver.stressed * horizon)
    below, above = math.exp(min(drift, 0)), math.exp(max(drift, 0))
    mark = option.strike * math.exp(-growth * horizon)
    reach = math.exp(lognormal_travel(stressed, OUT_OF_REACH))
    marks = [(mark, 1.0)][: int(spot * below / reach < mark < spot * above * reach)]
    side, front = (option.sign, _last_front(option)) if option.american else (0, math.nan)
    levels = [spot, mark if marks else spot, front if side else spot]
    deviations = MARGIN if option.factors == 1 else STRESSED_MARGIN
    margin = math.exp(lognormal_travel(stressed, deviations))
    low, high = min(levels) * below / margin, max(levels) * above * margin
    sharpness = math.sqrt(1 + roughness(driver))
    foci = spot_foci(spot, deviation, deviation, drift, sharpness, marks, np.empty(0), side, front)
    along = Axis(low, high, spot, 0, _on_scale(foci, 0), spot_effort(drift, deviation, high / low))
    return Axes(along, variance, growth, min(deviation, 1.0), extra_steps)


@kernel
def nodes_of(axis: Axis, level: int, coarsest: int) -> Array:
    low, high, start, root, foci, _ = axis
    return spread_nodes(low, high, start, root, 0.0, foci, level * coarsest, coarsest)


@kernel
def spot_nodes(options: PlainOptions, level: int, coarsest: int) -> Array:
    """As [option, node]."""
    nodes = np.empty((len(options), level * coarsest + 1))
    for row, option in enumerate(options):
        for node, spot in enumerate(nodes_of(axes_of(option).spot, level, coarsest)):
            nodes[row, node] = spot
    return nodes


@kernel
def demands(options: PlainOptions) -> Array:
    """What sets the size of each one's grids, as [DEVIATION to EXTRA_STEPS, option]."""
    table = np.empty((4, len(options)))
    for row, option in enumerate(options):
        axes = axes_of(option)
        table[DEVIATION, row], table[EXTRA_STEPS, row] = axes.deviation, axes.extra_steps
        table[SPOT_EFFORT, row] = axes.spot.effort
        table[VARIANCE_EFFORT, row] = axes.variance.effort
    return table


@kernel
def _last_front(option: Any) -> float:
    """Where exercise begins just before maturity: where the interest outweighs the dividends."""
    if option.sign * (option.rate - option.dividend_yield) <= 0:
        return float(option.strike)
    return float(option.strike * option.rate / option.dividend_yield)


@kernel
def _on_scale(foci: list[Focus], root: int) -> Array:
    rows = np.empty((len(foci), 3))
    for row, (centre, width, weight) in enumerate(foci):
        rows[row, 0], rows[row, 1], rows[row, 2] = onto_scale(centre, root, 0.0), width, weight
    return rows
