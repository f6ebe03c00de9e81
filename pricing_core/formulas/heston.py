"""The characteristic functions of Heston's model, alone and with an independent short rate.

Heston 1993, "A closed-form solution for options with stochastic volatility with applications to
bond and currency options".
"""

import math
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.formulas.distributions import Law, Lognormal, lognormal
from pricing_core.formulas.fourier import Transformed
from pricing_core.formulas.numerics.dual import EPSILON, Jet, exp
from pricing_core.formulas.numerics.filon import Complex
from pricing_core.formulas.numerics.normal import NEGLIGIBLE_DEVIATION
from pricing_core.models import Heston, HestonHullWhite

_EXP_SERIES = np.array([(-1) ** n / math.factorial(n + 2) for n in range(9, -1, -1)])
_LOG_SERIES = np.array([(-1) ** n / (n + 2) for n in range(11, -1, -1)])


def heston_law(model: Heston, spot: Jet, maturity: float) -> Law:
    variance = _Variance(model, model.mean_reversion + model.variance_premium, maturity)
    return variance.law(lognormal(model, spot, maturity, 0.0))


def heston_hull_white_law(model: HestonHullWhite, spot: Jet, maturity: float) -> Law:
    """The integral of the short rate is normal, and adds its variance to that of ln S."""
    speed, decay = model.rate_reversion * maturity, model.rate_level_decay * maturity
    gap_felt = _integrated_gap(speed, decay)
    mean = maturity * (
        model.rate_level
        + (model.rate - model.rate_level) * _mean_decay(speed)
        - model.rate_level_gap * gap_felt
    )
    variance = model.rate_volatility**2 * maturity**3 * _mean_squared_duration(speed)
    log_bond = Jet(variance / 2 - mean, error=8 * EPSILON * (variance + abs(mean)))
    forward = spot * exp(-log_bond - model.dividend_yield * maturity) if maturity else spot
    base = Lognormal(forward, math.exp(log_bond.value), math.sqrt(variance))
    return _Variance(model, model.mean_reversion, maturity).law(base)


@dataclass(frozen=True)
class _Variance:
    """The model's square-root process, with the drift mean_reversion long_variance - speed v."""

    model: Heston | HestonHullWhite
    speed: float
    maturity: float

    def law(self, base: Lognormal) -> Law:
        """The law of a spot that has this variance on top of the independent noise of `base`."""
        # An exploding variance is cut short where every price has long reached its limit.
        decay = max(self.speed * self.maturity, -300)
        total = self.maturity * (
            self.model.variance * _mean_decay(decay) + self._inflow * _second_decay(decay)
        )
        if self.model.vol_of_vol < 1e-100 or total <= NEGLIGIBLE_DEVIATION**2:
            return Lognormal(base.forward, base.discount, math.sqrt(total + base.deviation**2))
        return Transformed(
            base, lambda u: self._exponent(u) - base.deviation**2 * (u * u + 0.25) / 2
        )

    @property
    def _inflow(self) -> float:
        return self.model.mean_reversion * self.model.long_variance * self.maturity

    def _exponent(self, u: Array) -> Complex:
        """The solution of Heston's Riccati equations at z = 1/2 + iu.

        It is written so that the logarithm stays on its principal branch at any maturity, and so
        that nothing cancels as the vol of vol or the mean reversion goes to 0.
        """
        xi, rho, maturity = self.model.vol_of_vol, self.model.correlation, self.maturity
        source, damping = -(u * u + 0.25), self.speed - rho * xi / 2
        beta = damping - 1j * rho * xi * u
        spread = xi**2 * (0.25 + (1 - rho) * (1 + rho) * u * u)
        root = np.sqrt(damping**2 + spread - 2j * damping * rho * xi * u)
        # (beta + root) (beta - root) = xi^2 source gives whichever of the two would cancel.
        plus = beta + root if damping > 0 else xi**2 * source / (beta - root)
        if damping <= 0:
            # Either root solves the equations. While the noise has had little effect, the other
            # one keeps the logarithm's argument near 1, and the terms below from cancelling.
            mild = np.log(np.abs(plus) * maturity) + root.real * maturity < -1
            plus, root = np.where(mild, beta - root, plus), np.where(mild, -root, root)
        limit = source / plus
        decay = np.asarray(root * maturity, dtype=complex)
        mean_decay = -np.expm1(-decay) / decay
        shift = xi**2 * limit * maturity * mean_decay / 2
        ratio = np.where(
            np.abs(shift) < 0.5, 1 + shift, (plus - xi**2 * limit * np.exp(-decay)) / (2 * root)
        )
        exp_rest = _small(decay, _EXP_SERIES, 1 - mean_decay)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_rest = _small(shift, _LOG_SERIES, 1 - np.log(ratio) / shift)
        from_start = self.model.variance * source * maturity * mean_decay / (2 * ratio)
        return np.asarray(from_start + self._inflow * limit * (exp_rest + mean_decay * log_rest))


def _small(x: Complex, series: Array, direct: Complex) -> Complex:
    """`direct`, but x times the power series where x is so small that `direct` has cancelled."""
    near = np.abs(x) < 0.05
    if near.any():
        direct[near] = x[near] * (np.vander(x[near], len(series)) @ series)
    return direct


def _mean_decay(x: float) -> float:
    """(1 - exp(-x)) / x."""
    return -math.expm1(-x) / x if x else 1.0


def _second_decay(x: float) -> float:
    """(x - 1 + exp(-x)) / x^2."""
    return float(np.polyval(_EXP_SERIES, x)) if abs(x) < 0.05 else (1 - _mean_decay(x)) / x


def _integrated_gap(speed: float, decay: float) -> float:
    """The mean over 0 < t < 1 of exp(-decay t) (1 - exp(-speed (1 - t)))."""
    return _mean_decay(decay) - math.exp(-min(speed, decay)) * _mean_decay(abs(speed - decay))


def _mean_squared_duration(x: float) -> float:
    """The mean over 0 < t < 1 of ((1 - exp(-x t)) / x)^2."""
    if x < 0.5:
        return sum((2 ** (n + 2) - 2) * (-x) ** n / math.factorial(n + 3) for n in range(18))
    return (1 - 2 * _mean_decay(x) + _mean_decay(2 * x)) / x**2
