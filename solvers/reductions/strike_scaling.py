"""Vanillas that differ only in strike, as one of them at several spots.

If a spot's drift and diffusion are in proportion to it, and nothing else depends on it, then
V(S, K) = (K / K0) V(S K0 / K, K0). Merton 1973, "Theory of rational option pricing".
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricing_core import Contract, Model, Quote, VanillaPayoff
from pricing_core.models.probes import probe_states, probe_times
from pricing_core.support import is_vanilla
from solvers.results.solution import Estimate


def ladders(model: Model, contracts: Sequence[Contract]) -> list[dict[int, float]]:
    """The strike of each contract by its place, for every set that can share a solve."""
    found: dict[object, dict[int, float]] = defaultdict(dict)
    for place, contract in enumerate(contracts):
        payoff = contract.standard_payoff
        if isinstance(payoff, VanillaPayoff) and payoff.strike > 0 and is_vanilla(contract):
            kind = payoff.option, contract.maturity, contract.american, contract.early_dates
            found[kind][place] = payoff.strike
    return [
        strikes
        for strikes in found.values()
        if len(strikes) > 1 and _scales(model, contracts[min(strikes)].maturity)
    ]


def _scales(model: Model, horizon: float) -> bool:
    """The model's other amounts of money, if it has any, must not matter."""
    if not (model.scalable and model.spots[0] and horizon) or model.cash_dividends(horizon):
        return False
    spot, *others = probe_states(model)
    for time in probe_times(horizon):
        here, there = (model.coefficients(time, factor * spot, *others) for factor in (1, 2))
        drift, diffusion = ((2 * first, *rest) for first, *rest in here[:2])
        doubled = here._replace(drift=drift, diffusion=diffusion)
        if not np.allclose(doubled.flat(), there.flat(), rtol=1e-12, atol=0):
            return False
    return True


def rescaled(estimate: Estimate, row: int, factor: float) -> Quote:
    """The quote for a strike that is `factor` times the one solved for."""
    price, delta, gamma = estimate.greeks[row].tolist()
    error = factor * float(estimate.errors[row, 0])
    return Quote(price=factor * price, error=error, delta=delta, gamma=gamma / factor)
