"""The jump term, intensity x E[V(S exp(J))], by FFT.

The value is its tangent at today's spot, plus puts struck below and calls above in the amounts by
which its slope turns (Carr and Madan 1998, "Towards a theory of volatility trading"). An option's
expectation depends on strike / spot alone, so on a geometric lattice each sum is a correlation.

It is exact for straight lines, and needs no padding for far jumps. Options out of the money keep
the rounding at the far ends of a wide mesh from its middle. The amounts are spread onto the lattice
with their moments intact, where sampling would miss a feature narrower than the lattice's gap.
"""

import math

import numpy as np

from pricing_core import Jumps
from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import Cells, resample, stencils

_STRIKES_PER_INTERVAL, _POINTS_PER_INTERVAL = 4, 6


class JumpIntegral:
    def __init__(self, jumps: Jumps, grid: Grid) -> None:
        from scipy.fft import next_fast_len

        self._jumps, self._spots, self._dirichlet = jumps, grid.nodes[0], grid.axes[0].dirichlet
        places = np.arange(self._spots.size)
        parts = np.linspace(0, places[-1], _STRIKES_PER_INTERVAL * places[-1] + 1)
        self._strikes = strikes = np.interp(parts, places, self._spots)
        self._gaps = np.diff(strikes)
        self._pivot = min(max(int(strikes.searchsorted(grid.axes[0].start)), 1), strikes.size - 1)
        low, high = strikes[0] or strikes[1], strikes[-1]
        count = _POINTS_PER_INTERVAL * places[-1] + 1
        self._lattice = np.geomspace(low, high, count)
        self._stencils = stencils(self._lattice, np.maximum(strikes, low), 4)
        level = math.log(high / low) * np.linspace(1, -1, 2 * count - 1)
        below, growth = jumps.probability_below(level), jumps.growth_below(level)
        above = 1 + jumps.mean_return - growth
        put = below - growth * np.exp(-level)  # for each unit of strike
        call = np.clip(above - (1 - below) * np.exp(level), 0, np.abs(above))  # and of spot
        self._length = next_fast_len(2 * count - 1, real=True)
        self._spectra = np.fft.rfft([put, call], self._length)

    def __call__(self, values: Array) -> Array:
        spots, strikes, lattice, pivot = self._spots, self._strikes, self._lattice, self._pivot
        on_strikes = resample(values, 0, spots, strikes)
        slopes = np.empty(strikes.size + 1)
        slopes[1:-1] = np.diff(on_strikes) / self._gaps
        # Past a barrier the value is the rebate; past an open end it goes on as it was going.
        slopes[0] = 0.0 if self._dirichlet[0] and spots[0] else slopes[1]
        slopes[-1] = 0.0 if self._dirichlet[1] else slopes[-2]
        amounts = np.zeros((2, self._length))
        _spread(amounts, np.diff(slopes), *self._stencils, pivot)
        amounts[0, : lattice.size] *= lattice
        sums = np.fft.irfft(np.fft.rfft(amounts) * self._spectra, self._length)
        puts, calls = sums[:, lattice.size - 1 : 2 * lattice.size - 1]
        forwards = lattice * (1 + self._jumps.mean_return)
        line = on_strikes[pivot] + slopes[pivot] * (forwards - strikes[pivot])
        expected = resample(line + puts + calls * lattice, 0, lattice, spots)
        if spots[0] == 0:
            expected[0] = values[0]
        return self._jumps.intensity * expected


@kernel
def _spread(amounts: Array, turns: Array, firsts: Cells, weights: Array, pivot: int) -> None:
    """Add each turn to the lattice points around it: in the puts' row below `pivot`."""
    for p in range(turns.size):
        for i in range(weights.shape[1]):
            amounts[int(p >= pivot), firsts[p] + i] += weights[p, i] * turns[p]
