"""Scrambled Sobol points, laid along each path by a Brownian bridge."""

from collections import deque

import numpy as np

from montecarlo.noise.normals import Normals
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
        self._times = times
        self._knots = np.arange(spans + 1) * steps // spans
        self._bridge = _bridge_matrix(times[self._knots])
        self._points = qmc.Sobol(spans * factors, bits=_BITS, rng=generator)

    def shape(self, normals: Normals) -> None:
        """Condition independent `normals` (step, factor, path) on the next points, in place."""
        from scipy.special import ndtri

        _, factors, count = normals.shape
        # The middle of each cell is never 0, whose normal is infinite.
        points = self._points.random(count).T + 2.0 ** -(_BITS + 1)
        totals = self._bridge @ ndtri(points).reshape(len(self._bridge), factors * count)
        for first, last, total in zip(self._knots, self._knots[1:], totals, strict=False):
            roots = np.sqrt(np.diff(self._times[first : last + 1]))
            span = normals[first:last].reshape(last - first, -1)
            span += np.outer(roots / (roots @ roots), total - roots @ span)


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
