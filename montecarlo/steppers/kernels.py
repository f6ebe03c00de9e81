"""The compiled time steps of the built-in models.

Each kernel loops over steps outside and paths inside, with no call and no branch that a select
cannot replace, so the inner loop vectorises. That is why exp and log are written out here.
Long formulas are cut into several loops, whose short chains the processor can overlap.

States are [path] or [asset, path], and normals [step, factor, path]. The quadratic-exponential step
is from Andersen 2008, "Simple and efficient simulation of the Heston stochastic volatility model".
Full truncation is from Lord, Koekkoek and van Dijk 2010, "A comparison of biased simulation schemes
for stochastic volatility models".
"""

import math

import numpy as np

from montecarlo.random import Normals
from pricing_core import Array
from pricing_core.compiled import compile_with, kernel
from pricing_core.polynomials import horner

# Within sixteen deviations of 0, a spot that can be absorbed is served badly by steps in its log.
NEAR_ZERO = 1 / 16**2

_inlined = compile_with(forceinline=True)

_TINY = 1e-150
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

# Polynomial coefficients, highest first.
_EXP = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
_ATANH = tuple(1 / k for k in range(17, 0, -2))
_ONES = (1.0,) * 7  # of 1 / (1 - x)
_LOG = tuple(1 / k for k in range(7, 1, -1))  # of -(ln(1 - x) + x) / x**2
_TAIL_MIDDLE, _TAIL_REACH = 3.5, 4.5
_NODES = np.cos(np.pi * (np.arange(18) + 0.5) / 18)
_TAILS = [math.erfc((_TAIL_MIDDLE + _TAIL_REACH * x) / math.sqrt(2)) / 2 for x in _NODES]
_TAIL = tuple(np.linalg.solve(np.vander(_NODES), -np.log(_TAILS)).tolist())


@_inlined
def exp(x: float) -> float:
    x = min(max(x, -700.0), 700.0)
    twos = np.floor(x * (1 / math.log(2)) + 0.5)
    scale = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    return float(scale * horner(_EXP, x - twos * math.log(2)))


@_inlined
def log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = float(np.int64(bits - (twos << 52)).view(np.float64))
    s = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(twos) * math.log(2) + 2 * s * horner(_ATANH, s * s))


@_inlined
def _as_exponential(z: float) -> float:
    """-ln P(Z > z), for z from -1 to 8. Lower normals all fall on the exponential law's atom."""
    x = (z - _TAIL_MIDDLE) * (1 / _TAIL_REACH)
    return float(horner(_TAIL, min(max(x, -1.0), 1.0)))


@_inlined
def _is_exponential(mean: float, variance: float) -> bool:
    """Whether a shifted normal squared is too narrow for these moments: Andersen's switch."""
    return variance > 1.5 * mean * mean


@_inlined
def _quadratic_law(mean: float, variance: float) -> tuple[float, float]:
    """a and b of X = mean + a Z + b (Z**2 - 1), which is a perfect square with these moments."""
    root = math.sqrt(max(mean * mean - variance / 2, 0.0))
    square = variance / max(2 * (mean + root), _TINY)
    return 2 * math.sqrt(root * square), square


@_inlined
def _exponential_draw(mean: float, variance: float, z: float) -> float:
    """X, which is 0 or else exponential, and has these moments."""
    odds = (1 + variance / max(mean * mean, _TINY)) / 2
    return mean * odds * max(_as_exponential(z) - log(odds), 0.0)


@_inlined
def _never_negative(mean: float, variance: float, z: float) -> float:
    if _is_exponential(mean, variance):
        return _exponential_draw(mean, variance, z)
    linear, square = _quadratic_law(mean, variance)
    return max(mean + linear * z + square * (z * z - 1), 0.0)


@_inlined
def _quadratic_cumulant(linear: float, square: float, variance: float, tilt: float) -> float:
    """ln E exp(tilt (X - mean)). If that is infinite, as after a very long step, a normal's."""
    x = 2 * tilt * square
    exact = ((tilt * linear) ** 2 / (1 - x) - log(1 - x) - x) / 2
    return exact if x < 1 else tilt * tilt * variance / 2


@_inlined
def _exponential_cumulant(mean: float, variance: float, tilt: float) -> float:
    room = 2 * mean - tilt * (mean**2 + variance)
    exact = log(1 + 2 * tilt * mean**2 / room) - tilt * mean
    return exact if room > 0 else tilt * tilt * variance / 2


@_inlined
def variance_change(mean: float, variance: float, z: float, tilt: float) -> tuple[float, float]:
    """Andersen's draw less its mean, and ln E exp(tilt times that)."""
    if _is_exponential(mean, variance):
        change = _exponential_draw(mean, variance, z) - mean
        return change, _exponential_cumulant(mean, variance, tilt)
    linear, square = _quadratic_law(mean, variance)
    return linear * z + square * (z * z - 1), _quadratic_cumulant(linear, square, variance, tilt)


@kernel
def quadratic_exponential(mean: Array, variance: Array, normals: Array) -> Array:
    """Andersen's draws: never negative, with these moments, and rising with the normals."""
    out = np.empty(len(mean))
    for j in range(len(out)):
        out[j] = _never_negative(mean[j], variance[j], normals[j])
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
                    spot[j] *= exp(drift - ito + shock[j])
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
    deviation, factor = np.empty(len(spot)), np.empty(len(spot))
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        for j in range(len(spot)):
            deviation[j] = (exponent - 1) * log(max(spot[j], _TINY))
        for j in range(len(spot)):
            deviation[j] = scale * math.sqrt(dt) * exp(deviation[j])
        for j in range(len(spot)):
            z, variance = np.float64(normals[step, 0, j]), deviation[j] ** 2
            move = carry * dt + deviation[j] * z + bend * variance * (z * z - 1)
            factor[j] = exp(move - variance / 2) if log_spot else max(1 + move, 0.0)
        if log_spot:
            _absorb(spot, factor, deviation, normals[step, 0], math.exp(carry * dt), 1 - exponent)
        for j in range(len(spot)):
            spot[j] *= factor[j]


