"""The mean of a random variance given the spot, from the forward equation for their density.

With m(t) the mean of the variance, y = variance / m and R(t, x) = E[y | X = x],

    dX = sqrt(local variance y / R) X dW1
    dy = inflow (1 - y) / m dt + vol_of_vol sqrt(y / m) dW2

has the Europeans of the local volatility. The masses at the nodes, [x, y], are stepped by the
transpose of the pricing operator, and each step is taken again with the R that it gave. Wyns and in
't Hout 2018, "An adjoint method for the exact calibration of stochastic local volatility models".

Nodes that are fine enough for the first day would let R feed on its own ripples later. So the mesh
widens as the density does, and ln R is a penalised spline in ln x over the surface's deviation.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core import InputError, SquareRootVariance, Surface
from pricing_core.arrays import Array, Field
from pricing_core.dates import snap
from pricing_core.decays import mean_decay
from pricing_core.implied import Black
from pricing_core.models.local import Drops
from pricing_core.surfaces.kernels import splines
from solvers.forward.density import Density
from solvers.forward.europeans import Diffusion, time_values

_LEVEL, _LEVELS = 3, 80
_FIRST_TIME = 1 / 365
_EARLY_GROWTH, _GROWTH, _STEPS_TO_THE_HORIZON = 0.25, 0.06, 80
_SPREADS, _MOST_STEPS_TO_DOUBLE = (1.0, 0.25), 2000
"""The most that a step may add to the variance of y. The first is quicker, but can be unstable."""
_DAMPED_STEPS = 6
"""So many steps from a point mass are fully implicit."""
_LONGER = 4
"""Past its horizon, the leverage is that of a solve which is so many times longer."""
_PLACES = np.sinh(np.linspace(-4.0, 2.8, 48))
"""The knots of ln R, in deviations."""
_SLOPES = np.diff(np.eye(_PLACES.size), axis=0)
_BENDS = np.diff(_SLOPES, axis=0)
_PENALTY = 1e-6 * _SLOPES.T @ _SLOPES + 1e-6 * _BENDS.T @ _BENDS
"""It is weighed against the mass, so that ln R levels off where there is next to none."""
_LEAST_RATIO, _LEAST_VARIANCE = 1e-2, 1e-5
_CHECKED_PLACES = np.linspace(-2, 2, 9)
_LEAST_VEGA = 0.05
"""That of an option two deviations out, for a year. Further out, a price says little."""
_CLOSE_FIT, MOST_MISFIT = 0.001, 0.01


class Leverage(NamedTuple):
    """The coefficients of ln R, as [time, knot].

    Attributes:
        misfit: The furthest that a volatility which the density implies is from the surface's,
            within two deviations of the forward.
        worst_time: The maturity at which it is.
    """

    times: Array
    coefficients: Array
    misfit: float
    worst_time: float

    def at(self, times: Array, places: Array) -> Array:
        """R as [time, point], at places in deviations."""
        after = self.times.searchsorted(times).clip(1, self.times.size - 1)
        shares = (times - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        before = self.coefficients[after - 1]
        rows = before + shares[:, None] * (self.coefficients[after] - before)
        return np.exp(_splines(rows, places))


def conditional_variances(
    variance: SquareRootVariance, surface: Surface, drops: Drops, times: Array, logs: Array
) -> Array:
    """E[variance | ln X] as [time, point], given ln X in that shape."""
    means = np.array([[mean_of(variance, time)] for time in times.tolist()])
    ratios, horizon, left = np.ones(logs.shape), first_horizon(surface), np.ones(len(times), bool)
    places = logs / _deviation(surface, times)[:, None]
    while variance.vol_of_vol and left.any():
        if (rows := left & (times <= horizon)).any():
            ratios[rows] = leverage(variance, surface, drops, horizon).at(times[rows], places[rows])
        horizon, left = _LONGER * horizon, left & (times > horizon)
    return np.asarray(means * ratios)


def first_horizon(surface: Surface) -> float:
    return max(surface.times[-1], 1.0)


def mean_of(variance: SquareRootVariance, time: float) -> float:
    decay = max(variance.reversion * time, -300)
    mean = variance.variance * math.exp(-decay) + variance.inflow * time * mean_decay(decay)
    return max(mean, 1e-100)


@lru_cache(16)
def leverage(
    variance: SquareRootVariance, surface: Surface, drops: Drops, horizon: float
) -> Leverage:
    """R up to the horizon, or an `InputError` if none gives the surface's Europeans."""
    for spread in _SPREADS:
        if (solved := _solved(variance, surface, drops, horizon, spread)).misfit <= _CLOSE_FIT:
            break
    if not solved.misfit <= MOST_MISFIT:
        miss = f"{100 * solved.misfit:.2g} volatility points" if solved.misfit < 1 else "far"
        raise InputError(
            f"no leverage was found for a vol of vol of {variance.vol_of_vol:.3g}, mixing "
            f"included, and a correlation of {variance.correlation:.3g}: at "
            f"{solved.worst_time:.3g} years it is {miss} from the surface; lower the mixing"
        )
    return solved


