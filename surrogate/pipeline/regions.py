"""Random points in the parts of a box that uniform ones seldom reach."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pricing_core import Array
from surrogate.coordinates import where_exercised
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, exp, lift, variable
from surrogate.learning.options import WIDE
from surrogate.studies import design, levels
from surrogate.studies.box import Box

Draw = Callable[[Box, Array], Array]
"""A draw takes uniform points of the unit cube into a region."""

_CANDIDATES_PER_POINT = 200


def regions(box: Box) -> dict[str, Draw]:
    """Each region's draw. `toward_zero` has the short maturities and low variances."""
    low: dict[str, Draw] = {"toward_zero": design.toward_zero} if design.vanishing(box) else {}
    low |= {"beside_levels": levels.beside_levels} if levels.needs_crowding(box) else {}
    return {"interior": Box.scale, **low, "faces": partial(design.on_faces, share=0.5)}


def on_boundary(
    box: Box, log_boundary: Expression, count: int, random: np.random.Generator
) -> Array:
    """Up to `count` points whose spot is within 0.5% of that exercise boundary.

    They are picked from uniform points and from as many that are drawn toward zero.
    """
    spot = variable("spot") if "spot" in box.ranges else lift(box.held["spot"])
    unit = random.random((2, _CANDIDATES_PER_POINT * count, len(box.inputs)))
    points = random.permutation(np.vstack([box.scale(unit[0]), design.toward_zero(box, unit[1])]))
    (ratios,) = Program([spot / where_exercised(box, exp(log_boundary))], box.inputs)(points.T)
    return np.asarray(points[np.abs(ratios - 1) < 0.005][:count])


def onto_boundary(box: Box, log_boundary: Expression, points: Array) -> Array:
    """The points with their spots moved onto that exercise boundary, where it is in the box."""
    (spots,) = Program([where_exercised(box, exp(log_boundary))], box.inputs)(points.T)
    moved, (low, high) = points.copy(), box.ranges["spot"]
    moved[:, box.inputs.index("spot")] = spots
    return np.asarray(moved[(low <= spots) & (spots <= high)])


def vertices(box: Box, most: int, random: np.random.Generator) -> Array:
    """All the vertices of the box, or if they are too many, a random choice."""
    width = len(box.inputs)
    if 2**width <= most:
        corners = np.arange(2**width)[:, None] >> np.arange(width) & 1
    else:
        corners = np.unique(random.integers(0, 2, (most, width)), axis=0)
    points = design.from_a_day(box, corners.astype(float))
    return levels.at_dates(box, points, random.random(len(points)))


def nearby(box: Box, points: Array, radius: float, random: np.random.Generator) -> Array:
    """Each point with about half its inputs moved, by `radius` of their ranges or their logs'.

    In a wide box, whose vertices are too many to list, a vertex goes to another nearby instead.
    """
    moves = radius * random.normal(size=points.shape) * (random.random(points.shape) < 0.5)
    moved = design.from_a_day(box, np.clip(box.unit(points) + moves, 0, 1))
    for name, least in design.vanishing(box).items():
        i, (low, high) = box.inputs.index(name), box.ranges[name]
        moved[:, i] = np.clip(points[:, i] * (high / least) ** moves[:, i], low, high)
    if box.period and "maturity" in box.ranges:  # the price steps at each date, so it stays between
        i, (first, periods) = box.inputs.index("maturity"), levels.next_date(box, points)
        later = np.minimum(first * (4 * periods / levels.DAY) ** moves[:, i], periods)
        moved[:, i] = np.clip(points[:, i] - first + later, *box.ranges["maturity"])
    unit = box.unit(points)
    at_ends = (unit <= 0) | (unit >= 1)
    corners = (at_ends.sum(axis=1) >= len(box.inputs) - 1) & (len(box.inputs) > WIDE)
    if corners.any():
        flips = at_ends & (random.random(points.shape) < radius + 1 / len(box.inputs))
        flipped = np.where(flips, design.from_a_day(box, np.clip(1 - unit, 0, 1)), points)
        moved[corners] = flipped[corners]
    return moved
