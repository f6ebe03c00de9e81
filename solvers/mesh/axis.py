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
from pricing_core.compiled import compile_with, kernel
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
        return spread_nodes(self.low, self.high, self.start, *scale, intervals, coarsest)

    @cached_property
    def _foci_on_scale(self) -> Array:
        return np.array([(onto_scale(c, self.root, self.shift), *rest) for c, *rest in self.foci])


@kernel
def onto_scale(x: float, root: int, shift: float) -> float:
    return x if root == 1 else math.pow(x, 1 / root) if root else math.log(x + shift)


@compile_with(inline="always")
def _mass(y: float, foci: Array) -> tuple[float, float, float]:
    """The integral of the node density up to y, the density there, and its slope."""
    mass, density, slope = 0.0, 0.0, 0.0
    for k in range(foci.shape[0]):
        offset, width, weight = y - foci[k, 0], foci[k, 1], foci[k, 2]
        radius = math.sqrt(width * width + offset * offset)
        mass += weight * math.copysign(math.log((abs(offset) + radius) * (1 / width)), offset)
        nearness = 1 / radius
        density, slope = density + weight * nearness, slope - weight * offset * nearness**3
    return mass, density, slope


@kernel
def spread_nodes(
    low: float,
    high: float,
    start: float,
    root: int,
    shift: float,
    foci: Array,
    intervals: int,
    coarsest: int,
) -> Array:
    y, top = onto_scale(low, root, shift), onto_scale(high, root, shift)
    mass, density, slope = _mass(y, foci)
    first, total = mass, _mass(top, foci)[0] - mass

    # The same gentle warp at every level puts the start on a node, so errors stay comparable.
    share = (_mass(onto_scale(start, root, shift), foci)[0] - first) / total
    place = round(share * coarsest)
    pinned = 0 < place < coarsest
    warp = place * (1 - share) / (share * (coarsest - place)) if pinned else 1.0

    # Chebyshev's method finds each node, from the last point tried, and is kept in a bracket.
    nodes, tried = np.empty(intervals + 1), y
    for i in range(1, intervals):
        target, bottom, ceiling = first + total * i / (i + warp * (intervals - i)), y, top
        for attempt in range(200):
            inverse = 1 / density
            step = (target - mass) * inverse
            y = tried + step * (1 - min(max(slope * inverse * step / 2, -0.5), 0.5))
            if attempt and abs(target - mass) < 2e-3:  # that step cubes this
                break
            tried = y if bottom < y < ceiling else (bottom + ceiling) / 2
            mass, density, slope = _mass(tried, foci)
            bottom, ceiling = (tried, ceiling) if mass < target else (bottom, tried)
        nodes[i] = y**root if root else math.exp(y) - shift
    nodes[0], nodes[intervals] = low, high
    if pinned:
        nodes[place * intervals // coarsest] = start
    return nodes