def _solved(
    variance: SquareRootVariance, surface: Surface, drops: Drops, horizon: float, spread: float
) -> Leverage:
    diffusion = Diffusion.of_surface(surface, drops)
    stretches = {snap(time): ratio for time, ratio in drops if time < horizon}
    checked = {snap(time) for time in (*surface.times, horizon)}
    times = _times(variance, surface, sorted({*checked, *stretches}), spread)
    meshes = _meshes(diffusion, times, _deviation(surface, times))
    density = Density(meshes[0], _levels(variance, times), variance.correlation)
    rows, calls = [np.zeros(_PLACES.size)], []
    with np.errstate(all="ignore"):
        for step, (start, end) in enumerate(pairwise(times.tolist())):
            if step and step in meshes:
                density.move(meshes[step])
            mean = mean_of(variance, (start + end) / 2)
            density.set_variance(variance.inflow / mean, variance.vol_of_vol**2 / mean)
            damped = not surface.central_total(times[max(step - _DAMPED_STEPS, 0)])
            edges = times[step : step + 2]
            rows.append(_stepped(density, diffusion, surface, edges, rows[-1], damped))
            if end in stretches:
                density.move(density.nodes, stretches[end])
            if end in checked:
                calls.append(_calls(density, end, float(_deviation(surface, end))))
        return Leverage(times, np.array(rows), *_misfit(diffusion, *np.hstack(calls)))


def _stepped(
    density: Density,
    diffusion: Diffusion,
    surface: Surface,
    edges: Array,
    first: Array,
    damped: bool,
) -> Array:
    """Take the density through a step, and ln R's coefficients from their `first` to the last."""
    logs, before, last = np.log(density.nodes), density.masses, first
    local, middle = diffusion.variances(edges, logs)[0], surface.typical_times(edges)
    during, after = (logs[None] / _deviation(surface, time) for time in (middle, edges[1]))
    basis = _splines(np.eye(_PLACES.size), after.repeat(_PLACES.size, axis=0))
    for _ in range(2):
        ratios = np.exp(_splines((first + last)[None] / 2, during)[0])
        density.step(before, edges[1] - edges[0], local / ratios, damped)
        last = _fitted(density, basis)
    return last


def _fitted(density: Density, basis: Array) -> Array:
    """The coefficients of ln R for the density as it stands, given the basis as [knot, node]."""
    marginal = density.masses.sum(axis=1)
    ratios = density.masses @ density.levels / marginal
    # Where masses of both signs cancel, the grid has lost the density.
    trust = (marginal / np.abs(density.masses).sum(axis=1)) ** 4
    known = (marginal > 0) & (ratios > 0) & (marginal <= 1.5)
    weighted = basis[:, known] * (marginal * trust)[known]
    normal = weighted @ basis[:, known].T + _PENALTY + 1e-14 * np.eye(len(basis))
    coefficients = np.linalg.solve(normal, weighted @ np.log(ratios[known].clip(_LEAST_RATIO)))
    return np.asarray(coefficients.clip(math.log(_LEAST_RATIO), math.log(density.levels[-1])))


