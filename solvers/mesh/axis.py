"""One direction of a mesh: a smooth map that can be cut into any number of intervals."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pricing_core.arrays import Array
from pricing_core.compiled import kernel

Scale = Literal["linear", "root", "log"]
_SCALES = {"linear": 0, "root": 1, "log": 2}


class Focus(NamedTuple):
    """Nodes crowd around `centre` with density weight / sqrt(width^2 + distance^2).

    Widths and distances are on the axis's scale; the centre is a value of the state variable.
    """

    centre: float
    width: float
    weight: float = 1.0


@dataclass(frozen=True)
class Axis:
    """The range of one factor, and where it needs resolution.

    Attributes:
        scale: The nodes are spread in x, sqrt(x) or log(x + shift); evenly, without `foci`.
        held: Whether the value is given at the low and at the high end, as on a barrier.
        growth: A node at x today is at x exp(growth t) at time t. Moving with the forward takes
            the drift out of the equation, so that a low volatility is no harder than a high one.
        spread: The distance over which the price changes shape.
        effort: How many nodes it needs, against an easy axis of its kind.
    """

    name: str
    kind: str
    start: float
    low: float
    high: float
    spread: float
    scale: Scale = "linear"
    shift: float = 0.0
    foci: tuple[Focus, ...] = ()
    held: tuple[bool, bool] = (False, False)
    growth: float = 0.0
    effort: float = 1.0

    def nodes(self, intervals: int, coarsest: int = 0) -> Array:
        """With `coarsest`, today's state is a node whenever `intervals` is a multiple of it."""
        if not self.foci:
            return np.linspace(self.low, self.high, intervals + 1)
        foci, scale = np.array(self.foci), _SCALES[self.scale]
        return _spread(
            self.low, self.high, self.start, scale, self.shift, foci, intervals, coarsest
        )


@kernel
def _onto_scale(x: float, scale: int, shift: float) -> float:
    return x if scale == 0 else math.sqrt(x) if scale == 1 else math.log(x + shift)


@kernel
def _mass(y: float, foci: Array) -> tuple[float, float]:
    """The integral of the node density up to y, and the density there."""
    mass, density = 0.0, 0.0
    for k in range(foci.shape[0]):
        distance = (y - foci[k, 0]) / foci[k, 1]
        radius = math.sqrt(1 + distance * distance)
        mass += foci[k, 2] * math.copysign(math.log(abs(distance) + radius), distance)
        density += foci[k, 2] / (foci[k, 1] * radius)
    return mass, density


@kernel
def _invert(target: float, y: float, top: float, foci: Array) -> float:
    """The point between y and top where the mass is `target`: Newton, kept in a bracket."""
    bottom = y
    for _ in range(200):
        mass, density = _mass(y, foci)
        step = (target - mass) / density
        if abs(target - mass) < 1e-7:
            return y + step
        if mass < target:
            bottom = y
        else:
            top = y
        y = y + step if bottom < y + step < top else (bottom + top) / 2
    return y


@kernel
def _spread(
    low: float,
    high: float,
    start: float,
    scale: int,
    shift: float,
    foci: Array,
    intervals: int,
    coarsest: int,
) -> Array:
    for k in range(foci.shape[0]):
        foci[k, 0] = _onto_scale(foci[k, 0], scale, shift)
    y, top = _onto_scale(low, scale, shift), _onto_scale(high, scale, shift)
    first = _mass(y, foci)[0]
    total = _mass(top, foci)[0] - first

    # The same gentle warp at every level puts the start on a node, so errors stay comparable.
    share = (_mass(_onto_scale(start, scale, shift), foci)[0] - first) / total
    place = round(share * coarsest)
    pinned = 0 < place < coarsest
    warp = place * (1 - share) / (share * (coarsest - place)) if pinned else 1.0

    nodes = np.empty(intervals + 1)
    for i in range(1, intervals):
        y = _invert(first + total * i / (i + warp * (intervals - i)), y, top, foci)
        nodes[i] = y if scale == 0 else y * y if scale == 1 else math.exp(y) - shift
    nodes[0], nodes[intervals] = low, high
    if pinned:
        nodes[place * intervals // coarsest] = start
    return nodes
