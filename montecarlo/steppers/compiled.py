"""Compiled steppers for the standard diffusions, with any jumps and any market."""

import math
from abc import abstractmethod
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from montecarlo.random import Normals
from montecarlo.steppers import kernels
from montecarlo.steppers.base import Paths, Scheme, Stepper
from pricing_core import Array, ConstantElasticity, Lognormal, Model, SquareRootVariance
from pricing_core.decays import mean_decay
from pricing_core.market import curve_times

_Diffusion = TypeVar("_Diffusion")


class RiskNeutral(Stepper, Generic[_Diffusion]):
    """A model whose assets, with their dividends reinvested, are known to earn the short rate."""

    def __init__(
        self, model: Model, diffusion: _Diffusion, scheme: Scheme | None, log_spot: bool
    ) -> None:
        self.diffusion, self._milstein = diffusion, scheme == "milstein"
        super().__init__(model, scheme, log_spot)
        self._curve_times = curve_times(model, math.inf)
        self._carries = [self._carry(end) for end in (*self._curve_times, math.inf)]
        for carry in self._carries:
            carry[0] -= model.jumps.drift_compensator if model.jumps else 0.0

    def advance(self, paths: Paths, times: Array, normals: Normals) -> None:
        """The kernels take a constant carry, so they stop wherever a curve changes it."""
        stops = [len(normals)]
        if self._curve_times:
            middles = (times[1:] + times[:-1]) / 2
            stops = [*middles.searchsorted(self._curve_times).tolist(), *stops]
        for carry, (first, stop) in zip(self._carries, pairwise([0, *stops]), strict=True):
            if first < stop:
                self._diffuse(paths, times[first : stop + 1], normals[first:stop], carry)
        if not self.market.short_rate:
            paths.discount = self.market.discount(float(times[-1]))

    def martingales(self, paths: Paths) -> Array:
        held: Array = paths.spots * (self.reinvested(paths.time) * paths.discount)
        return held + (paths.gains - self._today[: self.assets])

    def pay_dividend(self, paths: Paths, amount: float) -> None:
        before = self.martingales(paths)
        super().pay_dividend(paths, amount)
        paths.gains += before - self.martingales(paths)

    def _carry(self, time: float) -> Array:
        return np.array([self.market.carry(time, asset) for asset in range(self.assets)])

    @abstractmethod
    def _diffuse(self, paths: Paths, times: Array, normals: Normals, carry: Array) -> None:
        """Move the paths while each spot drifts at its `carry`."""


class LognormalStepper(RiskNeutral[Lognormal]):
    """Any number of lognormal assets."""

    power = 0.0

    def __init__(
        self, model: Model, diffusion: Lognormal, scheme: Scheme | None, log_spot: bool
    ) -> None:
        super().__init__(model, diffusion, scheme, log_spot)
        self.exact = log_spot
        self._loading = np.reshape(diffusion.volatilities, (-1, 1)) * self.root

    def bridge_variance(self, time: float, before: Array, paths: Paths) -> Array:
        variances = np.square(self.diffusion.volatilities)[:, None] * (paths.time - time)
        return np.where(before > 0, variances, 0.0)

    def _diffuse(self, paths: Paths, times: Array, normals: Normals, carry: Array) -> None:
        kernels.lognormal(
            paths.state, times, normals, carry, self._loading, self._milstein, self.log_spot
        )


class ElasticStepper(RiskNeutral[ConstantElasticity]):
    """Constant elasticity of variance."""

    def _diffuse(self, paths: Paths, times: Array, normals: Normals, carry: Array) -> None:
        kernels.constant_elasticity(
            paths.state[0], times, normals, carry[0], *self.diffusion, self._milstein, self.log_spot
        )


class HestonStepper(RiskNeutral[SquareRootVariance]):
    """A spot with a square-root variance."""

    power = 0.0

    def volatility(self, horizon: float, asset: int | None = None) -> float:
        """The root of the variance that is expected a third of the way through."""
        variance, inflow, reversion, *_ = self.diffusion
        decay = max(reversion * horizon / 3, 0.0)
        return math.sqrt(variance * math.exp(-decay) + inflow * horizon / 3 * mean_decay(decay))

    def first_steps(self, horizon: float) -> float:
        if self.scheme == "qe":
            return super().first_steps(horizon)
        # Longer truncated steps overshoot the mean, or have errors of both signs that cancel.
        per_year = 4 * abs(self.diffusion.reversion) + 48 * self._excess(2)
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
        return max(self.diffusion.vol_of_vol**2 - multiple * self.diffusion.inflow, 0.0)

    def _diffuse(self, paths: Paths, times: Array, normals: Normals, carry: Array) -> None:
        spot, variance = paths.state[0], paths.state[1]
        equation: Any = tuple(map(float, (carry[0], *self.diffusion[1:5])))
        if self.scheme == "qe":
            kernels.heston_quadratic_exponential(spot, variance, times, normals, equation)
        else:
            kernels.heston_truncated(
                spot, variance, times, normals, equation, self._milstein, self.log_spot
            )
