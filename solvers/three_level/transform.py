"""The change of variables that takes two of the three mixed derivatives out of the equation.

With xi the vol of vol and rho the correlation of spot and variance,

    x = xi ln S,    y = v - rho x,    z = r - c sqrt(v).

Only arithmetic is used here, so the tests pass symbols through these very functions.
"""

from typing import NamedTuple

from pricing_core import HestonHullWhite, forward_rate
from pricing_core.arrays import Field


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


def bend(model: HestonHullWhite) -> float:
    """The c that leaves z uncorrelated with y."""
    rho = model.correlation
    unexplained = model.variance_rate_correlation - rho * model.spot_rate_correlation
    return 2 * model.rate_volatility * unexplained / (model.vol_of_vol * (1 - rho**2))


def transformed(model: HestonHullWhite, volatility: Field, rate: Field) -> TransformedTerms:
    """The equation in x, y and z, where sqrt(v) is `volatility`."""
    xi, rho, eta = model.vol_of_vol, model.correlation, model.rate_volatility
    plain = reduced(model, volatility, rate)
    noise = bend(model) * xi / 2  # how much of the variance's Brownian motion z gives up
    return TransformedTerms(
        xx=plain.xx,
        yy=plain.xx * (1 - rho**2),
        zz=plain.zz - eta * noise * model.variance_rate_correlation + noise**2 / 2,
        xz=plain.xz - xi * volatility * noise * rho,
        x=plain.x,
        y=plain.y - rho * plain.x,
    )


def reduced(model: HestonHullWhite, volatility: Field, rate: Field) -> TransformedTerms:
    """The equation in x, v and r, less the second derivatives that involve v.

    Those vanish by themselves at v = 0. Here y stands for v and z for r, so c counts as 0.
    """
    xi, eta, variance = model.vol_of_vol, model.rate_volatility, volatility**2
    return TransformedTerms(
        xx=xi**2 * variance / 2,
        yy=0,
        zz=eta**2 / 2,
        xz=xi * volatility * eta * model.spot_rate_correlation,
        x=xi * (rate - forward_rate(model.dividend_yield, 0.0) - variance / 2),
        y=model.mean_reversion * (model.long_variance - variance),
    )
