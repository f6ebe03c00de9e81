"""Chooses each axis from what the model and the contract declare."""

import math
from dataclasses import replace

from pricing_core import Contract, Factor, InputError, Model
from solvers.exercise.region import Region
from solvers.mesh.axis import Axis, Focus
from solvers.mesh.reach import Driver, SpotReach, drivers, spot_reach

Limits = tuple[tuple[float, float] | None, ...]

_MARGIN = 5.0
"""Standard deviations between the outermost spot that matters and the end of the mesh."""
_OUT_OF_REACH = 8.0
_NARROWEST = 1e-7


def lay_out(
    model: Model,
    contract: Contract,
    *,
    limits: Limits | None,
    uniform: bool,
    moving: bool,
    wide: bool,
    region: Region,
) -> tuple[Axis, ...] | None:
    """One axis for each factor, or None if nothing is random.

    Args:
        moving: Whether a spot's nodes may move with its forward.
        wide: Cover at least half to twice the spot and the strike, for a surface.
    """
    horizon, factors = contract.horizon, model.factors
    if horizon == 0:
        return None
    others = drivers(model, horizon)
    calm = 1 / math.sqrt(1 + sum(_roughness(factors[i], d) for i, d in others.items()))
    axes, random = [], False
    for index, factor in enumerate(factors):
        given = limits[index] if limits else None
        if index in others:
            axis = _driver_axis(factor, others[index])
        else:
            anchor = factor.start or contract.size(model)
            reach = spot_reach(model, index, anchor, horizon, others)
            random = random or bool(reach.leap or reach.ladder.any())
            # Barriers, exercise values and the user's limits all stand still.
            still = contract.barriers or contract.american or given or uniform or not moving
            growth = reach.growth if reach.lognormal and not still else 0.0
            axis = _spot_axis(factor, reach, model, contract, growth, calm, wide, region)
        if given:
            axis = _within(axis, given, contract)
        axes.append(replace(axis, foci=()) if uniform else axis)
    return tuple(axes) if random else None


def _roughness(factor: Factor, driver: Driver) -> float:
    """A variance that often nears zero keeps the payoff's kinks sharp."""
    return driver.deviation**2 / max(driver.mean, 1e-8) if factor.kind == "variance" else 0.0


def _driver_axis(factor: Factor, driver: Driver) -> Axis:
    name, start, kind = factor
    if kind == "rate":
        width = (driver.high - driver.low) / 4
        focus = Focus((start + driver.mean) / 2, width)
        effort = 1 + 2 * min(driver.deviation * driver.memory, 1)  # a bond's convexity
        return Axis(name, kind, start, driver.low, driver.high, width, foci=(focus,), effort=effort)
    level = max((start + driver.mean) / 2, 1e-8)
    focus = Focus(level / 4, math.sqrt(level))
    effort = min(1 + _roughness(factor, driver), 4) ** 0.5
    return Axis(name, kind, start, 0.0, driver.high, level, "root", foci=(focus,), effort=effort)


def _marks(model: Model, contract: Contract, growth: float) -> list[float]:
    """Today's position of the nodes that will meet a kink or a jump in the payoff."""
    last = contract.underlying or contract
    breaks = [level for level in (*last.kinks, *last.discontinuities) if level > 0]
    paid = sum(cash for _, cash in model.cash_dividends(last.maturity))
    levels = breaks + [level + paid for level in breaks if paid]
    return [level * math.exp(-growth * last.maturity) for level in levels]


def _spot_axis(
    factor: Factor,
    reach: SpotReach,
    model: Model,
    contract: Contract,
    growth: float,
    calm: float,
    wide: bool,
    region: Region,
) -> Axis:
    spot, horizon = reach.anchor, contract.horizon
    deviation = max(reach.deviation, 0.01 * reach.leap, _NARROWEST)
    drift = (reach.growth - growth) * horizon
    paid = sum(cash for _, cash in model.cash_dividends(horizon))
    paid *= max(1, math.exp(-reach.growth * horizon))

    def span(levels: list[float], deviations: float) -> tuple[float, float]:
        slack = _NARROWEST * deviations
        low = reach.beyond(min(levels) * math.exp(min(drift, 0) - slack), -deviations)
        high = reach.beyond(max(levels) * math.exp(max(drift, 0) + slack), deviations)
        return (low - paid if low > 2 * paid else 0.0), high

    nearest, farthest = span([spot], _OUT_OF_REACH)
    marks = [m for m in _marks(model, contract, growth) if wide or nearest < m < farthest]
    fronts = [region.start] if region.start > 0 else []
    low, high = span([spot, *marks, *fronts], _MARGIN)
    if wide:
        low, high = min(low, min([spot, *marks]) / 2), max(high, 2 * max([spot, *marks]))
    if factor.start == 0:
        low = 0.0

    # Where the drift carries the spot away from a barrier or a front, it leaves a thin layer.
    layer = min(deviation, deviation**2 / max(abs(drift), _NARROWEST))
    travel = layer if contract.american and region.side * drift < 0 else deviation
    sharp = 0.7 * calm * travel
    foci = [Focus(spot, min(deviation, 1), 0.5), *(Focus(m, min(sharp, 1)) for m in marks)]
    foci += [
        Focus(s * math.exp(region.side * min(travel, 2)), min(0.7 * travel, 1), 0.7) for s in fronts
    ]
    if abs(drift) > deviation:
        foci += [Focus(spot * math.exp(drift / 2), abs(drift) / 2, min(abs(drift) / deviation, 8))]

    held = (False, False)
    if barriers := contract.barriers:
        held = barriers.lower >= min(low, nearest), barriers.upper <= max(high, farthest)
        low, high = barriers.lower if held[0] else low, barriers.upper if held[1] else high
        walls = (level for level, holds in zip((low, high), held, strict=True) if holds)
        foci += [Focus(level, min(0.7 * calm * layer, 1), 0.7) for level in walls]

    shift = 0.0 if low > 0 else _shift([spot, *marks], reach)
    return Axis(
        name=factor.name,
        kind=factor.kind,
        start=factor.start,
        low=low,
        high=high,
        spread=spot * min(deviation, 1),
        scale="log",
        shift=shift,
        foci=tuple(foci),
        held=held,
        growth=growth,
        effort=min(math.sqrt(max(abs(drift) / deviation, 1)), 4),
    )


def _shift(levels: list[float], reach: SpotReach) -> float:
    """Below this level a mesh that reaches zero turns from geometric to even."""
    return min(levels) * (math.exp(-2 * min(reach.deviation, 4)) if reach.lognormal else 0.03)


def _within(axis: Axis, limits: tuple[float, float], contract: Contract) -> Axis:
    """The axis cut to the user's limits, and to any barrier inside them."""
    low, high = limits
    if not low <= axis.start <= high or (axis.kind != "rate" and low < 0):
        floor = "" if axis.kind == "rate" else ", from 0 up,"
        raise InputError(
            f"limits for {axis.name} are {low:g} to {high:g}; give a range{floor} that holds "
            f"today's {axis.start:g}"
        )
    held = (False, False)
    if axis.kind == "spot" and (barriers := contract.barriers):
        held = barriers.lower >= low, barriers.upper <= high
        if any(needed and not there for needed, there in zip(axis.held, held, strict=True)):
            raise InputError(
                f"limits for {axis.name} are {low:g} to {high:g}, which leaves out a barrier; "
                "widen them to reach it"
            )
        low, high = max(low, barriers.lower), min(high, barriers.upper)
    shift = axis.shift or (0.0 if low > 0 else max(axis.low, 0.1 * axis.start))
    return replace(axis, low=low, high=high, held=held, shift=shift)
