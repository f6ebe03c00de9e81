"""Scrambled Sobol points, laid along each path by a Brownian bridge.

Normals are [step, factor, path]. Caflisch, Morokoff and Owen 1997, "Valuation of mortgage-backed
securities using Brownian bridges to reduce effective dimension".
"""

from collections import deque

import numpy as np

from montecarlo.numerics.linear import combination, product
from montecarlo.random.normals import Normals
from montecarlo.random.sources import Noise
from pricing_core import Array

# Later coordinates of a Sobol point are no better than random ones, and cost more.
_MOST_DIMENSIONS = 128
_MOST_SPANS = 32
_BITS = 30


class SobolBridge:
    """One scramble of the sequence, whose points decide the broad shape of successive paths.

    The first coordinates fix where each factor's Brownian motion ends, the next its middle, then
    its quarters, and so on. Pseudo-random normals supply whatever detail is left.
    """

    def __init__(self, times: Array, factors: int, generator: np.random.Generator) -> None:
        from scipy.stats import qmc  # slow to import, and most runs do without it

        steps = len(times) - 1
        spans = min(steps, _MOST_SPANS, max(1, _MOST_DIMENSIONS // factors))
        self.knots = [span * steps // spans for span in range(spans + 1)]
        self._bridge = _bridge_matrix(times[self.knots])
        self._points = qmc.Sobol(spans * factors, bits=_BITS, rng=generator)

    def increments(self, paths: int) -> Array:
        """The next points' Brownian increments between the knots, by span, factor and path."""
        from scipy.special import ndtri

        # The middle of a cell is never 0, whose normal is infinite.
        normals = ndtri(self._points.random(paths).T + 2.0 ** -(_BITS + 1), order="C")
        spans = len(self._bridge)
        return product(self._bridge, normals.reshape(spans, -1)).reshape(spans, -1, paths)


class Bridged(Noise):
    """Pseudo-random noise, conditioned to pass through the next points of a Sobol bridge."""

    def __init__(self, free: Noise, bridge: SobolBridge) -> None:
        super().__init__(free.stream, free.times, free.shape, free.law)
        self._free, self._roots = free, np.sqrt(np.diff(free.times))
        self._spans = np.arange(len(bridge.knots) - 1).repeat(np.diff(bridge.knots))
        pulls = bridge.increments(free.shape.paths)
        for pull, first, last in zip(pulls, bridge.knots, bridge.knots[1:], strict=False):
            for times, normals in free.stretches(first, last):
                rows = normals.reshape(len(normals), -1)
                pull -= combination(np.sqrt(np.diff(times)), rows).reshape(free.shape)
            pull /= free.times[last] - free.times[first]
        self._pulls = pulls.astype(np.float32)

    def fill(self, out: Normals, first: int) -> None:
        self._free.fill(out, first)
        for step, normals in enumerate(out, first):
            normals += float(self._roots[step]) * self._pulls[self._spans[step]]


def _bridge_matrix(times: Array) -> Array:
    """Takes independent normals, the most important first, to the increments between `times`."""
    count = len(times) - 1
    motion = np.zeros((count + 1, count))
    motion[count, 0] = np.sqrt(times[count])
    gaps = deque([(0, count)])
    for column in range(1, count):
        left, right = gaps.popleft()
        middle = (left + right) // 2
        before, after = times[middle] - times[left], times[right] - times[middle]
        motion[middle] = (after * motion[left] + before * motion[right]) / (before + after)
        motion[middle, column] = np.sqrt(before * after / (before + after))
        gaps.extend((a, b) for a, b in ((left, middle), (middle, right)) if b - a > 1)
    return np.diff(motion, axis=0)
