"""What a quote's error promises: its bound, and whether it agrees with another method's."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

from pricing_core import Quote

CONFIDENCE = 0.99
STANDARD_ERRORS = 4
_ESTIMATES = 3
_FLOOR = 1e-6
_POLICY_SHORTFALL = 0.01
UNSEEN_PATHS = 10


def error_bound(quote: Quote, confidence: float = CONFIDENCE) -> float:
    """What the quote's error is within, whichever method or surrogate gave it."""
    if quote.error_kind != "standard_error":
        return quote.error
    bias = 0.0 if math.isnan(quote.bias) else abs(quote.bias)
    return NormalDist().inv_cdf((1 + confidence) / 2) * quote.error + bias


class Span(NamedTuple):
    """Where a method says that the true price is."""

    low: float
    high: float


def span(quote: Quote, size: float) -> Span:
    """The price, widened by its stated error and by a millionth of the contract's size."""
    reach = quote.error
    if quote.error_kind == "estimate":
        reach *= _ESTIMATES
    elif quote.error_kind == "standard_error":
        # Paths that all paid the same show no error, though a rare one might have paid otherwise.
        paths: Any = quote.statistics.get("paths", math.inf)
        reach = STANDARD_ERRORS * reach or UNSEEN_PATHS * size / paths
        reach += 0.0 if math.isnan(quote.bias) else abs(quote.bias)
    reach = math.inf if math.isnan(reach) else reach + _FLOOR * size
    # An exercise policy fitted to paths is not the best one, so its price is a lower bound.
    shortfall = _POLICY_SHORTFALL * quote.price if quote.statistics.get("lower_bound") else 0.0
    return Span(quote.price - reach, quote.price + reach + shortfall)


def allowed_gap(first: Quote, second: Quote, size: float) -> float:
    """How far apart two prices may be: two methods agree if the spans that they claim meet."""
    low, high = sorted((first, second), key=lambda quote: quote.price)
    return (span(low, size).high - low.price) + (high.price - span(high, size).low)
