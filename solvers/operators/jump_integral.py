"""The jump term, intensity x E[V(S exp(J))], along the first axis of a grid.

The value is a tangent, plus puts struck below its point and calls above, in the amounts by which
the slope turns (Carr and Madan 1998, "Towards a theory of volatility trading"). That is exact for
straight lines and needs no padding for far jumps, and options out of the money keep the rounding at
the far ends of a wide mesh from its middle. Values are [spot, line], with a line for each node of
the other axes.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from pricing_core import Jumps
from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import Cells, resample, stencils

MOST_MATRIX_SPOTS = 2400
_STRIKES_PER_INTERVAL, _POINTS_PER_INTERVAL, _LEVELS_PER_INTERVAL = 4, 6, 48


class JumpIntegral(ABC):
    def __init__(self, jumps: Jumps, grid: Grid) -> None:
        self._spots, self._dirichlet = grid.nodes[0], grid.axes[0].dirichlet
        self._jumps, self._mean_return, self.intensity = jumps, jumps.mean_return, jumps.intensity
        places = np.arange(self._spots.size)
        parts = np.linspace(0, places[-1], _STRIKES_PER_INTERVAL * places[-1] + 1)
        self._strikes = np.interp(parts, places, self._spots)
        self._gaps = np.diff(self._strikes)[:, None]

    def __call__(self, values: Array) -> Array:
        """Takes and gives [node]."""
        return self.intensity * self._expected(values.reshape(self._spots.size, -1)).ravel()

    @abstractmethod
    def _expected(self, values: Array) -> Array:
        """E[V(S exp(J))]."""

    def _slopes(self, values: Array) -> tuple[Array, Array]:
        """The value at each strike, and the slope below each strike and above the last."""
        on_strikes = resample(values, 0, self._spots, self._strikes)
        slopes = np.empty((self._strikes.size + 1, values.shape[1]))
        slopes[1:-1] = np.diff(on_strikes, axis=0) / self._gaps
        # Past a barrier the value is the rebate; past an open end it goes on as it was going.
        slopes[0] = 0.0 if self._dirichlet[0] and self._spots[0] else slopes[1]
        slopes[-1] = 0.0 if self._dirichlet[1] else slopes[-2]
        return on_strikes, slopes

    def _options(self, level: Array) -> tuple[Array, Array]:
        """The mean payoffs of a put for each unit of strike, and a call for each unit of spot.

        `level` is ln(strike / spot).
        """
        below, growth = self._jumps.probability_below(level), self._jumps.growth_below(level)
        above = 1 + self._mean_return - growth
        call = np.clip(above - (1 - below) * np.exp(level), 0, np.abs(above))
        return below - growth * np.exp(-level), call


class ByMatrix(JumpIntegral):
    """Each node has its own tangent. One matrix serves every line, and jumps of any size."""

    def __init__(self, jumps: Jumps, grid: Grid) -> None:
        super().__init__(jumps, grid)
        spots, strikes = self._spots, self._strikes
        slopes = self._slopes(np.eye(spots.size))[1]
        logs = np.log(np.maximum(strikes, strikes[1] / 2))
        sizes = np.geomspace(np.diff(logs).min(), np.ptp(logs), _LEVELS_PER_INTERVAL * spots.size)
        levels = np.concatenate((-sizes[::-1], [0.0], sizes))
        put, call = self._options(levels)
        table = np.where(levels < 0, put * np.exp(levels), call)
        options = _look_up(logs[:, None] - logs[::_STRIKES_PER_INTERVAL], levels, table)
        # Chords lie gap^2 / 12 curvatures above the value, which many jumps would make a diffusion.
        gaps, indices = np.gradient(logs)[::_STRIKES_PER_INTERVAL], np.arange(spots.size)
        landing_apart = 1 + jumps.probability_below(-gaps / 5) - jumps.probability_below(gaps / 5)
        options[_STRIKES_PER_INTERVAL * indices, indices] -= landing_apart * gaps / 12
        gains = _weigh(options, np.diff(slopes, axis=0)).T
        gains += self._mean_return * slopes[:-1:_STRIKES_PER_INTERVAL]
        self._matrix: Array = np.eye(spots.size) + spots[:, None] * gains

    def _expected(self, values: Array) -> Array:
        return self._matrix @ values


class ByFFT(JumpIntegral):
    """With one tangent, at today's spot, each sum over a geometric lattice is a correlation.

    The amounts are spread onto the lattice with their moments intact, where sampling would miss a
    feature narrower than the lattice's gap.
    """

    def __init__(self, jumps: Jumps, grid: Grid) -> None:
        from scipy.fft import next_fast_len

        super().__init__(jumps, grid)
        strikes, count = self._strikes, _POINTS_PER_INTERVAL * (self._spots.size - 1) + 1
        self._pivot = min(max(int(strikes.searchsorted(grid.axes[0].start)), 1), strikes.size - 1)
        low, high = strikes[0] or strikes[1], strikes[-1]
        self._lattice = np.geomspace(low, high, count)
        self._stencils = stencils(self._lattice, np.maximum(strikes, low), 4)
        self._length = next_fast_len(2 * count - 1, real=True)
        levels = math.log(high / low) * np.linspace(1, -1, 2 * count - 1)
        self._spectra = np.fft.rfft(self._options(levels), self._length)

    def _expected(self, values: Array) -> Array:
        on_strikes, slopes = self._slopes(values)
        expected = np.column_stack(list(map(self._line, on_strikes.T, slopes.T)))
        if self._spots[0] == 0:
            expected[0] = values[0]
        return expected

    def _line(self, on_strikes: Array, slopes: Array) -> Array:
        lattice, pivot = self._lattice, self._pivot
        amounts = np.zeros((2, self._length))
        _spread(amounts, np.diff(slopes), *self._stencils, pivot)
        amounts[0, : lattice.size] *= lattice
        sums = np.fft.irfft(np.fft.rfft(amounts) * self._spectra, self._length)
        puts, calls = sums[:, lattice.size - 1 : 2 * lattice.size - 1]
        forwards = lattice * (1 + self._mean_return)
        line = on_strikes[pivot] + slopes[pivot] * (forwards - self._strikes[pivot])
        return resample(line + puts + calls * lattice, 0, lattice, self._spots)


def jump_integral(jumps: Jumps, grid: Grid, *, small: bool) -> JumpIntegral:
    """`small` says that many of the jumps are shorter than a lattice's gap."""
    matrix = (small or len(grid.shape) > 1) and grid.shape[0] <= MOST_MATRIX_SPOTS
    return (ByMatrix if matrix else ByFFT)(jumps, grid)


