"""Prices from a characteristic function, by inversion along Lewis's line z = 1/2 + iu.

With M(z) = E[(S / strike)^z], which is finite on that line for every model,

    E[min(S, strike)] = strike / pi * Re integral of M(z) / (z (1 - z)) du
    P(S > strike)     =      1 / pi * Re integral of M(z) / z du

Lewis 2001, "A simple option formula for general jump-diffusion and other exponential Levy
processes".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.formulas.distributions import Law, Lognormal, black_scholes_law
from pricing_core.formulas.numerics import filon
from pricing_core.formulas.numerics.dual import Jet, log_ratio
from pricing_core.formulas.numerics.filon import Complex
from pricing_core.models import Kou


@dataclass(frozen=True)
class Transformed:
    """ln E[(S / forward)^z] is exponent(u) + drift z.

    `base` holds the forward and the discount, and prices a zero spot or strike, where the rest of
    the law does not matter.
    """

    base: Lognormal
    exponent: Callable[[Array], Complex]
    drift: float = 0.0

    def vanilla(self, sign: float, strike: float) -> Jet:
        forward = self.base.forward
        if not (forward.value and strike):
            return self.base.vanilla(sign, strike)
        lesser = strike * self._invert(strike, lambda z: z * (1 - z))
        lesser = lesser.clipped(0, min(forward.value, strike))
        return self.base.discount * (forward - lesser if sign > 0 else strike - lesser)

    def digital(self, sign: float, strike: float) -> Jet:
        if not (self.base.forward.value and strike):
            return self.base.digital(sign, strike)
        above = self._invert(strike, lambda z: z).clipped(0, 1)
        return self.base.discount * (above if sign > 0 else 1 - above)

    def _invert(self, strike: float, divisor: Callable[[Complex], Complex]) -> Jet:
        def factors(u: Array) -> Complex:
            z = np.asarray(0.5 + 1j * u, dtype=complex)
            return np.asarray(np.stack((np.ones_like(z), z, z * z)) / divisor(z), dtype=complex)

        moneyness = log_ratio(self.base.forward, strike) + self.drift
        half = moneyness.value / 2
        integrals, errors = filon.integrate(
            lambda u: self.exponent(u) + half, moneyness.value, factors
        )
        # A law with an atom has a price, but the integrals for its Greeks need not converge.
        converged = errors < 1e-4 * (1 + np.abs(integrals))
        _, slope, curvature = np.where(converged, integrals / math.pi, math.nan).tolist()
        value, error = float(integrals[0]) / math.pi, float(errors[0]) / math.pi
        return moneyness.chain(value, slope, curvature, error)


def kou_law(model: Kou, spot: Jet, maturity: float) -> Law:
    base, jumps = black_scholes_law(model, spot, maturity), model.jumps
    if jumps is None or not maturity:
        return base
    up, count = model.up_probability, model.jump_intensity * maturity

    def exponent(u: Array) -> Complex:
        z = 0.5 + 1j * u
        growth = z * (up / (model.up_decay - z) - (1 - up) / (model.down_decay + z))
        return np.asarray(count * growth - base.deviation**2 * (u * u + 0.25) / 2, dtype=complex)

    return Transformed(base, exponent, -count * jumps.mean_return)
