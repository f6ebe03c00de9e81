"""Calls and puts that a few numbers describe in full, as a table that a method prices at once.

Those are Europeans and Americans under Black-Scholes or Heston, with a constant rate and yield and
no cash dividend in their life. Black-Scholes has one factor, and a variance that stands still.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pricing_core.contracts import Contract, VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.curves import forward_rate
from pricing_core.market import curve_times
from pricing_core.models import Lognormal, Model, SquareRootVariance
from pricing_core.support import is_vanilla

Pair: TypeAlias = tuple[Model, Contract]
PlainOptions: TypeAlias = NDArray[Any]

_TERMS = ("sign", "american", "strike", "maturity", "size", "usual_accuracy")
_MARKET = ("factors", *SquareRootVariance._fields[:5], "spot", "rate", "dividend_yield")
_TYPES = {"place": int, "sign": int, "american": bool, "factors": int}
_RECORD = np.dtype([(n, _TYPES.get(n, float)) for n in ("place", *_TERMS, *_MARKET)], align=True)


def plain_options(pairs: Mapping[int, Pair]) -> PlainOptions:
    """A record of each pair that is plain, with its `place`. No spot, strike or maturity is 0."""
    records, last, market = [], None, None
    for place, (model, contract) in pairs.items():
        if model is not last:
            last, market = model, _market(model)
        if market and (terms := _terms(model, contract)):
            records.append((place, *terms, *market))
    return np.array(records, _RECORD)


def may_be_plain(model: Model, contract: Contract) -> bool:
    """A quick look, for a pair that has not been checked."""
    standard = isinstance(model.standard_diffusion, Lognormal | SquareRootVariance)
    return standard and isinstance(contract.standard_payoff, VanillaPayoff)


def _market(model: Model) -> tuple[float, ...] | None:
    diffusion = model.standard_diffusion
    if isinstance(diffusion, Lognormal) and len(diffusion.volatilities) == 1:
        dynamics = 1, diffusion.volatilities[0] ** 2, 0.0, 0.0, 0.0, 0.0
    elif isinstance(diffusion, SquareRootVariance) and not diffusion.short_rate:
        dynamics = 2, *diffusion[:5]
    else:
        return None
    if model.jumps or not (spot := model.spots[0]):
        return None
    return *dynamics, spot, forward_rate(model.rate, 0.0), forward_rate(model.dividend_yield, 0.0)


def _terms(model: Model, contract: Contract) -> tuple[float, ...] | None:
    maturity = contract.maturity
    if not (maturity and is_vanilla(contract)) or contract.dated_events:
        return None
    payoff: Any = contract.standard_payoff
    if not payoff.strike > 0 or model.cash_dividends(maturity) or curve_times(model, maturity):
        return None
    scale = contract.size(model), contract.usual_accuracy
    return sign_of(payoff.option), contract.american, payoff.strike, maturity, *scale
