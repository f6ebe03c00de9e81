"""Where a study's samples lie. Asking for more points leaves the earlier ones where they were."""

import numpy as np
from scipy.stats import qmc

from pricing_core import Array
from surrogate.box import Box

# Each use of random numbers has a stream of its own, so that none depends on another's count.
_STREAMS = {"train": 0, "calibration": 1, "validation": 2, "stopping": 3, "candidates": 4}


def halton(box: Box, count: int, seed: int, crowding: float = 0.0) -> Array:
    """The first `count` points of a scrambled Halton sequence.

    A regression is least sure at the faces of its box, where it has neighbours on one side only.
    `crowding` moves each coordinate u that share of the way to (1 - cos(pi u)) / 2.
    """
    unit = qmc.Halton(len(box.inputs), scramble=True, rng=_generator(seed, "train")).random(count)
    return box.scale(crowded(unit, crowding))


def uniform(box: Box, count: int, seed: int, stream: str, *key: int, crowding: float = 0) -> Array:
    """Independent uniform points, from the stream of one use such as `validation`."""
    unit = _generator(seed, stream, *key).random((count, len(box.inputs)))
    return box.scale(crowded(unit, crowding))


def crowded(unit: Array, crowding: float) -> Array:
    return np.asarray((1 - crowding) * unit + crowding * np.sin(np.pi / 2 * unit) ** 2)


def _generator(seed: int, stream: str, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAMS[stream], *key)))
