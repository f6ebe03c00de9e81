"""Steps for any model, from its coefficients alone.

    X(new) = X + drift dt + diffusion sqrt(dt) Z + diffusion diffusion' dt (Z^2 - 1) / 2

is Milstein's step, and without its last term Euler's. A spot takes it in its log by default. States
are [factor, path], and normals [step, factor, path].

Kloeden and Platen 1992, "Numerical solution of stochastic differential equations".
"""

import math
from functools import cached_property

import numpy as np

from montecarlo.numerics.linear import product
from montecarlo.random import Normals
from montecarlo.steppers import kernels
from montecarlo.steppers.base import Paths, Stepper
from pricing_core import Array
from pricing_core.arrays import Field

_BUMP = 1e-6


class GenericStepper(Stepper):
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
        # The model's drift need not be risk-neutral, so only each step's innovation is trusted.
        return paths.gains.copy()

    def jump(self, paths: Paths, growth: Array, dt: float) -> None:
        jumps = self.model.jumps
        assert jumps is not None
        expected = math.exp(jumps.drift_compensator * dt)
        paths.gains[0] += self._holding(paths, paths.time)[0] * paths.state[0] * (growth - expected)
        super().jump(paths, growth, dt)

    def first_steps(self, horizon: float) -> float:
        """Enough that no step moves a variance by as much as itself."""
        with np.errstate(all="ignore"):
            diffusions = self.model.coefficients(horizon / 2, *self._today).diffusion
        pairs = zip(self.factors, diffusions, strict=True)
        rates = [
            np.square(d / f.start).item() for f, d in pairs if f.kind == "variance" and f.start
        ]
        return max(super().first_steps(horizon), min(4 * max(rates, default=0), 64) * horizon)

    @property
    def order(self) -> float:
        # Near 0, a quadratic-exponential draw misstates its covariance with the other factors.
        return 0.5 if self.scheme == "qe" and self._has_variance else super().order

    def _step(self, paths: Paths, time: float, dt: float, normals: Array) -> None:
        state = self.truncated(paths.state)
        drifts, diffusions, rate = self.model.coefficients(time, *state)
        paths.discount = paths.discount * np.exp(-rate * dt)
        holding = self._holding(paths, time + dt / 2)
        for i, (factor, z) in enumerate(zip(self.factors, normals, strict=True)):
            drift, diffusion = drifts[i] * dt, diffusions[i] * math.sqrt(dt)
            slope: Field = 0.0
            if self._needs_slope(i, state[i], diffusion):
                slope = self._slope(time, state, i, diffusions[i]) * math.sqrt(dt)
            if factor.kind == "spot":
                alive, mean = state[i] > 0, drift / state[i]
                growth = self._growth(mean, diffusion / state[i], slope, z)
                exact = self.log_spot and not self._corrects_spots
                innovation = state[i] * (growth - np.exp(mean)) if exact else diffusion * z
                paths.gains[i] += np.where(alive, holding[i] * innovation, 0.0)
                paths.state[i] = np.where(alive, state[i] * growth, 0.0)
            elif factor.kind == "variance" and self.scheme == "qe":
                mean = np.maximum(state[i] + drift, 0.0)
                variance = np.full_like(mean, diffusion**2)
                paths.state[i] = kernels.quadratic_exponential(mean, variance, z)
            elif self._in_logs[i]:
                paths.state[i] = _lognormal_step(state[i], drift, diffusion, z)
            else:
                paths.state[i] += drift + diffusion * (z + slope * (z * z - 1) / 2)

    def _holding(self, paths: Paths, time: float) -> Array:
        """By asset: the shares that one has grown to with its yield reinvested, discounted."""
        return np.asarray(self.reinvested(time) * paths.discount)

    @cached_property
    def _in_logs(self) -> list[bool]:
        """Whether each factor is a variance whose diffusion is proportional to it, as SABR's is.

        It never reaches 0, but a plain step would take it there and may leave it there.
        """
        state = self._today * np.ones(3)
        for i, factor in enumerate(self.factors):
            state[i] = [1e-6, 1e-2, 1.0] if factor.kind == "variance" else state[i]
        with np.errstate(all="ignore"):
            diffusions = self.model.coefficients(0.0, *state).diffusion
            relative = [d / x for d, x in zip(diffusions, state, strict=True)]
        return [
            self.log_spot and f.kind == "variance" and bool(r[0] and np.allclose(r, r[0]))
            for f, r in zip(self.factors, relative, strict=True)
        ]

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


def _lognormal_step(value: Array, drift: Field, diffusion: Field, z: Array) -> Array:
    """Euler's step in the log. A drift that is large against the value is added as it stands."""
    deviation, mean = (np.where(value > 0, x / value, 0.0) for x in (diffusion, drift))
    mean = np.minimum(mean, 0.5)
    grown = np.maximum(value * np.exp(mean) + (drift - mean * value), 0.0)
    return np.asarray(grown * np.exp(deviation * (z - deviation / 2)))
