"""Chooses each axis from what the model and the contract declare."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pricing_core import Contract, Factor, InputError, Model
from pricing_core.compiled import jitable
from solvers.mesh.axis import Focus, MeshAxis
from solvers.mesh.exercise_region import Region
from solvers.mesh.growth import STILL
from solvers.mesh.reach import Driver, Life, drivers, spot_reach
from solvers.mesh.spot_axis import SpotPlan

Limits = tuple[tuple[float, float] | None, ...]

_CERTAIN = 1e-6
"""A smaller deviation counts as 0: fixed nodes cannot resolve it, and it hardly moves a price."""


def lay_out(
    model: Model,
    contract: Contract,
    *,
    breakpoints: Sequence[float],
    limits: Limits | None,
    uniform: bool,
    moving: bool,
    wide: bool,
    region: Region,
    also: Mapping[str, Sequence[float]],
) -> tuple[MeshAxis, ...] | None:
    """One axis for each factor, or None if nothing is random.

    Args:
        moving: Whether a spot's nodes may move with its forward.
        wide: Cover at least half to twice the spot and the strike, for a surface.
        also: Spots besides today's at which the price is wanted, by the factor's name.
    """
    horizon, factors = contract.horizon, model.factors
    if horizon == 0:
        return None
    life = Life.of(model, horizon, breakpoints)
    others = drivers(model, life)
    variances = (driver for i, driver in others.items() if factors[i].kind == "variance")
    sharpness = math.sqrt(1 + sum(map(roughness, variances)))
    axes, random, scales = [], False, contract.trigger_scales
    for index, factor in enumerate(factors):
        given = limits[index] if limits else None
        scale = scales[index] if index < len(scales) else 1.0
        if index in others:
            axis = _driver_axis(factor, others[index], model.correlation_matrix[0, index], horizon)
            if factor.kind == "variance" and _has_a_root(model):
                axis = replace(axis, unreached=others[index].unreached)
        else:
            anchor = factor.start or contract.size(model)
            reach = spot_reach(model, index, anchor, life, others)
            anchored = pins_the_mesh(contract)
            still = anchored or given or uniform or not moving
            random = random or bool(
                reach.leap or not reach.ladder.max() <= (_CERTAIN if anchored else 0)
            )
            growth = reach.growth if reach.lognormal and not still else STILL
            plan = SpotPlan(model, contract, reach, growth, wide, also.get(factor.name, ()), scale)
            axis = plan.axis(factor, region, sharpness)
        if given:
            axis = _within(axis, given, contract, scale)
        axes.append(replace(axis, foci=()) if uniform else axis)
    return tuple(axes) if random else None


def pins_the_mesh(contract: Contract) -> bool:
    """Nodes cannot follow the forward past a barrier, an exercise value or a payment's levels."""
    return bool(contract.barriers or contract.american or contract.dated_payments)


def _has_a_root(model: Model) -> bool:
    """A rate that is correlated with the others brings the variance's root into the equation."""
    rates = (i for i, factor in enumerate(model.factors) if factor.kind == "rate")
    return any(np.count_nonzero(model.correlation_matrix[i]) > 1 for i in rates)


@jitable
def roughness(variance: Driver) -> float:
    """A variance that often nears zero keeps the payoff's kinks sharp."""
    return variance.deviation**2 / max(variance.mean, 1e-8)


@jitable
def variance_layout(
    start: float, driver: Driver, correlation: float, horizon: float
) -> tuple[float, Focus, float, float]:
    """The `spread`, the focus, the `effort` and the `extra_steps` of a variance's axis."""
    level = max((start + driver.mean) / 2, 1e-8)
    # Even in the volatility, so that the first gap is small where the variance lingers near zero.
    focus = Focus(level / 4, math.sqrt(level), 1.0)
    effort = min(1 + roughness(driver), 4) ** 0.5
    # The mixed derivative is explicit, and its error in time builds up over a long life.
    extra = min(max(abs(correlation) * driver.vol_of_vol * horizon - 1, 0), 10)
    return level, focus, effort, extra


def _driver_axis(factor: Factor, driver: Driver, correlation: float, horizon: float) -> MeshAxis:
    name, start, kind = factor
    if kind == "rate":
        width = (driver.high - driver.low) / 4
        focus = Focus((start + driver.mean) / 2, width)
        effort = 1 + 2 * min(driver.deviation * driver.memory, 1)  # a bond's convexity
        return MeshAxis(
            name, kind, start, driver.low, driver.high, width, foci=(focus,), effort=effort
        )
    level, focus, effort, extra = variance_layout(start, driver, correlation, horizon)
    top, foci = driver.high, (focus,)
    return MeshAxis(
        name, kind, start, 0.0, top, level, root=2, foci=foci, effort=effort, extra_steps=extra
    )


def _within(
    axis: MeshAxis, limits: tuple[float, float], contract: Contract, scale: float
) -> MeshAxis:
    """The axis cut to the user's limits, and to any barrier inside them."""
    low, high = limits
    if not low <= axis.start <= high or (axis.kind != "rate" and low < 0):
        floor = "" if axis.kind == "rate" else ", from 0 up,"
        raise InputError(
            f"limits for {axis.name} are {low:g} to {high:g}; give a range{floor} that holds "
            f"today's {axis.start:g}"
        )
    dirichlet = (False, False)
    if axis.kind == "spot" and (barriers := contract.barriers):
        lower, upper = barriers.lower / scale, barriers.upper / scale
        dirichlet = lower >= low, upper <= high
        if any(
            needed and not there for needed, there in zip(axis.dirichlet, dirichlet, strict=True)
        ):
            raise InputError(
                f"limits for {axis.name} are {low:g} to {high:g}, which leaves out a barrier; "
                "widen them to reach it"
            )
        low, high = max(low, lower), min(high, upper)
    shift = axis.shift or (0.0 if low > 0 else max(axis.low, 0.1 * axis.start))
    return replace(axis, low=low, high=high, dirichlet=dirichlet, shift=shift)
