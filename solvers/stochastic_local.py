"""Stochastic-local volatility from a Heston model and a surface."""

from pricing_core import Heston, InputError, StochasticLocalVolatility, Surface
from pricing_core.accuracy import warn_of_accuracy
from pricing_core.errors import shown
from pricing_core.market import ex_dividend
from pricing_core.models import Local, SquareRootVariance
from solvers.forward.leverage import first_horizon, leverage

_NOTICEABLE_MISFIT = 0.002


def with_leverage(
    heston: Heston, surface: Surface, mixing: float = 1.0
) -> StochasticLocalVolatility:
    """That Heston, its vol of vol times `mixing`, leveraged to give the surface's Europeans.

    It raises `InputError` if no leverage brings the implied volatilities within a point of the
    surface's, and warns if they are over 0.2 points away.
    """
    if (
        not isinstance(heston, Heston)
        or heston.jumps
        or isinstance(heston, StochasticLocalVolatility)
    ):
        raise InputError(f"heston is {shown(heston)}; give a Heston model, with no jumps")
    terms = {name: getattr(heston, name) for name in Heston.parameters()}
    model = StochasticLocalVolatility(**terms, surface=surface, mixing=mixing)
    if (misfit := leverage_misfit(model)) > _NOTICEABLE_MISFIT:
        warn_of_accuracy(
            f"the leverage misses the surface by up to {100 * misfit:.2g} volatility points; lower "
            "the mixing",
            stacklevel=2,
        )
    return model


def leverage_misfit(model: StochasticLocalVolatility) -> float:
    """The furthest that the forward equation's implied volatilities are from the surface's."""
    local: Local = ex_dividend(model).standard_diffusion
    (multiplier,), variance = local.multipliers, local.base
    if not (isinstance(variance, SquareRootVariance) and variance.vol_of_vol):
        return 0.0
    surface = multiplier.surface
    return leverage(variance, surface, multiplier.forward.drops, first_horizon(surface)).misfit
