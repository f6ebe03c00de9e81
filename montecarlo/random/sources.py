"""The randomness of one block of paths.

Nothing is stored. Any steps can be drawn again and come out the same, so memory does not grow with
the steps, and normals are still in the processor's cache when they are used.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from montecarlo.random.normals import Normals, fill_normals, merge_steps
from montecarlo.random.stream import Stream
from pricing_core import Array, LevyJumps
from pricing_core.arrays import Indices

_NORMALS_AT_ONCE = 2**17
_CACHE_LINE = 64

_idle_buffers: list[Normals] = []


class Shape(NamedTuple):
    """The shape of the normals for one step."""

    factors: int
    paths: int


class Noise:
    """Pseudo-random normals and jumps for the steps between `times`.

    The paths are even in number. If `antithetic` they divide by 4, and the normals of the second
    half mirror those of the first.
    """

    def __init__(
        self,
        stream: Stream,
        times: Array,
        shape: Shape,
        law: LevyJumps | None = None,
        antithetic: bool = False,
    ) -> None:
        self.stream, self.times, self.shape, self.law = stream, times, shape, law
        self._antithetic, self._key = antithetic, stream.key()

    def fill(self, out: Normals, first: int) -> None:
        """Write the independent normals of the steps from `first` on, by step, factor and path."""
        factors, paths = self.shape
        fill_normals(out.reshape(-1, paths), self._key, first * factors, self._antithetic)

    def jumps(self, step: int) -> Array:
        """The sum of each path's log jumps in a step."""
        if self.law is None:
            return np.zeros(self.shape.paths)
        generator = self.stream.child(1).child(step).generator()
        dt = float(self.times[step + 1] - self.times[step])
        return self.law.log_increments(generator, dt, self.shape.paths)

    def spare(self) -> np.random.Generator:
        """A generator for whatever else a contract has to draw."""
        return self.stream.child(0).generator()

    def stretches(self, first: int, last: int) -> Iterator[tuple[Array, Normals]]:
        """The times and normals of steps `first` up to `last`, as many at once as fit the cache.

        Each stretch overwrites the one before.
        """
        stride = max(min(_NORMALS_AT_ONCE // math.prod(self.shape), last - first), 1)
        with _scratch(stride, *self.shape) as buffer:
            for start in range(first, last, stride):
                normals = buffer[: last - start]
                self.fill(normals, start)
                yield self.times[start : start + len(normals) + 1], normals


class Coarsened(Noise):
    """The Brownian paths and jumps of `fine`, seen only at the times that are `kept`."""

    def __init__(self, fine: Noise, kept: Indices) -> None:
        super().__init__(fine.stream, fine.times[kept], fine.shape, fine.law)
        self._fine, self._kept = fine, kept

    def fill(self, out: Normals, first: int) -> None:
        kept = self._kept[first : first + len(out) + 1]
        start, steps = int(kept[0]), int(kept[-1] - kept[0])
        with _scratch(steps, *self.shape) as fine:
            self._fine.fill(fine, start)
            times = self._fine.times[start:]
            merge_steps(fine.reshape(steps, -1), times, kept - start, out.reshape(len(out), -1))

    def jumps(self, step: int) -> Array:
        parts = [self._fine.jumps(part) for part in range(*self._kept[step : step + 2])]
        return np.asarray(np.sum(parts, axis=0))


@contextmanager
def _scratch(*shape: int) -> Iterator[Normals]:
    """Lend an array. Buffers are kept for reuse, as fresh pages cost more than filling them."""
    size = math.prod(shape)
    try:
        buffer = _idle_buffers.pop()
    except IndexError:
        buffer = _aligned(2 * _NORMALS_AT_ONCE)
    if len(buffer) < size:
        buffer = _aligned(size)
    yield buffer[:size].reshape(shape)
    _idle_buffers.append(buffer)


def _aligned(size: int) -> Normals:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    padded = np.empty(size + _CACHE_LINE // 4, np.float32)
    start = -padded.ctypes.data % _CACHE_LINE // 4
    return padded[start : start + size]
