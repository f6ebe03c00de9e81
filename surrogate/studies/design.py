"""Where a study's samples lie. Asking for more points leaves the earlier ones where they were."""

import numpy as np
from scipy.stats import qmc

from pricing_core import Array
from pricing_core.numbering import sharpens
from surrogate.studies import levels
from surrogate.studies.box import Box
from surrogate.studies.levels import DAY

# Each use of random numbers has a stream of its own, so that none depends on another's count.
_STREAMS = {
    "train": 0,
    "calibration": 1,
    "validation": 2,
    "stopping": 3,
    "candidates": 4,
    "search": 5,
    "derivatives": 7,
    "boundary": 8,
}


PLAIN_POINTS = 1000
GRID_SAMPLES, QUICK_GRID_SAMPLES, PATH_SAMPLES = 32, 4, 16
_LOWEST_SHARE = 1e-3
_PAST_FACES = 0.01
_VERTEX_EVERY = 12


def halton(box: Box, count: int, seed: int, crowding: float = 0.0) -> Array:
    """The first `count` points of a scrambled Halton sequence.

    A regression is least sure at the faces of its box, where it has neighbours on one side only.
    `crowding` moves each coordinate u that share of the way to (1 - cos(pi u)) / 2.
    """
    return box.scale(_halton(box, count, seed, crowding))


def _halton(box: Box, count: int, seed: int, crowding: float) -> Array:
    unit = qmc.Halton(len(box.inputs), scramble=True, rng=generator(seed, "train")).random(count)
    return crowded(unit, crowding)


def training(box: Box, count: int, seed: int, crowding: float) -> Array:
    """Halton points, those after the first `PLAIN_POINTS` being drawn toward what is hard to learn.

    Of those, half are spread evenly in the logs of the inputs that sharpen a price. About one
    coordinate in eight lies on a face, and one point in twelve on a vertex, until each has one.
    Under a surface, or with dates that roll, two in five crowd before a date instead, and most of
    those beside a level.
    """
    unit = _halton(box, count, seed, crowding)
    plain, rows = box.scale(unit), np.arange(PLAIN_POINTS, count, _VERTEX_EVERY)
    unit = np.clip((unit - _PAST_FACES) / (1 - 2 * _PAST_FACES), 0, 1)
    kinds = generator(seed, "train", 1).random(count)
    points = np.where(kinds[:, None] < 0.5, toward_zero(box, unit), from_a_day(box, unit))
    corners = from_a_day(box, generator(seed, "train", 2).random(unit[rows].shape).round())
    if levels.needs_crowding(box):
        points = from_a_day(box, unit)
        for draw, share in ((levels.beside_levels, 0.4), (levels.before_dates, 0.15)):
            points[kinds < share] = draw(box, unit[kinds < share])
        points = levels.near_own_spots(box, points, generator(seed, "train", 3).random(count))
        points = levels.modest_moves(box, points, generator(seed, "train", 4).random((count, 2)))
        corners = levels.at_dates(box, corners, kinds[rows])
    points[rows] = corners
    points[:PLAIN_POINTS] = plain[:PLAIN_POINTS]
    # A point that has landed on an earlier one stays where Halton put it.
    copies = np.setdiff1d(np.arange(count), np.unique(points, axis=0, return_index=True)[1])
    points[copies] = plain[copies]
    return points


def from_a_day(box: Box, unit: Array) -> Array:
    """Rows of the unit cube as points, with one day in place of a maturity of 0."""
    points = box.scale(unit)
    if "maturity" in box.ranges:
        times = points[:, box.inputs.index("maturity")]
        times[times == 0] = min(DAY, box.ranges["maturity"][1] / 100)
    return points


def on_faces(box: Box, unit: Array, share: float, at_expiry: bool = False) -> Array:
    """Rows of the unit cube as points, each input being at one of its ends `share` of the time."""
    stretched = np.clip((unit - share / 2) / (1 - share), 0, 1)
    return box.scale(stretched) if at_expiry else from_a_day(box, stretched)


def toward_zero(box: Box, unit: Array) -> Array:
    """Rows of the unit cube as points, even in the logs of the inputs that sharpen a price."""
    points = from_a_day(box, unit)
    for name, least in vanishing(box).items():
        i, high = box.inputs.index(name), box.ranges[name][1]
        inside = np.minimum(least * (high / least) ** unit[:, i], high)
        points[:, i] = np.where((unit[:, i] > 0) & (unit[:, i] < 1), inside, points[:, i])
    return points


def vanishing(box: Box) -> dict[str, float]:
    """The inputs that sharpen a price as they near 0, and the least of each worth a point."""
    return {
        name: max(low, min(high * _LOWEST_SHARE, DAY / 4 if name == "maturity" else high))
        for name, (low, high) in box.ranges.items()
        if box.model and low >= 0 and any(sharpens(cls, name) for cls in box.classes)
    }


def uniform(box: Box, count: int, seed: int, stream: str, *key: int, crowding: float = 0) -> Array:
    """Independent uniform points, from the stream of one use such as `validation`."""
    unit = generator(seed, stream, *key).random((count, len(box.inputs)))
    return box.scale(crowded(unit, crowding))


def crowded(unit: Array, crowding: float) -> Array:
    return np.asarray((1 - crowding) * unit + crowding * np.sin(np.pi / 2 * unit) ** 2)


def generator(seed: int, stream: str, *key: int) -> np.random.Generator:
    """The random numbers of one use, such as `search`."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAMS[stream], *key)))
