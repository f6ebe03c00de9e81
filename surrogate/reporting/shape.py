"""Where the surrogate is not monotone or not convex in the spot, though the true price is."""

import numpy as np

from pricing_core import Array, Average, Contract, Model, VanillaPayoff
from surrogate.reporting.evidence import Evidence, Figures

_LINES = 200
_NODES = 51
_ROUNDING = 1e-9


def violations(evidence: Evidence) -> list[Figures]:
    """Count the violations along lines across a spot's range, each through a validation point."""
    box = evidence.box
    if box.contract is None:
        return []
    model, contract = box.example()
    names = [factor.name for factor in model.factors if factor.kind == "spot"]
    measured = []
    for asset, name in enumerate(names):
        if name not in box.ranges:
            continue
        direction, convex = inherited_shape(model, contract, asset)
        lines = {key: values[:_LINES, None] for key, values in evidence.inputs.items()}
        lines[name] = np.linspace(*box.ranges[name], _NODES)
        prices = evidence.fitted.price(**lines)
        rules = {}
        if direction:
            rules["increasing" if direction > 0 else "decreasing"] = direction * np.diff(prices)
        if convex:
            rules["convex"] = np.diff(prices, 2)
        measured += [
            {
                "input": name,
                "rule": rule,
                "checks": np.size(margin),
                "violations": np.sum(margin < -_ROUNDING * box.size),
                "largest": max(0.0, -np.min(margin)),
            }
            for rule, margin in rules.items()
        ]
    return measured


def inherited_shape(model: Model, contract: Contract, asset: int) -> tuple[int, bool]:
    """The payoff's direction (0 for none) and convexity in one spot, which its price shares.

    Barriers, extrema, payments and compounding break that link, and so do the other factors of a
    model whose prices do not scale with the spot.
    """
    averaged = isinstance(contract.observation, Average)
    linked = model.scalable or len(model.factors) == 1
    on_average = averaged and isinstance(contract.standard_payoff, VanillaPayoff | None)
    if contract.knock_levels or contract.underlying or (contract.observation and not on_average):
        return 0, False
    if contract.dated_payments or contract.knock_in_terms or contract.path_times or not linked:
        return 0, False
    payoffs = _payoff_lines(model, contract, asset, averaged)
    slack = _ROUNDING * max(np.abs(payoffs).max(), 1.0)
    steps = np.diff(payoffs)
    direction = int(steps.min() >= -slack) - int(steps.max() <= slack)
    return direction, bool(np.diff(steps).min() >= -slack)


def _payoff_lines(model: Model, contract: Contract, asset: int, averaged: bool) -> Array:
    """The payoff along one spot, with the other spots all low, as they are, and all high."""
    reach = 10 * max(*model.spots, *contract.kinks, *contract.discontinuities, 1e-6)
    line = np.linspace(0, reach, 2001)
    payoffs = []
    for level in (0.1, 1.0, 3.0):
        spots = [np.full_like(line, level * spot) for spot in model.spots]
        spots[asset] = line
        payoffs.append(contract.payoff(*spots, *([line] if averaged else [])))
    return np.array(payoffs)
