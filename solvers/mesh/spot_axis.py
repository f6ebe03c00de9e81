"""The axis of a spot: how far it runs, and where its nodes crowd."""

import math
from collections.abc import Sequence
from itertools import pairwise

from pricing_core import Array, Contract, Factor, Model
from pricing_core.compiled import jitable
from pricing_core.dates import snap
from pricing_core.models import Local
from solvers.mesh.axis import Focus, MeshAxis
from solvers.mesh.exercise_region import Region
from solvers.mesh.growth import STILL, Growth
from solvers.mesh.reach import SpotReach

MARGIN, STRESSED_MARGIN = 5.0, 4.0
"""Standard deviations from the outermost spot that matters to the end of the mesh. Under
stochastic variance they are already those of a high variance."""
OUT_OF_REACH = 8.0
_NARROWEST = 1e-7
_LEAST_GAP = 1e-4
_WIDEST_FOCUS = 1.0
_SHORT_SMILE = 0.15
"""The first smiles of a surface turn within about this share of the whole life's deviation."""
_USUAL_SPAN = 30.0
"""A longer axis takes more nodes, or neighbours on its coarsest grid would be too many times apart
to interpolate between."""


class SpotPlan:
    """Distances here are in log spot.

    Args:
        growth: How the nodes move: not at all, or as the spot's `reach` does.
        wide: Cover at least half to twice the spot and the strike, as a surface should.
        scale: What the spot is multiplied by, to be compared with a payment's levels.
        also: Spots besides today's at which the price is wanted.
    """

    def __init__(
        self,
        model: Model,
        contract: Contract,
        reach: SpotReach,
        growth: Growth,
        wide: bool,
        also: Sequence[float],
        scale: float,
    ) -> None:
        self._contract, self._reach, self._growth, self._wide = contract, reach, growth, wide
        self._scale = scale
        self._has_smile = isinstance(model.standard_diffusion, Local) and not reach.lognormal
        self._margin = MARGIN if len(model.spots) == len(model.factors) else STRESSED_MARGIN
        self._deviation = max(reach.deviation or 0.01 * reach.leap, 1e-5 * reach.leap, _NARROWEST)
        # With little diffusion a kink stays sharp, but elsewhere jumps set the price's shape.
        self._breadth = max(self._deviation, 0.2 * reach.jump_deviation)
        past_nodes = reach.growth if growth is STILL else STILL
        self._drift = past_nodes.total(contract.horizon)
        self._extremes = past_nodes.extremes(contract.horizon)
        paid = sum(cash for _, cash in model.cash_dividends(contract.horizon))
        self._paid = paid and paid * math.exp(-reach.growth.extremes(contract.horizon)[0])
        self._starts = [reach.anchor, *also]
        self._reachable = self._span(self._starts, OUT_OF_REACH)

        # Today's position of the nodes that will meet a kink or a jump in the payoff.
        last = contract.underlying or contract
        breaks = [level / scale for level in (*last.kinks, *last.discontinuities) if level > 0]
        breaks += [level + paid for level in breaks if paid]
        marks = (level * math.exp(-growth.total(last.maturity)) for level in breaks)
        anywhere = wide or reach.leap  # a call's value may lie on jumps too rare to be in reach
        low, high = (0.0, math.inf) if anywhere else self._reachable
        self._marks = [mark for mark in marks if low < mark < high]
        shares = {level / scale: share for level, share in _times_to_levels(contract).items()}
        self._dated = {level: share for level, share in shares.items() if low < level < high}

    def axis(self, factor: Factor, region: Region, sharpness: float) -> MeshAxis:
        """`sharpness` is how many times narrower than a typical move the price's features are."""
        levels = [*self._starts, *self._marks, *self._dated]
        low, high = self._span(
            [*levels, region.start] if region.start > 0 else levels, self._margin
        )
        if self._wide:
            low, high = min(low, min(levels) / 2), max(high, 2 * max(levels))
        low, dirichlet = low if factor.start else 0.0, (False, False)
        if barriers := self._contract.barriers:
            nearest, farthest = self._reachable
            lower, upper = barriers.lower / self._scale, barriers.upper / self._scale
            dirichlet = lower >= min(low, nearest), upper <= max(high, farthest)
            low, high = lower if dirichlet[0] else low, upper if dirichlet[1] else high
        walls = [level for level, imposed in zip((low, high), dirichlet, strict=True) if imposed]

        # Below the shift, a mesh that runs to zero turns from geometric to even.
        depth = math.exp(-2 * min(self._deviation, 4)) if self._reach.lognormal else 0.03
        shift = 0.0 if low > 0 else depth * min(levels)
        spread = self._reach.anchor * min(self._breadth, 1)
        return MeshAxis(
            name=factor.name,
            kind=factor.kind,
            start=factor.start,
            low=low,
            high=high,
            spread=spread * _SHORT_SMILE if self._has_smile else spread,
            deviation=min(self._breadth, 1),
            root=0,
            shift=shift,
            foci=self._foci(region, walls, sharpness),
            dirichlet=dirichlet,
            growth=self._growth,
            effort=spot_effort(self._drift, self._deviation, (high + shift) / (low + shift)),
        )

    def _span(self, levels: list[float], deviations: float) -> tuple[float, float]:
        reach, slack = self._reach, _NARROWEST * deviations
        low = reach.beyond(min(levels) * math.exp(self._extremes[0] - slack), -deviations)
        high = reach.beyond(max(levels) * math.exp(self._extremes[1] + slack), deviations)
        return (low - self._paid if low > 2 * self._paid else 0.0), high

    def _foci(self, region: Region, walls: list[float], sharpness: float) -> tuple[Focus, ...]:
        spot, deviation = self._reach.anchor, self._deviation
        levels = [*((mark, 1.0) for mark in self._marks), *self._dated.items()]
        front = region.side * self._contract.american, region.start
        foci = spot_foci(
            spot, self._breadth, deviation, self._drift, sharpness, levels, walls, *front
        )
        smile = Focus(spot, min(_SHORT_SMILE * deviation, _WIDEST_FOCUS), 1.5)
        return (*foci, smile) if self._has_smile else tuple(foci)


