"""The change of variables that takes two of the three mixed derivatives out of the equation.

With xi the vol of vol and rho the correlation of spot and variance,

    x = xi ln S,    y = v - rho x,    z = r - c sqrt(v).

Only arithmetic is used here, so the tests pass symbols through these very functions.
"""

from typing import NamedTuple

from pricing_core import Model, SquareRootVariance, forward_rate
from pricing_core.arrays import Field
from pricing_core.models.diffusions import HullWhite


class Dynamics(NamedTuple):
    """What a model declares of its square-root variance, its short rate and its yield."""

    heston: SquareRootVariance
    short_rate: HullWhite
    dividend_yield: float

    @classmethod
    def of(cls, model: Model) -> "Dynamics":
        heston = model.standard_diffusion
        assert isinstance(heston, SquareRootVariance)
        assert heston.short_rate is not None
        return cls(heston, heston.short_rate, forward_rate(model.dividend_yield, 0.0))


class TransformedTerms(NamedTuple):
    """The coefficients of V's derivatives in dV/d(time to maturity), by their subscripts.

    The terms in x and y alone make an operator L. What is left of the equation is

        (rate_reversion (level - r) - c L sqrt(v)) V_z - r V.
    """

    xx: Field
    yy: Field
    zz: Field
    xz: Field
    x: Field
    y: Field


def bend(dynamics: Dynamics) -> float:
    """The c that leaves z uncorrelated with y."""
    rho = dynamics.heston.correlation
    unexplained = (
        dynamics.short_rate.variance_correlation - rho * dynamics.short_rate.spot_correlation
    )
    return (
        2
        * dynamics.short_rate.volatility
        * unexplained
        / (dynamics.heston.vol_of_vol * (1 - rho**2))
    )


def transformed(dynamics: Dynamics, volatility: Field, rate: Field) -> TransformedTerms:
    """The equation in x, y and z, where sqrt(v) is `volatility`."""
    xi, rho, eta = (
        dynamics.heston.vol_of_vol,
        dynamics.heston.correlation,
        dynamics.short_rate.volatility,
    )
    plain = reduced(dynamics, volatility, rate)
    noise = bend(dynamics) * xi / 2  # how much of the variance's Brownian motion z gives up
    return TransformedTerms(
        xx=plain.xx,
        yy=plain.xx * (1 - rho**2),
        zz=plain.zz - eta * noise * dynamics.short_rate.variance_correlation + noise**2 / 2,
        xz=plain.xz - xi * volatility * noise * rho,
        x=plain.x,
        y=plain.y - rho * plain.x,
    )


def reduced(dynamics: Dynamics, volatility: Field, rate: Field) -> TransformedTerms:
    """The equation in x, v and r, less the second derivatives that involve v.

    Those vanish by themselves at v = 0. Here y stands for v and z for r, so c counts as 0.
    """
    xi, eta, variance = dynamics.heston.vol_of_vol, dynamics.short_rate.volatility, volatility**2
    return TransformedTerms(
        xx=xi**2 * variance / 2,
        yy=0,
        zz=eta**2 / 2,
        xz=xi * volatility * eta * dynamics.short_rate.spot_correlation,
        x=xi * (rate - dynamics.dividend_yield - variance / 2),
        y=dynamics.heston.inflow - dynamics.heston.reversion * variance,
    )