@kernel
def _look_up(wanted: Array, levels: Array, table: Array) -> Array:
    """`np.interp` with no search, as the levels are geometric on each side of 0."""
    values, middle = np.empty_like(wanted), levels.size // 2
    least = levels[middle + 1]
    density = (middle - 1) / math.log(levels[-1] / least)
    for at, level in np.ndenumerate(wanted):
        away = 1 + int(density * math.log(abs(level) / least)) if abs(level) > least else 0
        low = middle + min(away, middle - 1) if level > 0 else max(middle - away - 1, 0)
        share = (level - levels[low]) / (levels[low + 1] - levels[low])
        values[at] = table[low] + share * (table[low + 1] - table[low])
    return values


@kernel
def _weigh(options: Array, turns: Array) -> Array:
    """turns^T options, where each strike's turn depends on only a few nodes."""
    total = np.zeros((turns.shape[1], options.shape[1]))
    for strike in range(len(turns)):
        for node in np.flatnonzero(turns[strike]):
            turn = turns[strike, node]
            for spot in range(options.shape[1]):
                total[node, spot] += turn * options[strike, spot]
    return total


@kernel
def _spread(amounts: Array, turns: Array, firsts: Cells, weights: Array, pivot: int) -> None:
    """Add each turn to the lattice points around it: in the puts' row below `pivot`."""
    for p in range(turns.size):
        for i in range(weights.shape[1]):
            amounts[int(p >= pivot), firsts[p] + i] += weights[p, i] * turns[p]
