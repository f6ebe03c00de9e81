"""The American put with a strike of 1: its boundary, and then its price.

With B(u) the boundary at a time u to maturity, s = t - u, and d+, d- those of Black and Scholes for
a strike of B(u) and a life of s,

    P(S, t) = the European + the integral over u of r e^(-rs) N(-d-) - q S e^(-qs) N(-d+).

The boundary is where the slope of that is -1. It starts at X = min(1, r / q), and its `depth` is
ln(X / B). Andersen, Lake and Offengenden 2016, "High-performance American option pricing",
interpolate the depth's square at Chebyshev nodes, and this is their equation A. They iterate on it,
which a large carry makes unstable. Here it is solved by Newton's method.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array
from pricing_core.compiled import compile_with, kernel
from solvers.integral.collocation import Collocation

_MOST_STEPS, _SETTLED = 40, 1e-5
"""Newton's method stops at this many steps, or at a step of this share of the depth."""
_GRADING, _NEAREST = 4.0, 1e-9
_TINY = 1e-300


class Economy(NamedTuple):
    rate: float
    dividend_yield: float
    volatility: float


@kernel
def _cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


@kernel
def _density(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


@kernel
def _start(economy: Economy) -> float:
    """0 if it is never exercised early."""
    rate, dividend_yield, _ = economy
    if dividend_yield >= rate:
        return max(rate, 0.0) / max(dividend_yield, _TINY)
    return 1.0


@kernel
def _depth_at(root: float, series: Array) -> float:
    """The boundary's depth from its series, by Clenshaw's recurrence."""
    x, last, before = 2 * root - 1, 0.0, 0.0
    for degree in range(series.size - 1, 0, -1):
        last, before = series[degree] + 2 * x * last - before, last
    return math.sqrt(max(series[0] + x * last - before, _TINY))


@kernel
def _guess(economy: Economy, years: float) -> float:
    """A depth that grows as the deviation does, up to the perpetual put's."""
    rate, dividend_yield, volatility = economy
    lean = (rate - dividend_yield) / volatility**2 - 0.5
    power = lean + math.sqrt(lean**2 + 2 * rate / volatility**2)
    deepest = min(math.log(_start(economy) * (1 + 1 / power)), 50.0)
    deviation = volatility * math.sqrt(years)
    reach = 0.64
    if dividend_yield <= rate:
        gain = max(rate - dividend_yield, rate * deviation) * years
        reach = math.sqrt(max(2 * math.log(deviation / (5 * gain)), 1.0))
    return reach * deviation / math.hypot(1, reach * deviation / deepest)


@compile_with(fastmath={"contract", "reassoc"})
def _linearise(
    economy: Economy, maturity: float, rule: Collocation, depths: Array, system: Array
) -> None:
    """Each row of `system` gets the slopes of one node's equation, and then its residual.

    The equation is ln(holding) = ln(pasting), each the sum of the terms that have one sign.
    """
    rate, dividend_yield, volatility = economy
    start, count = _start(economy), depths.size
    carry = (rate - dividend_yield) / volatility + volatility / 2
    cosines, sines = np.cos(np.pi / 2 * rule.places), np.sin(np.pi / 2 * rule.places)
    squares, pulls = np.empty(cosines.size), np.empty((2, cosines.size))
    for i in range(count):
        root = math.sqrt(maturity) * rule.roots[i]
        squares[:] = 0.0
        for j in range(count):
            for k in range(squares.size):
                squares[k] += rule.between[i, j, k] * depths[j] ** 2
        d = (math.log(start) - depths[i]) / (volatility * root) + carry * root
        kept = math.exp(-dividend_yield * root**2)
        holding, holding_slope = kept * _cdf(d) + _TINY, -kept * _density(d) / (volatility * root)
        pasting, pasting_slope = _TINY, 0.0
        for k in range(squares.size):
            depth, gap = math.sqrt(max(squares[k], _TINY)), root * cosines[k]
            deviation = volatility * gap
            d = (depth - depths[i]) / deviation + carry * gap
            weight = math.pi * rule.weights[k] * root * sines[k] * gap
            weight *= math.exp(-dividend_yield * gap**2)
            peak, interest = weight * _density(d) / deviation, rate * math.exp(depth) / start
            flow = peak * (interest - dividend_yield)
            paid = weight * dividend_yield * _cdf(d) if dividend_yield else 0.0
            holding, pasting = holding + max(paid, 0.0), pasting + flow + max(-paid, 0.0)
            # With the depth there; and against the node's own, but for the interest.
            held = peak * max(dividend_yield, 0.0)
            pasted = peak * max(-dividend_yield, 0.0) - flow * d / deviation
            holding_slope, pasting_slope = holding_slope - held, pasting_slope - pasted
            if squares[k] > 0:
                pulls[0, k], pulls[1, k] = held / depth, (pasted + peak * interest) / depth
            else:
                pulls[0, k] = pulls[1, k] = 0.0
        for k in range(squares.size):
            pulls[0, k] = pulls[0, k] / holding - pulls[1, k] / pasting
        for j in range(count):
            slope = 0.0
            for k in range(squares.size):
                slope += rule.between[i, j, k] * pulls[0, k]
            system[i, j] = slope * depths[j]
        system[i, i] += holding_slope / holding - pasting_slope / pasting
        system[i, count] = math.log(holding / pasting)


@kernel
def _eliminate(system: Array) -> None:
    """Leave the solution in the last column. numba's `solve` would need a LAPACK of its own."""
    count = len(system)
    for i in range(count):
        pivot = i
        for row in range(i + 1, count):
            pivot = row if abs(system[row, i]) > abs(system[pivot, i]) else pivot
        scale = 1 / system[pivot, i]
        for j in range(i, count + 1):
            system[pivot, j], system[i, j] = system[i, j], system[pivot, j] * scale
        for row in range(i + 1, count):
            factor = system[row, i]
            for j in range(i, count + 1):
                system[row, j] -= factor * system[i, j]
    for i in range(count - 1, 0, -1):
        for row in range(i):
            system[row, count] -= system[row, i] * system[i, count]


@kernel
def _unpacked(life: Array) -> tuple[Economy, float]:
    return Economy(life[0], life[1], life[2]), life[3]


@kernel
def boundaries(lives: Array, rule: Collocation, rougher: Array) -> Array:
    """The series of each depth's square, as [life, degree]. NaN if it did not settle.

    Each of `lives` is an economy and a maturity. `rougher` are the series of fewer nodes, to
    start from wherever they are known.
    """
    count = rule.roots.size
    coefficients = np.zeros((len(lives), count + 1))
    depths, system = np.empty(count), np.empty((count, count + 1))
    for row in range(len(lives)):
        economy, maturity = _unpacked(lives[row])
        if not _start(economy) > 0:
            continue
        for i, root in enumerate(rule.roots):
            depth = _depth_at(root, rougher[row]) if math.isfinite(rougher[row, 0]) else 0.0
            guess = _guess(economy, maturity * root**2)
            depths[i] = depth if depth > guess / 4 else guess
        moved = math.inf
        for _ in range(_MOST_STEPS):
            _linearise(economy, maturity, rule, depths, system)
            _eliminate(system)
            moved = np.abs(system[:, count] / depths).max()
            depths -= system[:, count] * min(1.0, 0.5 / moved)
            if not moved > _SETTLED:
                break
        for degree in range(count + 1):
            coefficients[row, degree] = (rule.series[degree] * depths**2).sum()
        if not moved <= _SETTLED:
            coefficients[row] = math.nan
    return coefficients


@kernel
def _quote(
    economy: Economy, spot: float, maturity: float, rule: Collocation, series: Array
) -> tuple[float, float, float, float]:
    rate, dividend_yield, volatility = economy
    start, root = _start(economy), math.sqrt(maturity)
    boundary = start * math.exp(-_depth_at(1.0, series))
    if spot <= boundary:
        return 1 - spot, -1.0, 0.0, boundary
    carry, spread = (rate - dividend_yield) / volatility + volatility / 2, volatility * root
    d, kept = math.log(spot) / spread + carry * root, math.exp(-dividend_yield * maturity)
    delta, gamma = -kept * _cdf(-d), kept * _density(d) / (spot * spread)
    price = math.exp(-rate * maturity) * _cdf(spread - d) + spot * delta
    # Beside the boundary the next moments count the most, so the panels shorten toward them.
    shortest, above = max(math.log(spot / boundary) / spread / 2, _NEAREST), math.log(spot / start)
    high = math.pi / 2 * (start > 0)
    while high:
        low = high / _GRADING if high > shortest else 0.0
        for k in range(rule.places.size):
            angle = low + (high - low) * rule.places[k]
            gap, left = root * math.sin(angle), math.cos(angle)
            weight = 2 * (high - low) * rule.weights[k] * root * gap * left
            depth, deviation = _depth_at(left, series), volatility * gap
            d, kept = (above + depth) / deviation + carry * gap, math.exp(-dividend_yield * gap**2)
            paid = weight * dividend_yield * kept * _cdf(-d)
            peak = weight * kept * _density(d) / deviation
            flow = peak * (rate * math.exp(depth) / start - dividend_yield)
            price += weight * rate * math.exp(-rate * gap**2) * _cdf(deviation - d) - spot * paid
            delta -= paid + flow
            gamma += (peak * dividend_yield + flow * d / deviation) / spot
        high = low
    return price, delta, gamma, boundary if start else math.nan


@kernel
def quotes(lives: Array, spots: Array, rule: Collocation, series: Array) -> Array:
    """The price, delta, gamma and today's boundary, as [quantity, put]."""
    table = np.full((4, spots.size), math.nan)
    for row in range(spots.size):
        if math.isfinite(series[row, 0]):
            economy, maturity = _unpacked(lives[row])
            table[:, row] = _quote(economy, spots[row], maturity, rule, series[row])
    return table
