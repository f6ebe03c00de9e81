"""Prices from a characteristic function, by inversion along Lewis's line z = 1/2 + iw.

With M(z) = E[(S / strike)^z], which is finite on that line for every model,

    E[min(S, strike)] = strike / pi * Re integral of M(z) / (z (1 - z)) dw
    P(S > strike)     =      1 / pi * Re integral of M(z) / z dw

The strike enters only as the frequency of a wave, so the characteristic function is evaluated once
for all strikes. Arrays are [strike]. Lewis 2001, "A simple option formula for general
jump-diffusion and other exponential Levy processes".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from pricing_core.arrays import Array, Complex
from pricing_core.formulas.distributions import LognormalLaw
from pricing_core.formulas.numerics.dual import EPSILON, Jet, log_ratio

_CONVERGED = 1e-4


@dataclass(frozen=True)
class FourierLaw:
    """`exponent(u)` is ln E[exp(iu X)], for X = ln(S / forward).

    `base` holds the forward and the discount, and prices a zero spot or strike, where the rest of
    the law does not matter. `mean_jumps` is how many jumps are expected, if that is finite. They
    can take twice as much off the exponent's real part, and give it back at a higher frequency.
    """

    base: LognormalLaw
    exponent: Callable[[Complex], Complex]
    mean_jumps: float = 0.0

    def vanilla(self, sign: float, strike: float) -> Jet:
        if not (self.base.forward.value and strike):
            return self.base.vanilla(sign, strike)
        return Jet(*vanillas([self], [1], np.array([sign]), np.array([strike]))[:, 0].tolist())

    def digital(self, sign: float, strike: float) -> Jet:
        if not (self.base.forward.value and strike):
            return self.base.digital(sign, strike)
        moneyness = log_ratio(self.base.forward, strike)
        integrals, error = _invert([self], [1], np.array([moneyness.value]), digital=True)
        chance, slope, curvature = integrals[:, 0].tolist()
        above = moneyness.chain(chance, slope, curvature, error.item()).clipped(0, 1)
        return self.base.discount * (above if sign > 0 else 1 - above)

    def on_lewis_line(self, w: Array) -> Complex:
        return self.exponent(np.subtract(w, 0.5j, dtype=complex))


def vanillas(
    laws: Sequence[FourierLaw], counts: Sequence[int], signs: Array, strikes: Array
) -> Array:
    """The value, delta, gamma and error, as rows, for strikes and forwards above 0.

    The first `counts[0]` strikes are under the first law, and so on.
    """
    bases = (law.base for law in laws)
    terms = [(b.discount, b.forward.value, b.forward.delta, b.forward.error) for b in bases]
    discount, forward, forward_delta, forward_error = np.repeat(terms, counts, axis=0).T
    integrals, error = _invert(laws, counts, np.log(forward / strikes), digital=False)
    lesser, slope, curvature = strikes * integrals
    most, elasticity = np.where(signs > 0, forward, strikes), forward_delta / forward
    value = most - lesser.clip(0, np.minimum(forward, strikes))
    delta = (signs > 0) * forward_delta - slope * elasticity
    error = strikes * error + forward_error + 4 * EPSILON * most
    return np.asarray(discount * (value, delta, (slope - curvature) * elasticity**2, error))


def _invert(
    laws: Sequence[FourierLaw], counts: Sequence[int], moneyness: Array, digital: bool
) -> tuple[Array, Array]:
    """The integral and its two derivatives in ln(forward / strike), and the first's error."""
    from pricing_core.formulas.numerics import filon  # it brings in numba

    sums = np.empty((2, 3, moneyness.size))
    for law, (first, last) in zip(laws, pairwise(accumulate(counts, initial=0)), strict=True):
        sums[..., first:last] = filon.integrate(
            law.on_lewis_line, moneyness[first:last], digital, 2 * law.mean_jumps
        )
    integrals, errors = sums * (np.exp(moneyness / 2) / math.pi)
    # A law with an atom or a pole has a price there, but no Greeks.
    integrals[1:][~(errors[1:] < _CONVERGED * (1 + np.abs(integrals[1:])))] = math.nan
    return integrals, errors[0]
