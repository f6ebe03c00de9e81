"""Steps for any model, from its coefficients alone."""

import math
from functools import cached_property

import numpy as np

from montecarlo.linear import product
from montecarlo.noise import Normals
from montecarlo.steppers import kernels
from montecarlo.steppers.base import Paths, Stepper
from pricing_core import Array, Model
from pricing_core.arrays import Field

_BUMP = 1e-6


class GenericStepper(Stepper[Model]):
    """Array arithmetic on the model's drift, diffusion and discount rate.

    Coefficients are taken at the state where a step starts and the time halfway through it, which
    is right to second order for a term structure and never lands on one of its breaks.
    """

    def advance(self, paths: Paths, times: Array, normals: Normals) -> None:
        # Absorbed spots divide 0 by 0, and are masked. Any other NaN reaches the price's check.
        with np.errstate(all="ignore"):
            for start, end, independent in zip(times, times[1:], normals, strict=False):
                correlated = product(self.root, independent)
                self._step(paths, float(start + end) / 2, end - start, correlated)

    def martingales(self, paths: Paths) -> Array:
        # The model's drift need not be risk-neutral, so only its Brownian part is trusted.
        return paths.gains.copy()

    @property
    def order(self) -> float:
        # Near 0, a quadratic-exponential draw misstates its covariance with the other factors.
        return 0.5 if self.scheme == "qe" and self._has_variance else super().order

    def _step(self, paths: Paths, time: float, dt: float, normals: Array) -> None:
        state = self.truncated(paths.state)
        drifts, diffusions, rate = self.model.coefficients(time, *state)
        for i, (factor, z) in enumerate(zip(self.factors, normals, strict=True)):
            drift, diffusion = drifts[i] * dt, diffusions[i] * math.sqrt(dt)
            slope: Field = 0.0
            if self._needs_slope(i, state[i], diffusion):
                slope = self._slope(time, state, i, diffusions[i]) * math.sqrt(dt)
            if factor.kind == "spot":
                alive = state[i] > 0
                paths.gains[i] += np.where(alive, paths.discount * diffusion * z, 0.0)
                growth = self._growth(drift / state[i], diffusion / state[i], slope, z)
                paths.state[i] = np.where(alive, state[i] * growth, 0.0)
            elif factor.kind == "variance" and self.scheme == "qe":
                mean = np.maximum(state[i] + drift, 0.0)
                variance = np.full_like(mean, diffusion**2)
                paths.state[i] = kernels.quadratic_exponential(mean, variance, z)
            else:
                paths.state[i] += drift + diffusion * (z + slope * (z * z - 1) / 2)
        paths.discount = paths.discount * np.exp(-rate * dt)

    def _growth(self, drift: Array, deviation: Array, slope: Field, z: Array) -> Array:
        """What a spot is multiplied by, given the mean and deviation of its return."""
        bend = slope - deviation if self.log_spot else slope
        move = drift + deviation * z
        if self._corrects_spots:
            move += deviation * bend * (z * z - 1) / 2
        if not self.log_spot:
            return np.maximum(1 + move, 0.0)
        growth = np.exp(move - deviation**2 / 2)
        near = np.flatnonzero((bend * deviation < 0) & (bend**2 > kernels.NEAR_ZERO))
        if len(near):
            mean, variance = np.exp(drift[near]), deviation[near] ** 2
            growth[near] = kernels.quadratic_exponential(mean, variance, z[near])
        return growth

    @cached_property
    def _has_variance(self) -> bool:
        return any(factor.kind == "variance" for factor in self.factors)

    @property
    def _corrects_spots(self) -> bool:
        # Beside a random variance, Milstein's term for the spot would need Levy areas.
        return self.scheme == "milstein" and not self._has_variance

    def _needs_slope(self, index: int, value: Array, diffusion: Field) -> bool:
        if self.factors[index].kind != "spot":
            return self.scheme == "milstein"
        if self._corrects_spots:
            return True
        return self.log_spot and bool(np.any((diffusion / value) ** 2 > kernels.NEAR_ZERO))

    def _slope(self, time: float, state: Array, index: int, diffusion: Field) -> Array:
        """The derivative of a factor's diffusion in the factor itself; 0 on its floor."""
        bumped = list(state)
        on_rate = self.factors[index].kind == "rate"
        bump = _BUMP if on_rate else _BUMP * state[index]
        bumped[index] = state[index] + bump
        change = self.model.coefficients(time, *bumped).diffusion[index] - diffusion
        return np.where(bump > 0, change / bump, 0.0)
