"""Small formulas that stay finite, with their derivatives, at zero spot, time and volatility."""

import math
from collections.abc import Callable

import numpy as np

from surrogate.expressions.graph import (
    Expression,
    Term,
    asinh,
    exp,
    expm1,
    if_positive,
    log,
    normal_cdf,
    sqrt,
    total,
)

TINY = 1e-30


def root(variance: Expression) -> Expression:
    """The root of a variance, which is never quite 0, so that it may divide."""
    return sqrt(variance + 1e-24)


def log_ratio(a: Expression, b: Expression) -> Expression:
    return log((a + TINY) / (b + TINY))


def mean_decay(x: Expression) -> Expression:
    """(1 - exp(-x)) / x: the mean of exp(-x t) over t from 0 to 1."""
    return if_positive(x**2 - 1e-8, -expm1(-x) / x, 1 - x / 2 + x**2 / 6)


def mean_rise(x: Expression) -> Expression:
    """(1 - mean_decay(x)) / x."""
    return if_positive(x**2 - 1e-6, (1 - mean_decay(x)) / x, 0.5 - x / 6 + x**2 / 24)


def mean_of(function: Callable[[float], Expression], nodes: int = 4) -> Expression:
    """The mean of a smooth function from 0 to 1, by Gauss-Legendre."""
    places, weights = np.polynomial.legendre.leggauss(nodes)
    pairs = zip(places.tolist(), weights.tolist(), strict=True)
    return total(function((1 + place) / 2) * (weight / 2) for place, weight in pairs)


def saturate(x: Expression, limit: float) -> Expression:
    """A value near x while that is small, and never past `limit`."""
    return x / sqrt(1 + (x / limit) ** 2)


def compress(distance: Expression) -> Expression:
    """A distance in standard deviations as a coordinate. The far tails, all alike, get little."""
    return 2 * asinh(saturate(distance, 16) / 2)


def fade(distance: Expression) -> Expression:
    """A weight that is 1 at the money and falls away from it, slowly enough for heavy tails."""
    return 1 / (1 + distance**2 / 2)


def density(x: Expression) -> Expression:
    """The standard normal's."""
    return exp(-(x**2) / 2) / math.sqrt(2 * math.pi)


def black(sign: float, forward: Expression, strike: Expression, total_vol: Term) -> Expression:
    """A call (1) or put (-1) on a lognormal, from the present values of forward and strike."""
    d = log_ratio(forward, strike) / total_vol + total_vol / 2
    return sign * (forward * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - total_vol)))


def time_value(forward: Expression, strike: Expression, total_vol: Expression) -> Expression:
    """The order of an option's time value, which vanishes with its forward or its strike."""
    harmonic = 2 * forward * strike / (forward + strike + TINY)
    return harmonic * saturate(total_vol, 2) * fade(log_ratio(forward, strike) / total_vol)


def bivariate_cdf(a: Expression, b: Expression, correlation: Expression) -> Expression:
    """The chance that two correlated standard normals are below `a` and `b`.

    It is the product of their chances plus the integral of their density over the correlation
    (Plackett 1954), which is smooth in the correlation's atanh, even close to 1.
    """
    reach = log((1 + 1e-9 + correlation) / (1 + 1e-9 - correlation)) / 2
    apart, alike = (a - b) ** 2 / 8, (a + b) ** 2 / 8

    def density(share: float) -> Expression:
        rise = exp(reach * share)
        square = rise**2
        return exp(-apart * (1 + square) - alike * (1 + 1 / square)) * (rise / (1 + square))

    return normal_cdf(a) * normal_cdf(b) + reach / math.pi * mean_of(density, nodes=12)
