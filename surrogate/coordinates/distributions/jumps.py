"""What the standard jumps, whose fields here are expressions, add to a diffusion.

Each is stood in for by a few normals. For jumps that are counted, those are for none, one and
more, as in the series of Merton 1976, "Option pricing when underlying stock returns are
discontinuous". For a gamma clock they are its two-point Gauss rule.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from pricing_core.models.jumps import StandardJumps
from surrogate.coordinates.distributions.base import Component, Distribution
from surrogate.coordinates.functions import log_ratio, mean_decay, mean_rise, root
from surrogate.expressions.graph import Expression, exp, lift, log, maximum, minimum, sqrt, total

_SLIGHT_JUMP = 0.01
"""The direction of smaller jumps fades with their size, and so has a finite slope at 0."""


class _Normal(NamedTuple):
    """A share of the distribution of the sum of the jumps in the log of the spot."""

    weight: Expression
    mean: Expression
    variance: Expression


class _JumpMoments(NamedTuple):
    """The variance that jumps add by maturity, their other coordinates, and their sum's mixture."""

    variance: Expression
    shape: dict[str, Expression]
    normals: list[_Normal]


def with_jumps(diffusive: Distribution, time: Expression, jumps: StandardJumps) -> Distribution:
    variance, shape, normals = _KINDS[jumps.kind](time, *map(lift, jumps.parameters))
    total_vol = root(diffusive.total_vol**2 + variance)
    shape = {"total_volatility": total_vol} | shape
    if not diffusive.total_vol.equals(root(lift(0)).detail):
        shape = {"diffusion_share": diffusive.total_vol / total_vol} | shape

    def smile(added: Expression, growth: Expression) -> Callable[[Expression], Expression]:
        return lambda strike: root(diffusive.smile(strike / growth) ** 2 + added)

    rises = [exp(maximum(minimum(n.mean + n.variance / 2, 100), -100)) for n in normals]
    mean_of_rises = total(normal.weight * rise for normal, rise in zip(normals, rises, strict=True))
    mixture = (
        Component(normal.weight, rise / mean_of_rises, smile(normal.variance, rise / mean_of_rises))
        for normal, rise in zip(normals, rises, strict=True)
    )
    return replace(
        diffusive,
        total_vol=total_vol,
        smile=smile(variance, lift(1.0)),
        departure=lift(1.0),
        shape=diffusive.shape | shape,
        black_scholes=False,
        mixture=tuple(mixture),
    )


def _counted(count: Expression, mean: Expression, variance: Expression) -> list[_Normal]:
    """The mixture for a Poisson number of jumps, `count` on average, of that mean and variance."""
    none = exp(-count)
    several = mean_decay(count) - mean_rise(count)  # the chance of two or more, over count^2
    number = mean_decay(count) / several
    scatter = maximum(1 / several + number - number**2, 0)
    return [
        _Normal(none, lift(0), lift(0)),
        _Normal(count * none, mean, variance),
        _Normal(count**2 * several, number * mean, number * variance + scatter * mean**2),
    ]


def _normal(
    time: Expression, intensity: Expression, mean: Expression, spread: Expression
) -> _JumpMoments:
    count, square = intensity * time, mean**2 + spread**2
    shape = {"jumps": log(count + 0.1), "jump_direction": mean / sqrt(square + _SLIGHT_JUMP**2)}
    return _JumpMoments(count * square, shape, _counted(count, mean, spread**2))


def _double_exponential(
    time: Expression, intensity: Expression, chance: Expression, up: Expression, down: Expression
) -> _JumpMoments:
    count, square = intensity * time, 2 * (chance / up**2 + (1 - chance) / down**2)
    mean = chance / up - (1 - chance) / down
    shape = {"jumps": log(count + 0.1), "up_probability": chance, "jump_asymmetry": log(up / down)}
    return _JumpMoments(count * square, shape, _counted(count, mean, square - mean**2))


def _gamma_clock(
    time: Expression, volatility: Expression, nu: Expression, drift: Expression
) -> _JumpMoments:
    variance = volatility**2 + drift**2 * nu
    steadiness = log_ratio(time + nu / 10, nu + time / 20)
    skew = drift * nu / root((nu + time / 2) * variance)
    shape = {"clock": steadiness, "jump_direction": skew}
    lean = sqrt((nu + 1e-24) / (time + nu + 1e-24))
    clocks = ((1 + lean) / 2, time / (1 + lean)), ((1 - lean) / 2, (time + nu) * (1 + lean))
    # The first part gives a coordinate, so it has no weight and does not move with the root of nu.
    core = lift(0), time / (1 + lean**2)
    normals = [_Normal(w, drift * clock, volatility**2 * clock) for w, clock in (core, *clocks)]
    return _JumpMoments(variance * time, shape, normals)


_KINDS: dict[str, Callable[..., _JumpMoments]] = {
    "normal": _normal,
    "double_exponential": _double_exponential,
    "gamma_clock": _gamma_clock,
}
