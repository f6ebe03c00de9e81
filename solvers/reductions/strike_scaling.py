"""Vanillas that differ only in strike, as one of them at several spots.

If a spot's drift and diffusion are in proportion to it, and nothing else depends on it, then
V(S, K) = (K / K0) V(S K0 / K, K0). Merton 1973, "Theory of rational option pricing".
"""

from collections import defaultdict
from collections.abc import Sequence

from pricing_core import Contract, Model, Quote, VanillaPayoff
from pricing_core.support import is_vanilla
from solvers.path_state.proportion import is_proportional
from solvers.results.solution import Estimate


def ladders(model: Model, contracts: Sequence[Contract]) -> list[dict[int, float]]:
    """The strike of each contract by its place, for every set that can share a solve."""
    by_kind: dict[object, dict[int, float]] = defaultdict(dict)
    for place, contract in enumerate(contracts):
        payoff = contract.standard_payoff
        if isinstance(payoff, VanillaPayoff) and payoff.strike > 0 and is_vanilla(contract):
            kind = payoff.option, contract.maturity, contract.american, contract.early_dates
            by_kind[kind][place] = payoff.strike
    return [
        strikes
        for strikes in by_kind.values()
        if len(strikes) > 1 and is_proportional(model, contracts[min(strikes)].maturity)
    ]


def rescaled(estimate: Estimate, row: int, factor: float) -> Quote:
    """The quote for a strike that is `factor` times the one solved for."""
    price, delta, gamma = estimate.greeks[row].tolist()
    error = factor * float(estimate.errors[row, 0])
    return Quote(price=factor * price, error=error, delta=delta, gamma=gamma / factor)