def _splines(coefficients: Array, places: Array) -> Array:
    count = len(coefficients)
    knots, counts = _PLACES[None].repeat(count, axis=0), np.full(count, _PLACES.size)
    return splines(knots, coefficients, counts, np.arange(count), places)


def _deviation(surface: Surface, times: Field) -> Array:
    return np.asarray(np.sqrt(surface.central_total(times) + _LEAST_VARIANCE * times + 1e-20))


def _meshes(diffusion: Diffusion, times: Array, deviations: Array) -> dict[int, Array]:
    """The nodes of X, by the first step that has them. Each serves while the variance doubles."""
    stages = np.log2(np.maximum(deviations[1:], np.interp(_FIRST_TIME / 50, times, deviations)))
    firsts = np.unique(np.floor(2 * stages), return_index=True)[1].tolist()
    ends = [*firsts[1:], times.size - 1]
    spans = (diffusion.span(times[end : end + 1]) for end in ends)
    return {first: np.exp(span.logs(_LEVEL)) for first, span in zip(firsts, spans, strict=True)}


def _times(
    variance: SquareRootVariance, surface: Surface, dates: list[float], spread: float
) -> Array:
    """Steps in proportion to the time and the variance so far, which land on the dates."""
    times, longest = [0.0, 1e-3 * min(_FIRST_TIME, dates[0])], dates[-1] / _STEPS_TO_THE_HORIZON
    for date in dates:
        rate = float(surface.central_variances[surface.periods_of(np.array([date]))[0]])
        while (time := times[-1]) < date:
            dt = min((_EARLY_GROWTH if time < _FIRST_TIME / 2 else _GROWTH) * time, longest)
            dt = min(dt, _EARLY_GROWTH * float(_deviation(surface, time)) ** 2 / (rate or 1e-100))
            stable = spread * mean_of(variance, time) / variance.vol_of_vol**2
            dt = min(dt, max(stable, time / _MOST_STEPS_TO_DOUBLE))
            left = math.ceil((date - time) / dt)
            times.append(time + (date - time) / left if left > 1 else date)
    return np.array(times)


def _levels(variance: SquareRootVariance, times: Array) -> Array:
    """The nodes of y, even in its root near 1, which is one of them."""
    means = np.array([mean_of(variance, time) for time in times[1:].tolist()])
    spans = times[1:] * [mean_decay(max(variance.reversion * t, -300)) for t in times[1:].tolist()]
    scale = float(np.max(variance.vol_of_vol**2 * spans / (2 * means)))  # of its exponential tail
    reach, width = math.sqrt(14 * scale), min(math.sqrt(scale), 1.0)
    low, high = math.asinh(min(reach, 1.0) / width), math.asinh(reach / width)
    below = max(round(_LEVELS * low / (low + high)), _LEVELS // 3)
    places = np.arange(-below, math.ceil(high / low * below) + 1) * (low / below)
    return np.asarray((1 + width * np.sinh(places)).clip(0) ** 2)


def _calls(density: Density, time: float, deviation: float) -> Array:
    """Some strikes on nodes near the forward, their maturity, and the density's calls there."""
    nodes = density.nodes
    strikes = nodes[nodes.searchsorted(np.exp(deviation * _CHECKED_PLACES)).clip(1, nodes.size - 2)]
    calls = np.maximum(nodes - strikes[:, None], 0.0) @ density.masses.sum(axis=1)
    return np.array([strikes, np.full(strikes.size, time), calls])


def _misfit(
    diffusion: Diffusion, strikes: Array, times: Array, calls: Array
) -> tuple[float, float]:
    """The largest gap in volatility between the calls and the surface's, and its maturity."""
    wanted, _ = time_values(diffusion, strikes, times, lambda prices: 1e-3 * prices + 1e-6)
    black = Black(np.where(strikes < 1, -1.0, 1.0), np.ones(len(strikes)), strikes, times)
    vega = np.fmax(black.vega(black.volatility(wanted)), _LEAST_VEGA * np.sqrt(times))
    misses = np.nan_to_num(np.abs(calls - np.maximum(1 - strikes, 0) - wanted) / vega, nan=math.inf)
    return float(misses.max()), float(times[misses.argmax()])
