"""Compiled steppers for the built-in families of models."""

import math
from typing import Any, TypeVar

import numpy as np

from montecarlo.random import Normals
from montecarlo.steppers import kernels
from montecarlo.steppers.base import Paths, Scheme, Stepper
from pricing_core import CEV, Array, Heston, HestonHullWhite, Model

_Model = TypeVar("_Model", bound=Model, covariant=True)


class _RiskNeutral(Stepper[_Model]):
    """A model whose assets, with their dividends reinvested, are known to earn the short rate."""

    def __init__(self, model: _Model, scheme: Scheme | None, log_spot: bool) -> None:
        super().__init__(model, scheme, log_spot)
        self._milstein = scheme == "milstein"

    def martingales(self, paths: Paths) -> Array:
        held: Array = paths.spots * (np.exp(self.yields * paths.time) * paths.discount)
        return held + (paths.gains - self._today[: self.assets])

    def pay_dividend(self, paths: Paths, amount: float) -> None:
        before = self.martingales(paths)
        super().pay_dividend(paths, amount)
        paths.gains += before - self.martingales(paths)

    def _discount(self, paths: Paths, times: Array) -> None:
        paths.discount = math.exp(-self.model.rate * times[-1])


class LognormalStepper(_RiskNeutral[Any]):
    """Black-Scholes for any number of assets, and the diffusion between Merton's or Kou's jumps."""

    power = 0.0

    def __init__(self, model: Any, scheme: Scheme | None, log_spot: bool) -> None:
        super().__init__(model, scheme, log_spot)
        jumps = model.jumps
        compensator = jumps.compensator if jumps else 0.0
        self.exact = log_spot
        self._carry = model.rate - self.yields[:, 0] - compensator
        self._loading = np.reshape(model.volatility, (-1, 1)) * self.root

    def advance(self, paths: Paths, times: Array, normals: Normals) -> None:
        kernels.lognormal(
            paths.state, times, normals, self._carry, self._loading, self._milstein, self.log_spot
        )
        self._discount(paths, times)

    def bridge_variance(self, time: float, before: Array, paths: Paths) -> Array:
        return np.where(before[0] > 0, self._loading[0, 0] ** 2 * (paths.time - time), 0.0)


class ElasticStepper(_RiskNeutral[CEV]):
    """Constant elasticity of variance."""

    def advance(self, paths: Paths, times: Array, normals: Normals) -> None:
        model = self.model
        equation = model.rate - model.dividend_yield, model.scale, model.exponent
        kernels.constant_elasticity(
            paths.state[0], times, normals, *equation, self._milstein, self.log_spot
        )
        self._discount(paths, times)


class HestonStepper(_RiskNeutral[Heston | HestonHullWhite]):
    """A spot with a square-root variance."""

    power = 0.0

    def advance(self, paths: Paths, times: Array, normals: Normals) -> None:
        self._diffuse(paths, times, normals, self.model.rate - self.model.dividend_yield)
        self._discount(paths, times)

    def volatility(self, horizon: float) -> float:
        model = self.model
        memory = math.exp(-model.mean_reversion * horizon / 3)
        return math.sqrt(model.long_variance + (model.variance - model.long_variance) * memory)

    def first_steps(self, horizon: float) -> float:
        if self.scheme == "qe":
            return super().first_steps(horizon)
        # Longer truncated steps overshoot the mean, or have errors of both signs that cancel.
        per_year = 4 * self.model.mean_reversion + 48 * self._excess(2)
        return max(super().first_steps(horizon), per_year * horizon)

    @property
    def order(self) -> float:
        # Measured where the variance reaches 0, at which Milstein's term stops abruptly.
        return 0.75 if self._milstein and self._excess(2) else 1.0

    def bridge_variance(self, time: float, before: Array, paths: Paths) -> Array:
        variance = (before[1] + paths.state[1]) / 2 if self.scheme == "qe" else before[1]
        return np.where(before[0] > 0, np.maximum(variance, 0.0) * (paths.time - time), 0.0)

    def _default_scheme(self) -> Scheme:
        return "qe" if self.log_spot else "euler"

    def _excess(self, multiple: float) -> float:
        """How far vol_of_vol**2 exceeds `multiple` times the variance's drift at 0.

        With 2 this is Feller's condition: any excess lets the variance reach 0.
        """
        model = self.model
        return max(model.vol_of_vol**2 - multiple * model.mean_reversion * model.long_variance, 0.0)

    def _diffuse(self, paths: Paths, times: Array, normals: Normals, carry: float) -> None:
        model, spot, variance = self.model, paths.state[0], paths.state[1]
        inflow = model.mean_reversion * model.long_variance
        reversion = model.mean_reversion + getattr(model, "variance_premium", 0.0)
        equation = carry, inflow, reversion, model.vol_of_vol, model.correlation
        if self.scheme == "qe":
            kernels.heston_quadratic_exponential(spot, variance, times, normals, equation)
        else:
            kernels.heston_truncated(
                spot, variance, times, normals, equation, self._milstein, self.log_spot
            )
