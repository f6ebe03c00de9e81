"""The P&L by today's Greeks, which a revaluation is set beside."""

from collections.abc import Iterator

import numpy as np

from pricing_core import Array
from surrogate.portfolio.risk_factors import RiskFactorMapping, State, spot_names
from surrogate.portfolio.valuation import Valuation

GREEKS = "Bumping for Greeks"

_BUMP = 0.25
"""A bump is this share of an input's usual move, which keeps the solver's error out of slopes."""


def delta_gamma(valuation: Valuation) -> Array:
    """The P&L from today's delta and gamma in each spot, and nothing else."""
    total = valuation.zeros()
    for number in valuation.priced:
        factors = valuation.book[number]
        greeks = valuation.full.today.get(number, {"delta": 1.0, "gamma": 0.0})
        spots, units = factors.position.model.spots, factors.position.units
        delta, gamma = (np.broadcast_to(greeks[n], len(spots)) for n in ("delta", "gamma"))
        for i, moved in enumerate(factors.spots(factors.state())):
            total += units * (moved - spots[i]) * (delta[i] + gamma[i] / 2 * (moved - spots[i]))
    return total


def solve_bumps(valuation: Valuation) -> None:
    """Price each trade with each input but the spots bumped, for `other_greeks`."""
    options = (number for number in valuation.priced if number in valuation.full.today)
    states = {i: [state for _, _, state in _bumps(valuation.book[i])] for i in options}
    valuation.full.solve(GREEKS, states)


def other_greeks(valuation: Valuation) -> Array:
    """The first order in time and in every other input that moves: theta, vega, rho and so on."""
    total = valuation.zeros()
    for number in (number for number in valuation.priced if number in valuation.full.today):
        factors, today = valuation.book[number], valuation.full.today[number]["value"]
        for moves, bump, state in _bumps(factors):
            slope = (valuation.full.solved(number, state, "value")[0] - today) / bump
            total += factors.position.units * slope * moves
    return total


def _bumps(factors: RiskFactorMapping) -> Iterator[tuple[Array, float, State]]:
    """An input's moves, its bump, and the bumped state. A bump leans toward the largest move."""
    state, today, spots = factors.state(), factors.today, spot_names(factors.position.model)
    for name in (name for name in state if name not in spots):
        if (moves := state[name] - today[name]).any():
            size = _BUMP * np.sqrt(np.mean(moves**2))
            bump = float(np.copysign(size, moves[np.abs(moves).argmax()]))
            bumped = today | {name: today[name] + bump}
            yield moves, bump, {key: np.array([level]) for key, level in bumped.items()}
