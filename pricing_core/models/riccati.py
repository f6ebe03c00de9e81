"""The solution of Heston's Riccati equations, which is his characteristic exponent.

With z = iu, source = z (z - 1), beta = reversion - correlation vol_of_vol z and
root^2 = beta^2 - vol_of_vol^2 source, the exponent is B variance + inflow (integral of B), where

    B(t) = source (1 - exp(-root t)) / (beta + root - (beta - root) exp(-root t))

It is arranged so that the logarithm in the integral stays on its principal branch at any maturity,
and nothing cancels as the vol of vol or the reversion goes to 0. Arrays are [point]. Heston 1993,
"A closed-form solution for options with stochastic volatility with applications to bond and
currency options".
"""

import cmath
import math

import numpy as np

from pricing_core.arrays import Complex
from pricing_core.compiled import kernel
from pricing_core.decays import SECOND_DECAY_SERIES, SMALL

_LOG_SERIES = tuple((-1) ** n / (n + 2) for n in range(11, -1, -1))
"""The series of (x - ln(1 + x)) / x^2."""


@kernel
def heston_exponent(
    u: Complex,
    time: float,
    variance: float,
    inflow: float,
    reversion: float,
    xi: float,
    rho: float,
) -> Complex:
    exponent = np.zeros_like(u)
    for i in range(u.size):
        z = 1j * u[i]
        source, beta = z * (z - 1), reversion - rho * xi * z
        if source == 0:
            continue
        linear = xi * (xi - 2 * reversion * rho) - xi**2 * (1 - rho) * (1 + rho) * z
        root = cmath.sqrt(reversion**2 + z * linear)
        # (beta + root) (beta - root) = xi^2 source gives whichever of the two would cancel.
        plus = beta + root if beta.real > 0 else xi**2 * source / (beta - root)
        if beta.real <= 0 and math.log(abs(plus) * time) + root.real * time < -1:
            # Either root solves the equations. While the noise has had little effect, the other
            # one keeps the logarithm's argument near 1, and the terms below from cancelling.
            plus, root = beta - root, -root
        limit, decay = source / plus, root * time
        left = cmath.exp(-decay)
        if _size(decay) < SMALL:
            exp_rest = decay * _polynomial(SECOND_DECAY_SERIES, decay)
            mean_decay = 1 - exp_rest
        else:
            mean_decay = (1 - left) / decay
            exp_rest = 1 - mean_decay
        shift = xi**2 * limit * time * mean_decay / 2
        ratio = 1 + shift if _size(shift) < 0.5 else (plus - xi**2 * limit * left) / (2 * root)
        if _size(shift) < SMALL:
            log_rest = shift * _polynomial(_LOG_SERIES, shift)
        else:
            log_rest = 1 - cmath.log(ratio) / shift
        from_today = variance * source * mean_decay / (2 * ratio)
        exponent[i] = time * (from_today + inflow * limit * (exp_rest + mean_decay * log_rest))
    return exponent


@kernel
def _size(x: complex) -> float:
    return math.sqrt(x.real**2 + x.imag**2)


@kernel
def _polynomial(coefficients: tuple[float, ...], x: complex) -> complex:
    value = 0j
    for coefficient in coefficients:
        value = value * x + coefficient
    return value
