"""Calls and puts that a few numbers describe in full, as a table that a method prices at once.

Those are Europeans and Americans under Black-Scholes or Heston, with a constant rate and yield and
no cash dividend in their life. Black-Scholes has one factor, and a variance that stands still.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pricing_core.contracts import Contract
from pricing_core.contracts.payoffs import sign_of
from pricing_core.curves import forward_rate
from pricing_core.market import curve_times
from pricing_core.models import Lognormal, Model, SquareRootVariance
from pricing_core.support import is_vanilla

Pair: TypeAlias = tuple[Model, Contract]
PlainOptions: TypeAlias = NDArray[Any]

_TERMS = ("spot", "strike", "maturity", "rate", "dividend_yield", "size", "usual_accuracy")
_DIFFUSION = SquareRootVariance._fields[:5]
_RECORD = np.dtype(
    [("place", int), ("factors", int), ("sign", int), ("american", bool)]
    + [(name, float) for name in (*_TERMS, *_DIFFUSION)],
    align=True,
)


def plain_options(pairs: Mapping[int, Pair]) -> PlainOptions:
    """A record of each pair that is plain, with its `place`. No spot, strike or maturity is 0."""
    records = (_record(place, *pair) for place, pair in pairs.items())
    return np.array(list(filter(None, records)), _RECORD)


def _record(place: int, model: Model, contract: Contract) -> tuple[float, ...] | None:
    diffusion, maturity = model.standard_diffusion, contract.maturity
    if isinstance(diffusion, Lognormal) and len(diffusion.volatilities) == 1:
        factors, dynamics = 1, (diffusion.volatilities[0] ** 2, 0.0, 0.0, 0.0, 0.0)
    elif isinstance(diffusion, SquareRootVariance) and not diffusion.short_rate:
        factors, dynamics = 2, diffusion[:5]
    else:
        return None
    if model.jumps or model.cash_dividends(maturity) or curve_times(model, maturity):
        return None
    payoff: Any = contract.standard_payoff
    (spot,) = model.spots
    if not (is_vanilla(contract) and spot and payoff.strike > 0 and maturity):
        return None
    if contract.dated_events:
        return None
    kind = place, factors, sign_of(payoff.option), contract.american
    flows = forward_rate(model.rate, 0.0), forward_rate(model.dividend_yield, 0.0)
    scale = contract.size(model), contract.usual_accuracy
    return *kind, spot, payoff.strike, maturity, *flows, *scale, *dynamics
