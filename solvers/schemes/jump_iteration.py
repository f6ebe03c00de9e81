"""Jumps on top of any scheme, by fixed-point iteration.

Each pass takes the step with the jump integral of the last pass's values as its source, and gains a
factor of about intensity x dt (d'Halluin, Forsyth and Vetzal 2005, "Robust numerical methods for
contingent claims under jump diffusion processes"). Values are [node].
"""

import math

import numpy as np

from pricing_core import InputError
from pricing_core.arrays import Array
from solvers.mesh.time_steps import Steps
from solvers.operators.jump_integral import JumpIntegral
from solvers.schemes.base import TimeStepper

_MOST_PASSES = 500
_SETTLED = 1e-10
_ROUNDING = 1e-6
"""On a very wide mesh the FFT's rounding can keep a step from settling further than this."""


class StepTooLongError(InputError):
    """The jump term did not settle. On a finer grid it will."""


class WithFewJumps(TimeStepper):
    """Takes each step once, guessing the values by their last trend. That too is second order."""

    def __init__(self, scheme: TimeStepper, integral: JumpIntegral, theta: float | None) -> None:
        super().__init__(scheme.operator)
        self._scheme, self._integral, self._intensity = scheme, integral, integral.intensity
        self._theta = 0.5 if theta is None else theta
        self._trend = np.zeros(scheme.operator.grid.size)

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        for dt, step in steps.one_by_one():
            self._step(values, step, dt, 1.0 if step.damped[0] else self._theta, source)
        self.fronts = self._scheme.fronts

    def _step(self, values: Array, step: Steps, dt: float, share: float, source: Array) -> None:
        """The jump term is taken a `share` of the way through the step."""
        before = values.copy()
        self._pass(values, step, before + share * dt * self._trend, source)
        self._trend = (values - before) / dt

    def _pass(self, values: Array, step: Steps, guess: Array, source: Array) -> None:
        rate = self._integral(guess)
        for index, end in self.operator.dirichlet:
            self.operator.grid.face(rate, index, end)[...] = 0.0
        self._scheme.advance(values, step, rate + source if source.size else rate)


class WithJumps(WithFewJumps):
    """Makes the jump term as implicit as the rest, by repeating each step until it settles."""

    def __init__(
        self,
        scheme: TimeStepper,
        integral: JumpIntegral,
        theta: float | None,
        size: float,
        horizon: float,
    ) -> None:
        """`size` is the scale of the price, against which a step counts as settled."""
        super().__init__(scheme, integral, theta)
        grid = scheme.operator.grid
        # The spot is a martingale, so an error far above it reaches it in inverse proportion.
        lowest = np.minimum(grid.state(0.0)[0], grid.state(horizon)[0])
        self._size = grid.flat(size * np.maximum(lowest / (grid.axes[0].start or size), 1))

    def _step(self, values: Array, step: Steps, dt: float, share: float, source: Array) -> None:
        before, memory = values.copy(), self._scheme.memory.copy()
        change, scale = self._trend * dt, np.abs(before) + self._size
        left = math.inf
        for _ in range(_MOST_PASSES):
            values[:], self._scheme.memory[:] = before, memory
            self._pass(values, step, before + share * change, source)
            guess, change = change, values - before
            # What further passes would add is this one's revision times the jumps in the step.
            was, left = left, share * dt * self._intensity * np.max(np.abs(change - guess) / scale)
            if left < _SETTLED or was <= left < _ROUNDING:
                self._trend = change / dt
                return
        raise StepTooLongError(
            f"a step of {dt:.3g} holds too many jumps at an intensity of {self._intensity:g}; "
            "take more steps"
        )
