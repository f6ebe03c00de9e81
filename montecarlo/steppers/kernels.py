"""The compiled time steps of the built-in models.

Each kernel loops over steps outside and paths inside, with no call and no branch that a select
cannot replace, so the inner loop vectorises. That is why exp and log are written out here.
"""

import math

import numpy as np

from montecarlo.horner import horner
from montecarlo.noise import Normals
from pricing_core import Array
from pricing_core.compiled import compile_with, kernel

# A spot within four deviations of 0 may be absorbed during the step, which its log cannot be.
NEAR_ZERO = 1 / 4**2

_inlined = compile_with(forceinline=True)

_TINY = 1e-150
_SWITCH = 1.5  # Andersen's variance / mean**2, above which the exponential law takes over
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

# Polynomial coefficients, highest first.
_EXP = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
_ATANH = tuple(1 / k for k in range(17, 0, -2))
_TAIL_MIDDLE, _TAIL_REACH = 3.5, 4.5
_NODES = np.cos(np.pi * (np.arange(18) + 0.5) / 18)
_TAILS = [math.erfc((_TAIL_MIDDLE + _TAIL_REACH * x) / math.sqrt(2)) / 2 for x in _NODES]
_TAIL = tuple(np.linalg.solve(np.vander(_NODES), -np.log(_TAILS)).tolist())


@_inlined
def _exp(x: float) -> float:
    x = min(max(x, -700.0), 700.0)
    twos = np.floor(x * (1 / math.log(2)) + 0.5)
    scale = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    return float(scale * horner(_EXP, x - twos * math.log(2)))


@_inlined
def _log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = float(np.int64(bits - (twos << 52)).view(np.float64))
    s = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(twos) * math.log(2) + 2 * s * horner(_ATANH, s * s))


@_inlined
def _as_exponential(z: float) -> float:
    """-ln P(Z > z), for z from -1 to 8. Lower normals all fall on the exponential law's atom."""
    return horner(_TAIL, min(max((z - _TAIL_MIDDLE) * (1 / _TAIL_REACH), -1.0), 1.0))


@_inlined
def _quadratic_exponential(
    mean: float, variance: float, z: float, tilt: float
) -> tuple[float, float]:
    """Andersen's draw X >= 0 with these moments, as X - mean; and ln E exp(tilt (X - mean)).

    X is a multiple of a shifted normal squared or, where that cannot match the moments, 0 or an
    exponential. The difference is formed directly, so it keeps its digits as the variance vanishes.
    """
    ratio = variance / max(mean * mean, _TINY)

    root = math.sqrt(1 - min(ratio, _SWITCH) / 2)
    rest = ratio / (2 + 2 * root)
    linear, square = 2 * mean * math.sqrt(root * rest), mean * rest

    survival, scale = 2 / (1 + ratio), mean * (1 + ratio) / 2
    exponential = scale * max(_log(survival) + _as_exponential(z), 0.0) - mean

    quadratic = ratio <= _SWITCH
    room = 1 - tilt * (2 * square if quadratic else scale)
    inverse = 1 / room
    logarithm = _log(inverse if quadratic else 1 + tilt * mean * inverse)
    if quadratic:
        change = linear * z + square * (z * z - 1)
        cumulant = ((tilt * linear) ** 2 * inverse + logarithm) / 2 - tilt * square
    else:
        change, cumulant = exponential, logarithm - tilt * mean
    # A very long step has no such moment; a normal's is then the nearest thing.
    return change, cumulant if room > 0 else tilt * tilt * variance / 2


@kernel
def quadratic_exponential(mean: Array, variance: Array, normals: Array) -> Array:
    """Values that are never negative and have these moments, increasing with the normals."""
    out = np.empty_like(mean)
    for j in range(len(out)):
        change, _ = _quadratic_exponential(mean[j], variance[j], normals[j], 0.0)
        out[j] = max(mean[j] + change, 0.0)
    return out


@kernel
def lognormal(
    spots: Array,
    times: Array,
    normals: Normals,
    carry: Array,
    loading: Array,
    milstein: bool,
    log_spot: bool,
) -> None:
    """dS_i = carry_i S_i dt + S_i sum_k loading_ik dW_k, for a lower triangular `loading`."""
    assets, paths = spots.shape
    shock = np.empty(paths)
    for i in range(assets):
        spot, variance = spots[i], 0.0
        for k in range(i + 1):
            variance += loading[i, k] ** 2
        for step in range(len(times) - 1):
            dt = times[step + 1] - times[step]
            for j in range(paths):
                shock[j] = 0.0
            for k in range(i + 1):
                weight = loading[i, k] * math.sqrt(dt)
                for j in range(paths):
                    shock[j] += weight * normals[step, k, j]
            drift, ito = carry[i] * dt, variance * dt / 2
            for j in range(paths):
                if log_spot:
                    spot[j] *= _exp(drift - ito + shock[j])
                else:
                    correction = shock[j] ** 2 / 2 - ito if milstein else 0.0
                    spot[j] *= max(1 + drift + shock[j] + correction, 0.0)


