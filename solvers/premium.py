"""What early exercise and cash dividends add to Black's formula, in microseconds an option.

Two values go back through one trinomial lattice, which moves with the forward: the option's own,
and that of a European on the same forward with no dividends to step over. Most of the lattice's
error is in both. Their difference is extrapolated from two sizes, as it is first order in the step.
What is left is up to about 0.05 volatility points. Arrays are [option].
"""

import math

import numpy as np

from pricing_core import Model
from pricing_core.arrays import Array, Mask
from pricing_core.compiled import kernel
from pricing_core.curves import accrued
from pricing_core.market import curves_of

_STEPS = 48
_DEVIATIONS = 5.0
"""How far the lattice reaches on each side."""


def premiums(
    model: Model, sign: Array, strike: Array, maturity: Array, american: Mask, volatility: Array
) -> Array:
    """The premium of each call (1) or put (-1) under Black-Scholes, in the market of `model`."""
    last = float(maturity.max())
    times = sorted({0.0, last, *(t for curve in curves_of(model) for t in curve.times)})
    accruals = [[accrued(rates, t) for t in times] for rates in (model.rate, model.dividend_yield)]
    dividends = np.reshape(model.cash_dividends(last), (-1, 2)).astype(float)
    terms = sign, strike, maturity, american, volatility
    return _premiums(*terms, model.spots[0], np.array([times, *accruals]), dividends)


@kernel
def _premiums(
    sign: Array,
    strike: Array,
    maturity: Array,
    american: Mask,
    volatility: Array,
    spot: float,
    curves: Array,
    dividends: Array,
) -> Array:
    """Each option's premium. The rows of `curves` are times T, and rT and qT at each."""
    premiums = np.zeros(len(sign))
    coarse = fine = np.empty((0, 4))
    for i in range(len(sign)):
        if i == 0 or maturity[i] != maturity[i - 1]:
            coarse = _schedule(maturity[i], 1, spot, curves, dividends)
            fine = _schedule(maturity[i], 2, spot, curves, dividends)
        terms = sign[i], strike[i], american[i], volatility[i]
        premiums[i] = 2 * _roll_back(*terms, fine, 2 * _STEPS) - _roll_back(*terms, coarse, _STEPS)
    return premiums


@kernel
def _schedule(maturity: float, split: int, spot: float, curves: Array, dividends: Array) -> Array:
    """For each step: its length, its discount, and the forward and the cash paid at its end.

    Steps end on the dividends' dates, and the forward is that after the payment.
    """
    rows = np.empty((split * (_STEPS + len(dividends) + 1) + 1, 4))
    rows[0, 2], rows[0, 3] = spot, 0.0
    count, start, rate_time, yield_time, knot = 1, 0.0, 0.0, 0.0, 1
    for period in range(len(dividends) + 1):
        paid = period < len(dividends) and dividends[period, 0] <= maturity * (1 + 1e-12)
        end = min(dividends[period, 0], maturity) if paid else maturity
        steps = split * math.ceil(_STEPS * (end - start) / maturity - 1e-9)
        for step in range(1, steps + 1):
            time = start + (end - start) * step / steps
            while knot < curves.shape[1] - 1 and curves[0, knot] < time:
                knot += 1
            share = (curves[0, knot] - time) / (curves[0, knot] - curves[0, knot - 1])
            rate_now = curves[1, knot] - share * (curves[1, knot] - curves[1, knot - 1])
            yield_now = curves[2, knot] - share * (curves[2, knot] - curves[2, knot - 1])
            rate_step, yield_step = rate_now - rate_time, yield_now - yield_time
            rows[count, 0], rows[count, 1] = (end - start) / steps, math.exp(-rate_step)
            rows[count, 2] = rows[count - 1, 2] * math.exp(rate_step - yield_step)
            rows[count, 3] = 0.0
            count, rate_time, yield_time = count + 1, rate_now, yield_now
        if not paid:
            break
        rows[count - 1, 2] -= dividends[period, 1]
        rows[count - 1, 3] += dividends[period, 1]
        start = end
    return rows[:count]


@kernel
def _roll_back(
    sign: float, strike: float, american: bool, volatility: float, steps: Array, size: int
) -> float:
    longest = steps[1:, 0].sum() / size
    gap = volatility * math.sqrt(3 * longest)
    half = int(_DEVIATIONS * math.sqrt(size / 3)) + 1
    levels = np.exp(gap * np.arange(-half, half + 1))
    values, european, scratch = np.empty(len(levels)), np.empty(len(levels)), np.empty(len(levels))
    for j in range(len(levels)):
        spot = steps[-1, 2] * levels[j]
        values[j] = european[j] = _ramp(sign * (spot - strike), spot * gap / 2)
    falling = 1 / (1 + math.exp(-gap))  # the share of the moves that keeps the forward
    for step in range(len(steps) - 1, 0, -1):
        length, discount, forward, cash = steps[step]
        if cash:
            _before_dividend(values, levels, forward, cash, scratch)
        if cash and american:
            scratch[:] = sign * ((forward + cash) * levels - strike) - values
            for j in range(1, len(values) - 1):
                values[j] += _ramp(scratch[j], abs(scratch[j + 1] - scratch[j - 1]) / 4)
        moving = discount * length / (3 * longest)
        for layer in (values, european):
            _step(layer, moving * falling, discount - moving, moving * (1 - falling), scratch)
        _exercise(values, sign * american * steps[step - 1, 2], sign * american * strike, levels)
    return float(values[half] - european[half])


@kernel
def _ramp(gain: float, width: float) -> float:
    """The mean of max(gain, 0) over a cell, so that it matters little where a kink falls in it."""
    return max(gain, 0.0) if abs(gain) >= width else (gain + width) ** 2 / (4 * width)


@kernel
def _step(values: Array, down: float, still: float, up: float, old: Array) -> None:
    """Take one step back in time. Each end is straight in the spot."""
    for j in range(len(values)):
        old[j] = values[j]
    for j in range(len(values) - 2):
        values[j + 1] = down * old[j] + still * old[j + 1] + up * old[j + 2]
    values[0], values[-1] = (down + still + up) * old[0], (down + still + up) * old[-1]


@kernel
def _exercise(values: Array, forward: float, strike: float, levels: Array) -> None:
    for j in range(len(values)):
        values[j] = max(values[j], forward * levels[j] - strike)


@kernel
def _before_dividend(values: Array, levels: Array, forward: float, cash: float, old: Array) -> None:
    """Step over a dividend, by a parabola through the nearest nodes, or past them by a line."""
    gap, last = math.log(levels[1] / levels[0]), len(levels) - 1
    for j in range(len(values)):
        old[j] = values[j]
    for j in range(len(values)):
        level = max((forward + cash) * levels[j] - cash, 0) / forward
        k = min(max(round(math.log(max(level / levels[0], 1)) / gap), 1), last - 1)
        below = (old[k] - old[k - 1]) / (levels[k] - levels[k - 1])
        above = (old[k + 1] - old[k]) / (levels[k + 1] - levels[k])
        bend = (above - below) / (levels[k + 1] - levels[k - 1]) * (levels[0] < level < levels[-1])
        values[j] = old[k] + (level - levels[k]) * (below + bend * (level - levels[k - 1]))
