"""Plain options whose grids are of one size, each in a lane, taken back to today and read.

Each one's time is in units of its maturity, so that they all take the same steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pricing_core.arrays import Array, Indices, Mask
from pricing_core.compiled import jitable, kernel
from pricing_core.plain_options import PlainOptions
from solvers.conditions.smoothing import smoothed_vanilla
from solvers.exercise import front, front_curve
from solvers.lanes import LANES, WIDTH, doubles
from solvers.mesh.interpolation import read_line, resample_middle
from solvers.operators.stencils import fill_axis, scale_corners
from solvers.results.greeks import DOUBT, PROBES, probes
from solvers.schemes import sweeps
from solvers.side_by_side.axes import Axes, axes_of, nodes_of

Weights = tuple[float, float, float, float]


class Size(NamedTuple):
    """The coarsest grid's intervals, and a level of refinement. One factor has no `variance`."""

    spot: int
    variance: int
    level: int


class _Group(NamedTuple):
    """Arrays of lanes, as an `Operator` and a `Grid` hold them. `payoff` goes on below 0."""

    shape: Indices
    spots: Array
    variances: Array
    bands: Array
    corners: Array
    values: Array
    payoff: Array


@kernel
def solve(
    options: PlainOptions,
    spots: Array,
    size: Size,
    lengths: Array,
    damped: Mask,
    theta: float | None,
    weights: Weights | None,
    side: int | None,
) -> tuple[Array, Array]:
    """Readings as [option, probe, PRICE to DOUBT], and today's fronts.

    Args:
        spots: The nodes of that axis, as [option, node].
        theta: For Americans of one factor. The others have an alternating scheme's `weights`.
        side: That of the Americans' exercise region. What is None is not compiled.
    """
    readings, fronts = np.empty((len(options), len(PROBES), DOUBT + 1)), np.empty(len(options))
    group = _empty(size)
    for first in range(0, len(options), WIDTH):
        axes = [axes_of(option) for option in options[first : first + WIDTH]]
        for lane in range(len(axes)):  # one that is left over keeps what it held
            _set_up(group, lane, options[first + lane], axes[lane], spots[first + lane], size)
        by_line = _march(group, lengths, damped, theta, weights, side)
        for lane in range(len(axes)):
            row = first + lane
            fronts[row] = _read(readings[row], group, lane, options[row], axes[lane], by_line)
    return readings, fronts


@jitable
def _empty(size: Size) -> _Group:
    spots, lines = size.spot * size.level + 1, size.variance * size.level + 1
    shape, nodes = np.array([spots, lines])[: 1 + (lines > 1)], spots * lines
    return _Group(
        shape,
        np.zeros(spots, LANES),
        np.zeros(lines, LANES),
        np.zeros((shape.size, 4, nodes), LANES),
        np.zeros((shape.size - 1, nodes), LANES),
        np.zeros(nodes, LANES),
        np.zeros(spots, LANES),
    )


@kernel
def _set_up(group: _Group, lane: int, option: Any, axes: Axes, spots: Array, size: Size) -> None:
    variances = np.full(1, option.variance)
    if size.variance:
        variances = nodes_of(axes.variance, size.level, size.variance)
    life, shape = option.maturity, (1, spots.size, variances.size)
    bands = group.bands.view(np.float64)[:, :, lane::WIDTH]
    along, roots = spots.reshape(1, -1, 1), np.sqrt(life * variances).reshape(1, 1, -1)
    drift = life * (option.rate - option.dividend_yield - axes.growth) * along
    discount = np.full((1, 1, 1), life * option.rate)
    fill_axis(bands[0], shape, 1, spots, drift, roots * along, discount, 0, False, -math.inf)
    if size.variance:
        drift = life * (option.inflow - option.reversion * variances.reshape(1, 1, -1))
        noise, read = option.vol_of_vol * roots, bands[1, :, : sweeps.LINES_AT_ONCE * roots.size]
        fill_axis(read, shape, 2, variances, drift, noise, 0 * discount, 0, True, -math.inf)
        by_spot, by_line = np.full(spots.size, option.correlation), np.ones(roots.size)
        scale_corners(by_spot, along.shape, 1, spots, along)
        scale_corners(by_line, roots.shape, 2, variances, noise * roots)
        corners = doubles(group.corners[0])
        for i, j in np.ndindex(spots.size, roots.size):
            corners[i * roots.size + j, lane] = by_spot[i] * by_line[j]
    last = smoothed_vanilla(spots * math.exp(axes.growth * life), option.sign, option.strike)
    values, payoff, own_spots = doubles(group.values), doubles(group.payoff), doubles(group.spots)
    for i, spot in enumerate(spots):
        own_spots[i, lane], payoff[i, lane] = spot, option.sign * (spot - option.strike)
        for j in range(variances.size):
            values[i * variances.size + j, lane] = last[i]
    for j, variance in enumerate(variances):
        doubles(group.variances)[j, lane] = variance


@kernel
def _march(
    group: _Group,
    lengths: Array,
    damped: Mask,
    theta: float | None,
    weights: Weights | None,
    side: int | None,
) -> Array:
    """Take the steps, and give the front on each line."""
    shape, spots, _, bands, corners, values, payoff = group
    fronts = nothing = np.empty(0)
    state: tuple[Any, ...] = values, np.zeros_like(values), nothing
    if theta is not None:
        along: tuple[Any, ...] = bands, corners, None, spots, payoff, side
        fronts = front.march(*state, *along, lengths, damped, theta)[-1]  # type: ignore[call-arg]
    if weights is not None:
        factors, work = np.empty_like(bands), np.zeros((2, values.size), LANES)
        stencil = bands, corners, shape, shape.size > 1
        scheme = *stencil, weights, factors, np.full(shape.size, math.nan), work
        if side is not None:
            rows, x = front.oriented(bands[0], spots, side)
            lines: tuple[Any, ...] = rows, x, payoff, side, np.empty_like(rows), None
            fronts = front_curve.march(*state, lengths, damped, scheme, *lines)[-1]  # type: ignore[call-arg]
        else:
            sweeps.march(values, nothing, lengths, damped, *scheme, None)
    return fronts


@kernel
def _read(out: Array, group: _Group, lane: int, option: Any, axes: Axes, fronts: Array) -> float:
    """Write one lane's reading, and give its front, both at today's variance."""
    spots = doubles(group.spots)[:, lane].copy()
    variances = doubles(group.variances)[:, lane].copy()
    values = doubles(group.values)[:, lane].copy().reshape(spots.size, -1)
    payoff = np.maximum(doubles(group.payoff)[: spots.size * option.american, lane], 0.0)
    points = probes(axes.spot.low, axes.spot.high, option.spot, option.spot * axes.deviation)
    line = _across(values, variances, option.variance, 6)
    for (probe, column), value in np.ndenumerate(read_line(spots, line, payoff, np.array(points))):
        out[probe, column] = value
    by_line = fronts[lane::WIDTH].copy().reshape(1, -1)
    return _across(by_line, variances, option.variance, 4)[0] if option.american else math.nan


@kernel
def _across(values: Array, nodes: Array, point: float, width: int) -> Array:
    """Each row of `values` at one point."""
    for node in range(nodes.size):
        if nodes[node] == point:
            return values[:, node].copy()
    cube = values.reshape(len(values), -1, 1)
    return resample_middle(cube, nodes, np.full(1, point), width).ravel()
