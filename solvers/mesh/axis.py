"""One direction of a mesh: a smooth map that can be cut into any number of intervals.

With one focus the map is x = centre + width sinh(t), for even t. Nodes are [node], and foci [focus,
(centre, width, weight)]. Tavella and Randall 2000, "Pricing financial instruments: the finite
difference method".
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from solvers.mesh.growth import STILL, Growth


class Focus(NamedTuple):
    """Nodes crowd around `centre` with density weight / sqrt(width^2 + distance^2).

    Widths and distances are on the axis's scale; the centre is a value of the state variable.
    """

    centre: float
    width: float
    weight: float = 1.0


@dataclass(frozen=True)
class MeshAxis:
    """The range of one factor, and where it needs resolution.

    Attributes:
        root: The nodes are spread in this root of x, or for 0 in log(x + shift). Without `foci`
            they are spread evenly in x.
        dirichlet: Whether the value is given at the low and at the high end, as on a barrier.
        growth: A node at x today is at x exp(growth.total(t)) at time t. Moving with the forward
            takes the drift out of the equation, so a low volatility is no harder than a high one.
        spread: The distance over which the price changes shape.
        deviation: For a spot, that distance as a share of its level.
        effort: How many nodes it needs, against an easy axis of its kind.
        extra_steps: How many time steps it adds to the coarsest grid's.
        diffuses: False for a spot that the equation hardly smooths along.
        unreached: Paths seldom fall below this. There the differences lean upwind if the drift
            outweighs the diffusion, so that a singular end sends no sawtooth up the axis.
    """

    name: str
    kind: str
    start: float
    low: float
    high: float
    spread: float
    deviation: float = 0.0
    root: int = 1
    shift: float = 0.0
    foci: tuple[Focus, ...] = ()
    dirichlet: tuple[bool, bool] = (False, False)
    growth: Growth = STILL
    effort: float = 1.0
    extra_steps: float = 0.0
    diffuses: bool = True
    unreached: float = -math.inf

    def nodes(self, intervals: int, coarsest: int = 0) -> Array:
        """The nodes. Today's state is one whenever `intervals` is a multiple of `coarsest`."""
        if not self.foci:
            return np.linspace(self.low, self.high, intervals + 1)
        scale = self.root, self.shift, self._foci_on_scale
        return _spread(self.low, self.high, self.start, *scale, intervals, coarsest)

    @cached_property
    def _foci_on_scale(self) -> Array:
        return np.array([(_onto_scale(c, self.root, self.shift), *rest) for c, *rest in self.foci])


@kernel
def _onto_scale(x: float, root: int, shift: float) -> float:
    return x if root == 1 else math.pow(x, 1 / root) if root else math.log(x + shift)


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
def _invert(target: float, y: float, bottom: float, top: float, foci: Array) -> float:
    """The point where the mass is `target`, by Newton's method from y, kept in a bracket."""
    for _ in range(200):
        mass, density = _mass(y, foci)
        step = (target - mass) / density
        if abs(target - mass) < 1e-4:  # the last step squares this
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
    root: int,
    shift: float,
    foci: Array,
    intervals: int,
    coarsest: int,
) -> Array:
    y, top = _onto_scale(low, root, shift), _onto_scale(high, root, shift)
    first = _mass(y, foci)[0]
    total = _mass(top, foci)[0] - first

    # The same gentle warp at every level puts the start on a node, so errors stay comparable.
    share = (_mass(_onto_scale(start, root, shift), foci)[0] - first) / total
    place = round(share * coarsest)
    pinned = 0 < place < coarsest
    warp = place * (1 - share) / (share * (coarsest - place)) if pinned else 1.0

    nodes, gap, growth = np.empty(intervals + 1), 0.0, 1.0
    for i in range(1, intervals):
        target = first + total * i / (i + warp * (intervals - i))
        following = _invert(target, min(y + gap * growth, top), y, top, foci)
        y, gap, growth = following, following - y, (following - y) / gap if gap else 1.0
        nodes[i] = y**root if root else math.exp(y) - shift
    nodes[0], nodes[intervals] = low, high
    if pinned:
        nodes[place * intervals // coarsest] = start
    return nodes
