"""Blocks of paths, drawn, walked and reduced to moments on any number of threads."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce

import numpy as np

from montecarlo.claim import Claim
from montecarlo.estimator import Moments
from montecarlo.noise import Noise, SobolBridge, Stream
from montecarlo.timeline import Timeline
from montecarlo.walk import Walk
from pricing_core import Array

# A block's normals should fit the cache, while it has paths enough to hide the interpreter's cost.
_CACHED_NORMALS = 2**20
_MOST_NORMALS = 2**23
_BLOCK_RANGE = 2**12, 2**14
_FEWEST_SCRAMBLES = 16
_BLOCKS_IN_FLIGHT = 256

_PRICING, _REHEARSAL, _SCRAMBLING = range(3)


@dataclass(frozen=True)
class Simulation:
    """A claim on a timeline.

    Each block has its own stream, and blocks are added in order, so the numbers do not depend on
    which thread ran which.
    """

    claim: Claim
    timeline: Timeline
    dividends: Mapping[float, float]
    stream: Stream
    workers: int

    def rehearse(self, paths: int) -> Iterator[Walk]:
        times, stream = self.timeline.priced, self.stream.child(_REHEARSAL)
        size = self._block_size()
        for index in range(-(-paths // size)):
            yield self._walk(self._draw(stream.child(index), times, size, antithetic=True))

    def pseudo_random(self, paths: int, antithetic: bool) -> list[Moments]:
        """One group, whose samples are single paths or the means of antithetic pairs."""
        per_sample = 2 if antithetic else 1
        samples, size = -(-paths // per_sample), self._block_size() // per_sample
        times, stream = self.timeline.fine, self.stream.child(_PRICING)

        def block(index: int) -> Moments:
            count = min(size, samples - index * size)
            width = count + count % 2
            noise = self._draw(stream.child(index), times, width * per_sample, antithetic)
            rows = self._outcomes(noise)
            if antithetic:
                rows = (rows[:, :width] + rows[:, width:]) / 2
            return Moments.of(rows[:, :count])

        return [reduce(Moments.__add__, self._map(block, -(-samples // size)))]

    def sobol(self, paths: int) -> list[Moments]:
        """A group for each of 16 to 32 independent scrambles of 2**k points."""
        points = _power_of_two(max(paths // _FEWEST_SCRAMBLES, 2))
        size, times = min(points, self._block_size()), self.timeline.fine

        def scramble(index: int) -> Moments:
            stream = self.stream.child(_SCRAMBLING).child(index)
            bridge = SobolBridge(times, len(self.claim.stepper.factors), stream.generator())

            def block(part: int) -> Moments:
                noise = self._draw(stream.child(part), times, size, antithetic=False)
                bridge.shape(noise.normals)
                return Moments.of(self._outcomes(noise))

            return reduce(Moments.__add__, map(block, range(points // size)))

        return list(self._map(scramble, max(-(-paths // points), _FEWEST_SCRAMBLES)))

    def _block_size(self) -> int:
        per_path = max(len(self.timeline.fine) - 1, 1) * len(self.claim.stepper.factors)
        fewest, most = _BLOCK_RANGE
        size = min(max(_CACHED_NORMALS // per_path, fewest), most, _MOST_NORMALS // per_path)
        return _power_of_two(max(size, 4))

    def _draw(self, stream: Stream, times: Array, paths: int, antithetic: bool) -> Noise:
        stepper = self.claim.stepper
        law = stepper.model.jumps
        return Noise.draw(stream, times, len(stepper.factors), paths, law, antithetic)

    def _walk(self, noise: Noise) -> Walk:
        return Walk(self.claim.stepper, noise, self.dividends)

    def _outcomes(self, noise: Noise) -> Array:
        """The rows that the estimator reads."""
        noises = [noise]
        if self.timeline.kept is not None:
            noises.insert(self.timeline.priced_on_fine, noise.coarsened(self.timeline.kept))
        return np.vstack([rows for each in noises for rows in self.claim.outcome(self._walk(each))])

    def _map(self, work: Callable[[int], Moments], count: int) -> Iterator[Moments]:
        if min(self.workers, count) == 1:
            yield from map(work, range(count))
            return
        with ThreadPoolExecutor(min(self.workers, count)) as pool:
            for first in range(0, count, _BLOCKS_IN_FLIGHT):
                yield from pool.map(work, range(first, min(first + _BLOCKS_IN_FLIGHT, count)))


def _power_of_two(number: int) -> int:
    """The largest one that does not exceed `number`."""
    return 1 << (number.bit_length() - 1)
