"""What early exercise and cash dividends add to Black's price, in microseconds an option.

Two values go back through one trinomial lattice, which moves with the forward: the option's own,
and that of a European on the same forward with no dividends to step over. Most of the lattice's
error is in both. Their difference is extrapolated from two sizes, as it is first order in the step.
"""

import math
from typing import Any

import numpy as np

from pricing_core import Array, Curve
from pricing_core.compiled import kernel
from pricing_core.curves import Rates, accrued
from surrogate.calibration.options import Options

_STEPS = 48
_DEVIATIONS = 5.0
"""How far the lattice reaches on each side."""


def premium(options: Options, volatility: Array) -> Array:
    """The Black-Scholes price at `volatility`, less Black's formula on the forward."""
    found = np.zeros(len(options))
    for data, rows in options.by_market():
        rows = rows[options.american[rows] | bool(data.dividends)]
        if len(rows):
            model, some = data.priced().model, options[rows]
            last = float(some.maturity.max())
            times = np.array(sorted({0.0, last, *_times(data.rate), *_times(data.dividend_yield)}))
            flows = [[accrued(r, time) for time in times] for r in (data.rate, data.dividend_yield)]
            dividends = np.reshape(model.cash_dividends(last), (-1, 2)).astype(float)
            terms = some.sign, some.strike, some.maturity, some.american, volatility[rows]
            found[rows] = _premiums(*terms, model.spot, np.vstack([times, *flows]), dividends)
    return found


def _times(rates: Rates) -> tuple[float, ...]:
    return rates.times if isinstance(rates, Curve) else ()


@kernel
def _premiums(
    sign: Array,
    strike: Array,
    maturity: Array,
    american: Any,
    volatility: Array,
    spot: float,
    curves: Array,
    dividends: Array,
) -> Array:
    """`curves` has times, and the interest and the income accrued by each."""
    found = np.zeros(len(sign))
    coarse = fine = np.empty((0, 4))
    for i in range(len(sign)):
        if i == 0 or maturity[i] != maturity[i - 1]:
            coarse = _schedule(maturity[i], 1, spot, curves, dividends)
            fine = _schedule(maturity[i], 2, spot, curves, dividends)
        terms = sign[i], strike[i], american[i], volatility[i]
        found[i] = 2 * _roll_back(*terms, fine, 2 * _STEPS) - _roll_back(*terms, coarse, _STEPS)
    return found


@kernel
def _schedule(maturity: float, split: int, spot: float, curves: Array, dividends: Array) -> Array:
    """For each step: its length, its discount, and the forward and the cash paid at its end.

    Steps end on the dividends' dates, and the forward is that after the payment.
    """
    rows = np.empty((split * (_STEPS + len(dividends) + 1) + 1, 4))
    rows[0, 2], rows[0, 3] = spot, 0.0
    count, start, interest, income, knot = 1, 0.0, 0.0, 0.0, 1
    for period in range(len(dividends) + 1):
        paid = period < len(dividends) and dividends[period, 0] <= maturity * (1 + 1e-12)
        end = min(dividends[period, 0], maturity) if paid else maturity
        steps = split * math.ceil(_STEPS * (end - start) / maturity - 1e-9)
        for step in range(1, steps + 1):
            time = start + (end - start) * step / steps
            while knot < curves.shape[1] - 1 and curves[0, knot] < time:
                knot += 1
            share = (curves[0, knot] - time) / (curves[0, knot] - curves[0, knot - 1])
            lent = curves[1, knot] - share * (curves[1, knot] - curves[1, knot - 1]) - interest
            earned = curves[2, knot] - share * (curves[2, knot] - curves[2, knot - 1]) - income
            rows[count, 0], rows[count, 1] = (end - start) / steps, math.exp(-lent)
            rows[count, 2], rows[count, 3] = rows[count - 1, 2] * math.exp(lent - earned), 0.0
            count, interest, income = count + 1, interest + lent, income + earned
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
    own, plain, scratch = np.empty(len(levels)), np.empty(len(levels)), np.empty(len(levels))
    for j in range(len(levels)):
        spot = steps[-1, 2] * levels[j]
        own[j] = plain[j] = _ramp(sign * (spot - strike), spot * gap / 2)
    falls = 1 / (1 + math.exp(-gap))  # the share of the moves that keeps the forward
    for step in range(len(steps) - 1, 0, -1):
        length, discount, forward, cash = steps[step]
        if cash:
            _before_dividend(own, levels, forward, cash, scratch)
        if cash and american:
            scratch[:] = sign * ((forward + cash) * levels - strike) - own
            for j in range(1, len(own) - 1):
                own[j] += _ramp(scratch[j], abs(scratch[j + 1] - scratch[j - 1]) / 4)
        moving = discount * length / (3 * longest)
        for values in (own, plain):
            _step(values, moving * falls, discount - moving, moving * (1 - falls), scratch)
        _exercise(own, sign * american * steps[step - 1, 2], sign * american * strike, levels)
    return float(own[half] - plain[half])


@kernel
def _ramp(gain: float, width: float) -> float:
    """The mean of max(gain, 0) over a cell, so that it matters little where a kink falls in it."""
    return max(gain, 0.0) if abs(gain) >= width else (gain + width) ** 2 / (4 * width)


@kernel
def _step(values: Array, down: float, still: float, up: float, old: Array) -> None:
    """Each end is straight in the spot."""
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
    """By a parabola in the spot through the nearest nodes, or past them by a line."""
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