@kernel
def _absorb(
    spot: Array, factor: Array, deviation: Array, normals: Normals, mean: float, power: float
) -> None:
    """Redraw the growth `factor` of the few spots near 0, from a law that can take them there."""
    for j in range(len(spot)):
        if (spot[j] > 0) & ((power * deviation[j]) ** 2 > NEAR_ZERO):
            factor[j] = _never_negative(mean, deviation[j] ** 2, np.float64(normals[j]))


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
        spot[j] *= exp(growth[j])


@_inlined
def accrual(rate: float, dt: float) -> float:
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
    mean, spread = np.empty(len(spot)), np.empty(len(spot))
    change, cumulant = np.empty(len(spot)), np.empty(len(spot))
    for step in range(len(times) - 1):
        dt = times[step + 1] - times[step]
        decay, span = math.exp(-reversion * dt), accrual(reversion, dt)
        filled = (dt - span) / reversion if abs(reversion * dt) > 1e-7 else dt * dt / 2
        weight = span / (1 + decay)
        gain = (1 + reversion * weight) / vol_of_vol
        tilt = correlation * gain - tied * weight / 2
        for j in range(len(spot)):
            mean[j] = variance[j] * decay + inflow * span
            spread[j] = vol_of_vol**2 * span * (mean[j] - inflow * span / 2)
        _quadratic_changes(mean, spread, normals[step, 0], tilt, change, cumulant)
        if vol_of_vol**2 > 3 * inflow:  # otherwise even a variance of 0 is short of the switch
            _switch_to_exponential(mean, spread, normals[step, 0], tilt, change, cumulant)
        for j in range(len(spot)):
            # What the new variance does not reveal of the spot's move is normal.
            expected = variance[j] * span + inflow * filled
            hidden = tied * max(expected - gain * gain * spread[j], 0.0)
            unshared = max((1 - tied) * (expected + weight * change[j]) + hidden, 0.0)
            shock = math.sqrt(unshared) * normals[step, 1, j] - unshared / 2
            growth[j] += carry * dt + tilt * change[j] - cumulant[j] + shock
            variance[j] = max(mean[j] + change[j], 0.0)
    for j in range(len(spot)):
        spot[j] *= exp(growth[j])


@kernel
def _quadratic_changes(
    mean: Array, variance: Array, normals: Normals, tilt: float, change: Array, cumulant: Array
) -> None:
    """Fill `change` with X - mean, and `cumulant` with ln E exp(tilt * change).

    The difference is formed directly, so it keeps its digits as the variance vanishes.
    """
    for j in range(len(mean)):
        change[j], cumulant[j] = _quadratic_law(mean[j], variance[j])
    short = True
    for j in range(len(mean)):
        short &= abs(tilt * cumulant[j]) < 1 / 128
    for j in range(len(mean)):
        z, linear, square = np.float64(normals[j]), change[j], cumulant[j]
        x = 2 * tilt * square
        if short:  # the usual case, in which series spare two divisions
            cumulant[j] = ((tilt * linear) ** 2 * horner(_ONES, x) + x * x * horner(_LOG, x)) / 2
        else:
            cumulant[j] = _quadratic_cumulant(linear, square, variance[j], tilt)
        change[j] = linear * z + square * (z * z - 1)


@kernel
def _switch_to_exponential(
    mean: Array, variance: Array, normals: Normals, tilt: float, change: Array, cumulant: Array
) -> None:
    """`_exponential_changes`, on a packed copy of the paths it alters if they are few."""
    count = 0
    for j in range(len(mean)):
        count += _is_exponential(mean[j], variance[j])
    if 3 * count > len(mean):
        _exponential_changes(mean, variance, normals, tilt, change, cumulant)
        return
    chosen, switched = np.empty(count + 1, np.uint32), 0
    for j in range(len(mean)):
        chosen[switched] = j
        switched += _is_exponential(mean[j], variance[j])
    few, z = np.empty((4, count)), np.empty(count, np.float32)
    for i in range(count):
        few[0, i], few[1, i], z[i] = mean[chosen[i]], variance[chosen[i]], normals[chosen[i]]
    _exponential_changes(few[0], few[1], z, tilt, few[2], few[3])
    for i in range(count):
        change[chosen[i]], cumulant[chosen[i]] = few[2, i], few[3, i]


@kernel
def _exponential_changes(
    mean: Array, variance: Array, normals: Normals, tilt: float, change: Array, cumulant: Array
) -> None:
    """Overwrite what `_quadratic_changes` gave, on the paths where its law does not apply."""
    for j in range(len(mean)):
        drawn = _exponential_draw(mean[j], variance[j], np.float64(normals[j]))
        change[j] = drawn - mean[j] if _is_exponential(mean[j], variance[j]) else change[j]
    for j in range(len(mean)):
        wide = _exponential_cumulant(mean[j], variance[j], tilt)
        cumulant[j] = wide if _is_exponential(mean[j], variance[j]) else cumulant[j]
