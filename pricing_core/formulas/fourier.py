"""Prices from a characteristic function, by inversion along Lewis's line z = 1/2 + iw.

With M(z) = E[(S / strike)^z], which is finite on that line for every model,

    E[min(S, strike)] = strike / pi * Re integral of M(z) / (z (1 - z)) dw
    P(S > strike)     =      1 / pi * Re integral of M(z) / z dw

The strike enters only as the frequency of a wave, so the characteristic function is evaluated once
for all strikes. Arrays are [strike]. Lewis 2001, "A simple option formula for general
jump-diffusion and other exponential Levy processes".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array, Complex
from pricing_core.formulas.distributions import LognormalLaw
from pricing_core.formulas.numerics.dual import EPSILON, Jet, log_ratio

_CONVERGED = 1e-4


@dataclass(frozen=True)
class FourierLaw:
    """`exponent(u)` is ln E[exp(iu X)], for X = ln(S / forward).

    `base` holds the forward and the discount, and prices a zero spot or strike, where the rest of
    the law does not matter.
    """

    base: LognormalLaw
    exponent: Callable[[Complex], Complex]

    def vanilla(self, sign: float, strike: float) -> Jet:
        if not (self.base.forward.value and strike):
            return self.base.vanilla(sign, strike)
        return Jet(*self.vanillas(np.array([sign]), np.array([strike]))[:, 0].tolist())

    def vanillas(self, signs: Array, strikes: Array) -> Array:
        """The value, delta, gamma and error, as rows, for strikes and a forward above 0."""
        forward = self.base.forward
        integrals, error = self._invert(np.log(forward.value / strikes), digital=False)
        lesser, slope, curvature = strikes * integrals
        lesser = np.clip(lesser, 0, np.minimum(forward.value, strikes))
        calls, elasticity = signs > 0, forward.delta / forward.value
        most = np.where(calls, forward.value, strikes)
        delta = calls * forward.delta - slope * elasticity
        error = strikes * error + forward.error + 4 * EPSILON * most
        rows = most - lesser, delta, (slope - curvature) * elasticity**2, error
        return self.base.discount * np.array(rows)

    def digital(self, sign: float, strike: float) -> Jet:
        if not (self.base.forward.value and strike):
            return self.base.digital(sign, strike)
        moneyness = log_ratio(self.base.forward, strike)
        integrals, error = self._invert(np.array([moneyness.value]), digital=True)
        chance, slope, curvature = integrals[:, 0].tolist()
        above = moneyness.chain(chance, slope, curvature, error.item()).clipped(0, 1)
        return self.base.discount * (above if sign > 0 else 1 - above)

    def _invert(self, moneyness: Array, digital: bool) -> tuple[Array, Array]:
        """The integral and its two derivatives in ln(forward / strike), and the first's error."""
        from pricing_core.formulas.numerics import filon  # it brings in numba

        integrals, errors = filon.integrate(self._on_line, moneyness, digital)
        scale = np.exp(moneyness / 2) / math.pi
        integrals, errors = scale * integrals, scale * errors
        # A law with an atom or a pole has a price there, but no Greeks.
        integrals[1:][~(errors[1:] < _CONVERGED * (1 + np.abs(integrals[1:])))] = math.nan
        return integrals, errors[0]

    def _on_line(self, w: Array) -> Complex:
        return self.exponent(np.subtract(w, 0.5j, dtype=complex))
