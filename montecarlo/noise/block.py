"""All the randomness of one block of paths."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from montecarlo.noise.normals import Indices, Normals, fill_normals, merge_steps
from pricing_core import Array, Jumps

_JUMPS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Stream:
    """A place in the tree of independent random streams that grows from one seed."""

    seed: int
    place: tuple[int, ...] = ()

    def child(self, index: int) -> "Stream":
        return Stream(self.seed, (*self.place, index))

    def key(self) -> np.uint64:
        return np.uint64(self._sequence().generate_state(1, np.uint64)[0])

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self._sequence())

    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=self.place)


@dataclass(frozen=True)
class Noise:
    """What drives a block of paths over the steps between `times`.

    Attributes:
        normals: Independent standard normals, by step, factor and path.
        jumps: The sum of the log jumps, by step and path; None for a model without any.
        spare: For whatever else a contract has to draw.
    """

    times: Array
    normals: Normals
    jumps: Array | None
    spare: Stream

    @classmethod
    def draw(
        cls,
        stream: Stream,
        times: Array,
        factors: int,
        paths: int,
        law: Jumps | None = None,
        antithetic: bool = False,
    ) -> Self:
        """`paths` is even. If `antithetic` it divides by 4, and the halves mirror each other."""
        normals = np.empty((len(times) - 1, factors, paths), np.float32)
        fill_normals(normals.reshape(-1, paths), stream.key(), antithetic)
        jumps = _draw_jumps(law, times, paths, stream.child(0).generator()) if law else None
        return cls(times, normals, jumps, stream.child(1))

    def coarsened(self, kept: Indices) -> Self:
        """The same Brownian paths and jumps, seen only at `times[kept]`."""
        steps, factors, paths = self.normals.shape
        merged = np.empty((len(kept) - 1, factors * paths), np.float32)
        merge_steps(self.normals.reshape(steps, -1), self.times, kept, merged)
        return replace(
            self,
            times=self.times[kept],
            normals=merged.reshape(-1, factors, paths),
            jumps=None if self.jumps is None else np.add.reduceat(self.jumps, kept[:-1]),
        )


def _draw_jumps(law: Jumps, times: Array, paths: int, generator: np.random.Generator) -> Array:
    """One Poisson process for the whole block, each of whose jumps falls on a random path."""
    jumps = np.zeros((len(times) - 1, paths))
    total = generator.poisson(law.intensity * times[-1] * paths)
    for done in range(0, total, _JUMPS_AT_ONCE):
        count = min(_JUMPS_AT_ONCE, total - done)
        steps = np.searchsorted(times[1:], times[-1] * generator.random(count))
        sizes = law.quantile(generator.uniform(2.0**-53, 1, count))
        np.add.at(jumps.reshape(-1), steps * paths + generator.integers(paths, size=count), sizes)
    return jumps
