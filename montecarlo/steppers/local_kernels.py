"""The compiled time steps of local and stochastic-local volatility.

They are those of `kernels`, with the spot's variance multiplied by what each path reads off a
table at the start of the step. Every step keeps the discounted spot a martingale.
"""

import math

import numpy as np

from montecarlo.random import Normals
from montecarlo.steppers.kernels import accrual, exp, log, variance_change
from pricing_core import Array
from pricing_core.compiled import kernel

TABLE_SCALE = 3.0
"""Half of a table's cells lie within so many widths of its centre."""
_TINY = 1e-150
_BUMP = 0.02
"""Milstein's step takes the volatility's slope over this share of a width."""


@kernel
def look_up(
    out: Array, spot: Array, table: Array, centres: Array, scales: Array, step: int
) -> None:
    """Fill `out` with the multiplier at each spot."""
    for j in range(len(spot)):
        out[j] = log(max(spot[j], _TINY))
    _read(out, table[step], centres[step], scales[step])


@kernel
def _read(out: Array, row: Array, centre: float, scale: float) -> None:
    """Put the multiplier at each log of a spot in its place."""
    half = (row.size - 1) / 2
    for j in range(len(out)):
        z = (out[j] - centre) * scale
        out[j] = half + half * z / (TABLE_SCALE + abs(z))
    for j in range(len(out)):
        cell = min(np.uint32(out[j]), np.uint32(row.size - 2))
        out[j] = row[cell] + (out[j] - cell) * (row[cell + np.uint32(1)] - row[cell])


@kernel
def local(
    spot: Array,
    times: Array,
    normals: Normals,
    carry: float,
    loading: Array,
    milstein: bool,
    table: Array,
    centres: Array,
    scales: Array,
    watched: Array,
    lows: Array,
) -> None:
    """dS = carry S dt + sqrt(multiplier) S sum_k loading_k dW_k, stepped in the log.

    `lows` are lowered to the spots on any of the times that is `watched`.
    """
    paths, base = len(spot), math.sqrt(np.sum(loading**2))
    shock, multiplier, bend, start = (
        np.empty(paths),
        np.empty(paths),
        np.empty(paths),
        np.empty(paths),
    )
    moved, least, seen = np.zeros(paths), np.full(len(lows), math.inf), False
    for j in range(paths):
        start[j] = log(max(spot[j], _TINY))
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        for j in range(paths):
            multiplier[j], shock[j] = start[j] + moved[j], 0.0
        _read(multiplier, table[step], centres[step], scales[step])
        for k in range(loading.size):
            weight = loading[k] / max(base, _TINY)
            for j in range(paths):
                shock[j] += weight * normals[step, k, j]
        if milstein:
            bump = _BUMP / scales[step]
            for j in range(paths):
                bend[j] = start[j] + moved[j] + bump
            _read(bend, table[step], centres[step], scales[step])
            _add_milstein(moved, multiplier, bend, shock, base * base * dt, bump, carry * dt)
        else:
            for j in range(paths):
                variance = multiplier[j] * (base * base * dt)
                moved[j] += carry * dt + math.sqrt(variance) * shock[j] - variance / 2
        if times[step + 1] in watched:
            seen = True
            for j in range(paths):
                least[j] = min(least[j], moved[j])
    for j in range(paths if seen else 0):
        lows[j] = min(lows[j], spot[j] * exp(least[j]))
    for j in range(paths):
        spot[j] *= exp(moved[j])


@kernel
def _add_milstein(
    moved: Array, here: Array, bumped: Array, shock: Array, base: float, bump: float, drift: float
) -> None:
    """One step of the logs, from the multipliers of its `base` variance there and a bump above."""
    for j in range(len(moved)):
        # Past these limits the step is too long for its second term, whose mean may not exist.
        variance = here[j] * base
        square = min(max((bumped[j] * base - variance) / (4 * bump), -0.2), 0.2)
        cumulant = (variance / (1 - 2 * square) - log(1 - 2 * square)) / 2
        moved[j] += drift + (math.sqrt(variance) + square * shock[j]) * shock[j] - cumulant


@kernel
def leveraged_truncated(
    spot: Array,
    variance: Array,
    times: Array,
    normals: Normals,
    parameters: tuple[float, float, float, float, float],
    milstein: bool,
    table: Array,
    centres: Array,
    scales: Array,
) -> None:
    """`kernels.heston_truncated` with a leverage."""
    carry, inflow, reversion, vol_of_vol, correlation = parameters
    apart, multiplier = math.sqrt(1 - correlation**2), np.empty(len(spot))
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        bend = vol_of_vol**2 * dt / 4 if milstein else 0.0
        look_up(multiplier, spot, table, centres, scales, step)
        for j in range(len(spot)):
            z, accrued = np.float64(normals[step, 0, j]), max(variance[j], 0.0) * dt
            change = inflow * dt - reversion * accrued + vol_of_vol * math.sqrt(accrued) * z
            variance[j] += change + (bend * (z * z - 1) if accrued > 0 else 0.0)
            accrued *= multiplier[j]
            shock = math.sqrt(accrued) * (correlation * z + apart * normals[step, 1, j])
            spot[j] *= exp(carry * dt + shock - accrued / 2)


@kernel
def leveraged_quadratic_exponential(
    spot: Array,
    variance: Array,
    times: Array,
    normals: Normals,
    parameters: tuple[float, float, float, float, float],
    table: Array,
    centres: Array,
    scales: Array,
) -> None:
    """`kernels.heston_quadratic_exponential` with a leverage, which gives each path its tilt."""
    carry, inflow, reversion, vol_of_vol, correlation = parameters
    vol_of_vol, tied = max(vol_of_vol, 1e-30), correlation**2
    multiplier, tilt, spread = np.empty(len(spot)), np.empty(len(spot)), np.empty(len(spot))
    change, cumulant = np.empty(len(spot)), np.empty(len(spot))
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        decay, span = math.exp(-reversion * dt), accrual(reversion, dt)
        filled = (dt - span) / reversion if abs(reversion * dt) > 1e-7 else dt * dt / 2
        weight = span / (1 + decay)
        gain = (1 + reversion * weight) / vol_of_vol
        look_up(multiplier, spot, table, centres, scales, step)
        for j in range(len(spot)):
            mean = variance[j] * decay + inflow * span
            spread[j] = vol_of_vol**2 * span * (mean - inflow * span / 2)
            tilt[j] = (
                math.sqrt(multiplier[j]) * correlation * gain - multiplier[j] * tied * weight / 2
            )
            z = np.float64(normals[step, 0, j])
            change[j], cumulant[j] = variance_change(mean, spread[j], z, tilt[j])
        for j in range(len(spot)):
            expected = variance[j] * span + inflow * filled
            hidden = tied * max(expected - gain * gain * spread[j], 0.0)
            unshared = multiplier[j] * max(
                (1 - tied) * (expected + weight * change[j]) + hidden, 0.0
            )
            shock = math.sqrt(unshared) * normals[step, 1, j] - unshared / 2
            spot[j] *= exp(carry * dt + tilt[j] * change[j] - cumulant[j] + shock)
            variance[j] = max(variance[j] * decay + inflow * span + change[j], 0.0)