@jitable
def spot_effort(drift: float, deviation: float, span: float) -> float:
    """`span` is the ratio of the axis's ends."""
    return max(math.sqrt(min(max(abs(drift) / deviation, 1), 16)), math.log(span) / _USUAL_SPAN)


@jitable
def spot_foci(
    spot: float,
    breadth: float,
    deviation: float,
    drift: float,
    sharpness: float,
    levels: list[tuple[float, float]],
    walls: Sequence[float] | Array,
    side: int,
    front: float,
) -> list[Focus]:
    """Where the nodes crowd.

    Args:
        drift: How far the spot moves past the nodes.
        levels: Each kink or jump, with the share of the life that it has to spread in.
        side, front: Those of an American's exercise region at maturity; else 0 and NaN.
    """
    # Where the drift carries the spot away from a barrier or a front, it leaves a thin layer.
    layer = max(deviation * min(1, deviation / max(abs(drift), _NARROWEST)), _NARROWEST / 100)
    travel, narrowing = layer if side * drift < 0 else deviation, 0.7 / sharpness
    foci = [Focus(spot, breadth, 0.5)]
    foci += [Focus(at, narrowing * travel * math.sqrt(share), 1.0) for at, share in levels]
    foci += [Focus(wall, narrowing * layer, 0.7) for wall in walls]
    if front > 0:
        foci.append(Focus(front * math.exp(side * min(travel, 2)), 0.7 * travel, 0.7))
    if abs(drift) > deviation:  # a kink crosses the nodes, and must stay sharp all the way
        weight = min(abs(drift) / deviation, 8.0)
        foci.append(Focus(spot * math.exp(drift / 2), abs(drift) / 2, weight))
    return [Focus(at, min(width, _WIDEST_FOCUS), weight) for at, width, weight in foci]


def _times_to_levels(contract: Contract) -> dict[float, float]:
    """For each level of a payment, the least time since the date before, as a share of the life."""
    payments, least_gaps = contract.dated_payments, dict[float, float]()
    dates = sorted({0.0, *(snap(payment.time) for payment in payments)})
    gaps = {later: (later - earlier) / contract.horizon for earlier, later in pairwise(dates)}
    for payment in payments:
        for level in payment.levels:
            least_gaps[level] = min(
                least_gaps.get(level, 1.0), max(gaps[snap(payment.time)], _LEAST_GAP)
            )
    return least_gaps
