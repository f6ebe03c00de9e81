"""The jump term, intensity x E[V(S exp(J))], by one FFT.

On a geometric lattice the value is a straight line plus a put struck at each lattice point, in the
amount by which the slope turns there. A put's expectation depends on strike / spot alone, so the
sum is a correlation. It is exact for straight lines, and needs no padding for far jumps.
"""

import math

import numpy as np

from pricing_core import InputError, Jumps
from pricing_core.arrays import Array
from solvers.interpolation import resample
from solvers.mesh.grid import Grid
from solvers.mesh.timeline import Steps
from solvers.schemes.base import Stepper

_POINTS_PER_INTERVAL = 8
_MOST_PASSES = 500
_SETTLED = 1e-10
_ROUNDING = 1e-6
"""On a very wide mesh the FFT's rounding can keep a step from settling further than this."""


class JumpIntegral:
    def __init__(self, jumps: Jumps, grid: Grid) -> None:
        from scipy.fft import next_fast_len

        self._jumps, self._spots, self._held = jumps, grid.nodes[0], grid.axes[0].held
        low, high = self._spots[0] or self._spots[1], self._spots[-1]
        count = _POINTS_PER_INTERVAL * (self._spots.size - 1) + 1
        self._lattice = np.geomspace(low, high, count)
        self._gaps = np.diff(self._lattice)
        level = math.log(high / low) * np.linspace(1, -1, 2 * count - 1)
        put = jumps.probability_below(level) - jumps.growth_below(level) * np.exp(-level)
        self._length = next_fast_len(2 * count - 1, real=True)
        self._spectrum = np.fft.rfft(put, self._length)

    def __call__(self, values: Array) -> Array:
        spots, lattice, jumps = self._spots, self._lattice, self._jumps
        on_lattice = resample(values, 0, spots, lattice)
        slopes = np.empty(lattice.size + 1)
        slopes[1:-1] = np.diff(on_lattice) / self._gaps
        # Past a barrier the value is the rebate; past an open end it goes on as it was going.
        slopes[0] = 0.0 if self._held[0] and spots[0] else slopes[1]
        slopes[-1] = 0.0 if self._held[1] else slopes[-2]
        turns = np.fft.rfft(np.diff(slopes) * lattice, self._length)
        puts = np.fft.irfft(turns * self._spectrum, self._length)[lattice.size - 1 :]
        line = on_lattice[-1] + slopes[-1] * (lattice * (1 + jumps.mean_return) - lattice[-1])
        expected = resample(line + puts[: lattice.size], 0, lattice, spots)
        if spots[0] == 0:
            expected[0] = values[0]
        return jumps.intensity * expected


class WithJumps(Stepper):
    """Makes the jump term as implicit as the rest, by repeating each step until it settles."""

    def __init__(self, scheme: Stepper, jumps: Jumps, theta: float | None, size: float) -> None:
        """`size` is the scale of the price, against which a step counts as settled."""
        super().__init__(scheme.operator)
        self._scheme, self._intensity, self._size = scheme, jumps.intensity, size
        self._theta = 0.5 if theta is None else theta
        self._integral = JumpIntegral(jumps, scheme.operator.grid)
        self._trend = np.zeros(scheme.operator.grid.size)

    def advance(self, values: Array, steps: Steps, source: Array) -> None:
        for index in range(steps.lengths.size):
            self._step(values, steps.only(index), source)
        self.fronts = self._scheme.fronts

    def _step(self, values: Array, step: Steps, source: Array) -> None:
        scheme, dt = self._scheme, float(step.lengths[0])
        share = 1.0 if step.damped[0] else self._theta
        before, memory = values.copy(), scheme.memory.copy()
        change, scale = self._trend * dt, np.abs(before) + self._size
        left = math.inf
        for _ in range(_MOST_PASSES):
            rate = self._integral(before + share * change)
            for _, end in self.operator.held:
                rate[end] = 0.0
            values[:], scheme.memory[:] = before, memory
            scheme.advance(values, step, rate + source if source.size else rate)
            guess, change = change, values - before
            # What further passes would add is this one's revision times the jumps in the step.
            was, left = left, share * dt * self._intensity * np.max(np.abs(change - guess) / scale)
            if left < _SETTLED or was <= left < _ROUNDING:
                self._trend = change / dt
                return
        raise InputError(
            f"a step of {dt:.3g} holds too many jumps at an intensity of {self._intensity:g}; "
            "take more steps"
        )
