"""The surfaces' local variances, for many times and points at once: [time, point].

Dupire's formula, in the total implied variance w(k, t), is from Gatheral 2006, "The volatility
surface":

    local variance = w_t / ((1 - k w_k / (2 w))^2 - w_k^2 / 4 (1 / w + 1 / 4) + w_kk / 2)
"""

import math

import numpy as np
from numpy import uintp

from pricing_core.arrays import Array, Indices
from pricing_core.compiled import kernel

_LEAST_TOTAL = 1e-30


@kernel
def ssvi_variances(
    times: Array,
    logs: Array,
    ends: Array,
    totals: Array,
    rates: Array,
    skew: float,
    curvature: float,
    decay: float,
) -> Array:
    """Dupire's formula with w = theta f(x), for x = phi k. `totals` has theta at the `ends`."""
    variances, narrow = np.empty(logs.shape), 1 - skew * skew
    for row in range(times.size):
        period = np.searchsorted(ends[1:], times[row])
        theta = max(totals[period] + rates[period] * (times[row] - ends[period]), _LEAST_TOTAL)
        phi = curvature / (1 + theta) * (1 + 1 / theta) ** decay
        fading = decay + (1 - decay) * theta / (1 + theta)  # -d ln(phi) / d ln(theta)
        rate, bend = rates[period], theta * phi * phi
        for point in range(logs.shape[1]):
            x = phi * logs[row, point]
            root = math.sqrt((x + skew) ** 2 + narrow)
            f = (1 + skew * x + root) / 2
            both = 1 / (root * f)
            over_root, over_f = both * f, both * root
            slope = (skew + (x + skew) * over_root) / 2
            density = (1 - x * slope * over_f / 2) ** 2 + bend / 4 * (
                narrow * over_root**3 - slope * slope * (over_f + theta / 4)
            )
            variances[row, point] = rate * (f - fading * x * slope) / density
    return variances


@kernel
def typical_times(edges: Array, power: float) -> Array:
    """Where t^-power is at its mean over each step. The edges may rise or fall."""
    times = (edges[1:] + edges[:-1]) / 2
    for step in range(times.size if power > 1e-3 else 0):
        middle, half = times[step], abs(edges[step + 1] - edges[step]) / 2
        if half < 0.1 * middle:
            times[step] -= (1 + power) * half * half / (6 * middle)
        elif half > 0:
            area = (middle + half) ** (1 - power) - max(middle - half, 0.0) ** (1 - power)
            times[step] = (area / ((1 - power) * 2 * half)) ** (-1 / power)
    return times


@kernel
def splines(knots: Array, values: Array, counts: Indices, rows: Indices, points: Array) -> Array:
    """At each row of `points`, the quadratic B-spline of that one of `rows`.

    A spline has so many `counts` of `knots`, and their `values` are its coefficients. Its pieces
    meet halfway between the knots, and it is level past the last piece at each end.
    """
    result, pieces, built = np.empty(points.shape), np.empty((4, knots.shape[1] + 2)), -1
    starts, levels, slopes, bends = pieces[0], pieces[1], pieces[2], pieces[3]
    one = uintp(1)
    for row in range(rows.size):
        count, piece = counts[rows[row]], uintp(0)
        if rows[row] != built:
            built = rows[row]
            _fill_pieces(knots[built, :count], values[built, :count], pieces)
        for point in range(points.shape[1]):
            x = points[row, point]
            while piece <= uintp(count) and x >= starts[piece + one]:
                piece += one
            while piece > 0 and x < starts[piece]:
                piece -= one
            past = x - starts[piece]
            result[row, point] = levels[piece] + past * (slopes[piece] + past * bends[piece])
    return result


@kernel
def _fill_pieces(knots: Array, values: Array, pieces: Array) -> None:
    """Where each piece starts, with its value, slope and half its curvature there."""
    count = knots.size
    starts, levels, slopes, bends = pieces[0], pieces[1], pieces[2], pieces[3]
    pieces[:] = 0.0
    for j in range(1, count):
        starts[j + 1] = (knots[j - 1] + knots[j]) / 2
    starts[1] = 2 * knots[0] - starts[2] if count > 1 else -1.0
    starts[count + 1] = 2 * knots[-1] - starts[count] if count > 1 else 1.0
    levels[0], levels[1], levels[count + 1] = values[0], values[0], values[-1]
    for j in range(1, count):
        slopes[j + 1] = 2 * (values[j] - values[j - 1]) / (starts[j + 2] - starts[j])
        levels[j + 1] = values[j - 1] + slopes[j + 1] * (starts[j + 1] - starts[j]) / 2
    for j in range(1, count + 1):
        bends[j] = (slopes[j + 1] - slopes[j]) / (2 * (starts[j + 1] - starts[j]))