@kernel
def constant_elasticity(
    spot: Array,
    times: Array,
    normals: Normals,
    carry: float,
    scale: float,
    exponent: float,
    milstein: bool,
    log_spot: bool,
) -> None:
    """dS = carry S dt + scale S**exponent dW, absorbed at 0."""
    bend = (exponent - 1 if log_spot else exponent) / 2 if milstein else 0.0
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        reach, growth = scale * math.sqrt(dt), math.exp(carry * dt)
        for j in range(len(spot)):
            z = np.float64(normals[step, 0, j])
            deviation = reach * _exp((exponent - 1) * _log(max(spot[j], _TINY)))
            variance = deviation * deviation
            move = carry * dt + deviation * z + bend * variance * (z * z - 1)
            factor = 1 + move
            if log_spot:
                change, _ = _quadratic_exponential(growth, variance, z, 0.0)
                near_zero = (1 - exponent) ** 2 * variance > NEAR_ZERO
                factor = growth + change if near_zero else _exp(move - variance / 2)
            spot[j] *= max(factor, 0.0)


@kernel
def heston_truncated(
    spot: Array,
    variance: Array,
    times: Array,
    normals: Normals,
    parameters: tuple[float, float, float, float, float],
    milstein: bool,
    log_spot: bool,
) -> None:
    """Euler for the spot, and Euler or Milstein with full truncation for the variance.

    The variance may go negative and is remembered so; only its coefficients see it as 0.
    """
    carry, inflow, reversion, vol_of_vol, correlation = parameters
    apart = math.sqrt(1 - correlation**2)
    growth = np.zeros(len(spot))
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        bend = vol_of_vol**2 * dt / 4 if milstein else 0.0
        for j in range(len(spot)):
            z = np.float64(normals[step, 0, j])
            accrued = max(variance[j], 0.0) * dt
            deviation = math.sqrt(accrued)
            move = carry * dt + deviation * (correlation * z + apart * normals[step, 1, j])
            correction = bend * (z * z - 1) if accrued > 0 else 0.0
            variance[j] += (
                inflow * dt - reversion * accrued + vol_of_vol * deviation * z + correction
            )
            if log_spot:
                growth[j] += move - accrued / 2
            else:
                spot[j] *= max(1 + move, 0.0)
    for j in range(len(spot)):
        spot[j] *= _exp(growth[j])


@_inlined
def _accrual(rate: float, dt: float) -> float:
    """The integral of exp(-rate t) over a step."""
    return -math.expm1(-rate * dt) / rate if rate != 0 else dt


@kernel
def heston_quadratic_exponential(
    spot: Array,
    variance: Array,
    times: Array,
    normals: Normals,
    parameters: tuple[float, float, float, float, float],
) -> None:
    """Andersen's scheme, with his correction that keeps the discounted spot a martingale.

    The variance accrued over a step is its exact mean plus `weight` times the surprise in the new
    variance. The weight is dt / 2 for short steps, and stays right for long ones.
    """
    carry, inflow, reversion, vol_of_vol, correlation = parameters
    vol_of_vol = max(vol_of_vol, 1e-30)  # it cancels, so this gives the limit at 0
    tied = correlation**2
    growth = np.zeros(len(spot))
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        decay, span = math.exp(-reversion * dt), _accrual(reversion, dt)
        filled = (dt - span) / reversion if abs(reversion * dt) > 1e-7 else dt * dt / 2
        weight = span / (1 + decay)
        gain = 1 + reversion * weight
        tilt = correlation * gain / vol_of_vol - tied * weight / 2
        for j in range(len(spot)):
            mean = variance[j] * decay + inflow * span
            spread = span * (variance[j] * decay + inflow * span / 2)
            expected = variance[j] * span + inflow * filled
            change, cumulant = _quadratic_exponential(
                mean, vol_of_vol**2 * spread, np.float64(normals[step, 0, j]), tilt
            )
            # What the new variance does not reveal of the spot's move is normal.
            hidden = tied * max(expected - gain * gain * spread, 0.0)
            own = max((1 - tied) * (expected + weight * change) + hidden, 0.0)
            shock = math.sqrt(own) * normals[step, 1, j] - own / 2
            growth[j] += carry * dt + tilt * change - cumulant + shock
            variance[j] = max(mean + change, 0.0)
    for j in range(len(spot)):
        spot[j] *= _exp(growth[j])


@kernel
def short_rate(
    rate: Array,
    times: Array,
    normals: Normals,
    levels: Array,
    reversion: float,
    loading: Array,
    exact: bool,
) -> Array:
    """Step dr = reversion (level - r) dt + loading . dW, and return the integral of r.

    Either by Euler, or by the exact normal transition with the trapezoidal rule.
    """
    integral = np.zeros(len(rate))
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        pull = reversion * (_accrual(reversion, dt) if exact else dt)
        root = math.sqrt(_accrual(2 * reversion, dt) if exact else dt)
        level, late = levels[step], 0.5 if exact else 0.0
        first, second, third = root * loading[0], root * loading[1], root * loading[2]
        for j in range(len(rate)):
            change = pull * (level - rate[j]) + first * normals[step, 0, j]
            change += second * normals[step, 1, j] + third * normals[step, 2, j]
            integral[j] += (rate[j] + late * change) * dt
            rate[j] += change
    return integral
