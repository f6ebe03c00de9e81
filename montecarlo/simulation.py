"""Blocks of paths, drawn, walked and reduced to moments on any number of threads."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from montecarlo.payoffs.claim import Claim
from montecarlo.random import Bridged, Coarsened, Noise, Shape, SobolBridge, Stream
from montecarlo.statistics.estimator import Estimator, Moments, SampleMean
from montecarlo.steppers import Stepper
from montecarlo.time_grid import TimeGrid
from montecarlo.walk import Replay, Walk
from pricing_core import Array

_BLOCK_PATHS = 2**13  # enough to hide the interpreter's cost, and few enough to stay in the cache
_BLOCK_NUMBERS = 2**18
_FEWEST_SCRAMBLES = 16
_FEWEST_COUPLED = 2**10
_BIAS_PRECISION = 0.25  # the bias's standard error, as a share of the price's
_BLOCKS_IN_FLIGHT = 256

_PRICING, _TRAINING, _SCRAMBLING = range(3)


class Sample(NamedTuple):
    """The price, the coupled grid's price minus it, and the number of paths."""

    estimator: Estimator
    gap: SampleMean
    paths: int


@dataclass(frozen=True)
class Simulation:
    """Claims on one set of paths, which are the first one's.

    Each block has its own stream, and blocks are added in order, so the numbers do not depend on
    which thread ran which.

    Attributes:
        replayed: Whether the paths are kept on the first claim's dates, which the others share.
            Otherwise the others may look at the end of the walk alone.
    """

    claims: Sequence[Claim]
    time_grid: TimeGrid
    dividends: Mapping[float, float]
    stream: Stream
    variance_reduction: bool
    workers: int
    replayed: bool

    def training_paths(self, paths: int) -> Iterator[Walk]:
        times, stream = self.time_grid.priced, self.stream.child(_TRAINING)
        for index, done in enumerate(range(0, paths, self._block_size)):
            size = min(self._block_size, 4 * math.ceil((paths - done) / 4))
            yield self._walk(self._draw(stream.child(index), times, size, antithetic=True))

    def pseudo_random(self, paths: int) -> list[Sample]:
        """Independent paths, or antithetic pairs of them.

        Coupled grids differ little, so the second is walked only in as many blocks as it takes to
        know the gap several times better than the price. The first blocks say how many that is.
        """
        per_sample = 2 if self.variance_reduction else 1
        samples, size = -(-paths // per_sample), self._block_size // per_sample
        blocks, stream = -(-samples // size), self.stream.child(_PRICING)

        def block(coupled: bool, index: int) -> list[Moments]:
            count = min(size, samples - index * size)
            width, times = count + count % 2, self.time_grid.fine
            noise = self._draw(stream.child(index), times, width * per_sample, per_sample == 2)
            outcomes = self._outcomes(noise, coupled)
            if per_sample == 2:
                outcomes = ((rows[:, :width] + rows[:, width:]) / 2 for rows in outcomes)
            return [Moments.of(rows[:, :count]) for rows in outcomes]

        def total(indices: range, coupled: bool, *before: list[Moments]) -> list[Moments]:
            return _pooled(chain(before, self._map(partial(block, coupled), indices)))

        if self.time_grid.kept is None:
            return self._samples([total(range(blocks), False)], [], samples * per_sample)
        pilot = min(-(-max(samples // 8, _FEWEST_COUPLED) // size), blocks)
        pairs = total(range(pilot), True)
        enough = max(math.ceil(blocks * self._share_to_couple(pairs)), pilot)
        pairs = total(range(pilot, enough), True, pairs)
        priced = total(range(enough, blocks), False, _priced_halves(pairs))
        return self._samples([priced], [pairs], samples * per_sample)

    def sobol(self, paths: int) -> list[Sample]:
        """The samples from 16 to 32 independent scrambles, each of 2**k points."""
        points = _power_of_two(max(paths // _FEWEST_SCRAMBLES, 2))
        scrambles = max(-(-paths // points), _FEWEST_SCRAMBLES)
        size, times = min(points, self._block_size), self.time_grid.fine
        coupled = self.time_grid.kept is not None

        def scramble(index: int) -> list[Moments]:
            stream = self.stream.child(_SCRAMBLING).child(index)
            bridge = SobolBridge(times, len(self._stepper.factors), stream.generator())

            def block(part: int) -> list[Moments]:
                noise = self._draw(stream.child(part), times, size, antithetic=False)
                return list(map(Moments.of, self._outcomes(Bridged(noise, bridge), coupled)))

            return _pooled(map(block, range(points // size)))

        groups = list(self._map(scramble, range(scrambles)))
        priced = list(map(_priced_halves, groups)) if coupled else groups
        return self._samples(priced, groups if coupled else [], scrambles * points)

    def _samples(
        self, priced: list[list[Moments]], pairs: list[list[Moments]], paths: int
    ) -> list[Sample]:
        """`priced` and `pairs` are by group, and then by claim."""
        unit, samples = max(self._stepper.model.spots), []
        for i, claim in enumerate(self.claims):
            groups = [group[i] for group in priced]
            estimator = Estimator(groups, self.variance_reduction, unit, claim.static_hedge)
            samples.append(Sample(estimator, estimator.gap([group[i] for group in pairs]), paths))
        return samples

    def _share_to_couple(self, pairs: list[Moments]) -> float:
        shares, pilots = [], self._samples([_priced_halves(pairs)], [pairs], pairs[0].count)
        for claim, pilot in zip(self.claims, pilots, strict=True):
            bias_error = abs(self.time_grid.bias(pilot.gap.error, claim.order))
            wanted = _BIAS_PRECISION * pilot.estimator.price.error
            shares.append((bias_error / wanted) ** 2 if bias_error < wanted else 1.0)
        return max(shares)

    @property
    def _stepper(self) -> Stepper:
        return self.claims[0].stepper

    @cached_property
    def _block_size(self) -> int:
        return _power_of_two(min(_BLOCK_PATHS, _BLOCK_NUMBERS // len(self._stepper.factors)))

    def _draw(self, stream: Stream, times: Array, paths: int, antithetic: bool) -> Noise:
        shape = Shape(len(self._stepper.factors), paths)
        return Noise(stream, times, shape, self._stepper.model.jumps, antithetic)

    def _walk(self, noise: Noise) -> Walk:
        return Walk(self._stepper, noise, self.dividends)

    def _outcomes(self, noise: Noise, coupled: bool) -> Iterator[Array]:
        """For each claim, its value and controls on the priced grid, and then on any `coupled`."""
        kept, noises = self.time_grid.kept, [noise]
        if kept is not None and not self.time_grid.priced_on_fine:
            noises.insert(0, Coarsened(noise, kept))
        elif kept is not None and coupled:
            noises.append(Coarsened(noise, kept))
        walks = [self._walk(source) for source in noises[: 1 + coupled]]
        replays = [Replay(walk, self.claims[0].stops) for walk in walks if self.replayed]
        for claim in self.claims:
            outcomes = map(claim.outcome, [each.under(claim.stepper) for each in replays] or walks)
            yield np.concatenate([rows for value, rest in outcomes for rows in (value[None], rest)])

    def _map(self, work: Callable[[int], list[Moments]], indices: range) -> Iterator[list[Moments]]:
        if min(self.workers, len(indices)) <= 1:
            yield from map(work, indices)
            return
        with ThreadPoolExecutor(min(self.workers, len(indices))) as pool:
            for first in range(0, len(indices), _BLOCKS_IN_FLIGHT):
                yield from pool.map(work, indices[first : first + _BLOCKS_IN_FLIGHT])


def _pooled(blocks: Iterable[list[Moments]]) -> list[Moments]:
    return reduce(lambda total, block: list(map(Moments.__add__, total, block)), blocks)


def _priced_halves(pairs: list[Moments]) -> list[Moments]:
    return [pair.first_half() for pair in pairs]


def _power_of_two(number: int) -> int:
    """The largest one that does not exceed `number`."""
    return 1 << (number.bit_length() - 1)
