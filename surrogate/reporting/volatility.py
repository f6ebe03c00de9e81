"""A vanilla's errors as traders quote them, in implied volatility."""

import warnings
from contextlib import suppress

import numpy as np

from pricing_core import AccuracyWarning, InputError, implied_volatility
from pricing_core.support import is_vanilla
from surrogate.reporting.evidence import Evidence, Figures, summary

_TICK = 1e-4
"""As a share of the strike. A price within a tick of its floor quotes no volatility."""
_MOST_POINTS, _MOST_SOLVED = 1000, 100


def volatility_errors(evidence: Evidence) -> Figures | None:
    """On the first validation points; on fewer, where each volatility takes several solves."""
    box = evidence.box
    if box.model is None:
        return None
    model, contract = box.example()
    if len(model.spots) > 1 or not is_vanilla(contract):
        return None
    solved = contract.exercisable_early or model.cash_dividends(np.inf)
    errors = np.full(min(evidence.truth.size, _MOST_SOLVED if solved else _MOST_POINTS), np.nan)
    for i in range(errors.size):
        model, contract = box.build(evidence.point(evidence.validation, i))
        true, tick = evidence.truth[i], _TICK * contract.size(model)
        with suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            prices = [true, true + evidence.errors[i], true - tick]
            theirs, ours, lower = implied_volatility(prices, model, contract)
            errors[i] = ours - theirs if lower > 0 else np.nan
    known = summary(errors)
    return known and {"points": np.isfinite(errors).sum(), "of": errors.size, "error": known}
