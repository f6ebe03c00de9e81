"""What the built-in laws of jumps, whose fields here are expressions, add to a diffusion."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pricing_core import (
    DoubleExponentialJumps,
    NormalJumps,
)
from pricing_core.models.gamma_clock import GammaClockJumps
from surrogate.coordinates.functions import (
    log_ratio,
    root,
)
from surrogate.coordinates.laws.approximation import Approximation
from surrogate.expressions.graph import (
    Expression,
    lift,
    log,
)

Moments = tuple[Expression, dict[str, Expression]]
"""The variance that the jumps add by maturity, and the other numbers that settle their law."""


def with_jumps(diffusive: Approximation, time: Expression, jumps: Any) -> Approximation | None:
    """None for a law that is not known here."""
    if type(jumps) not in _MOMENTS:
        return None
    variance, shape = _MOMENTS[type(jumps)](time, *map(lift, vars(jumps).values()))
    deviation = root(diffusive.deviation**2 + variance)
    shape = {"deviation": deviation} | shape
    if not diffusive.deviation.equals(root(lift(0)).detail):
        shape = {"diffusion_share": diffusive.deviation / deviation} | shape
    return replace(
        diffusive,
        deviation=deviation,
        smile=lambda strike: root(diffusive.smile(strike) ** 2 + variance),
        departure=lift(1.0),
        shape=diffusive.shape | shape,
        black_scholes=False,
    )


def _normal(
    time: Expression, intensity: Expression, mean: Expression, deviation: Expression
) -> Moments:
    count, square = intensity * time, mean**2 + deviation**2
    return count * square, {"jumps": log(count + 0.1), "jump_direction": mean / root(square)}


def _double_exponential(
    time: Expression, intensity: Expression, chance: Expression, up: Expression, down: Expression
) -> Moments:
    count, square = intensity * time, 2 * (chance / up**2 + (1 - chance) / down**2)
    shape = {"jumps": log(count + 0.1), "up_probability": chance, "jump_asymmetry": log(up / down)}
    return count * square, shape


def _gamma_clock(
    time: Expression, volatility: Expression, nu: Expression, drift: Expression
) -> Moments:
    variance = volatility**2 + drift**2 * nu
    steadiness = log_ratio(time + nu / 10, nu + time / 100)
    return variance * time, {
        "clock": steadiness,
        "jump_direction": drift * root(nu) / root(variance),
    }


_MOMENTS: dict[type, Callable[..., Moments]] = {
    NormalJumps: _normal,
    DoubleExponentialJumps: _double_exponential,
    GammaClockJumps: _gamma_clock,
}
