"""Independent random streams, all from one seed."""

from hashlib import blake2b
from typing import NamedTuple

import numpy as np


class Stream(NamedTuple):
    """A place in the tree of streams that grows from a seed. A hash keeps the places apart."""

    seed: int
    place: tuple[int, ...] = ()

    def child(self, index: int) -> "Stream":
        return Stream(self.seed, (*self.place, index))

    def key(self) -> np.uint64:
        """64 bits to start a counter from."""
        return np.uint64(self._digest() % 2**64)

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self._digest() >> 64)

    def _digest(self) -> int:
        return int.from_bytes(blake2b(repr((self.seed, self.place)).encode()).digest())
