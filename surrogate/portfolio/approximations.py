"""The P&L by today's Greeks, which a revaluation is set beside."""

from collections.abc import Iterator

import numpy as np

from pricing_core import Array
from surrogate.portfolio.risk_factors import Exposure, State, spot_names
from surrogate.portfolio.valuation import Valuation

GREEKS = "Bumping for Greeks"

_BUMP = 0.25
"""As a share of an input's root mean square move. It keeps the solver's error out of the slope."""


def delta_gamma(valuation: Valuation) -> Array:
    """From today's delta and gamma in each spot, and nothing else."""
    total = valuation.zeros()
    for number in valuation.priced:
        exposure = valuation.exposures[number]
        greeks = valuation.full.today.get(number, {"delta": 1.0, "gamma": 0.0})
        spots, units = exposure.position.model.spots, exposure.position.units
        delta, gamma = (np.broadcast_to(greeks[n], len(spots)) for n in ("delta", "gamma"))
        for i, moved in enumerate(exposure.spots(exposure.state())):
            total += units * (moved - spots[i]) * (delta[i] + gamma[i] / 2 * (moved - spots[i]))
    return total


def solve_bumps(valuation: Valuation) -> None:
    """Price each trade with each input but the spots bumped, for `other_greeks`."""
    options = (number for number in valuation.priced if number in valuation.full.today)
    states = {i: [state for _, _, state in _bumps(valuation.exposures[i])] for i in options}
    valuation.full.solve(GREEKS, states)


def other_greeks(valuation: Valuation) -> Array:
    """The first order in time and in every other input that moves: theta, vega, rho and so on."""
    total = valuation.zeros()
    for number in (number for number in valuation.priced if number in valuation.full.today):
        exposure, today = valuation.exposures[number], valuation.full.today[number]["value"]
        for moves, bump, state in _bumps(exposure):
            slope = (valuation.full.found(number, state, "value")[0] - today) / bump
            total += exposure.position.units * slope * moves
    return total


def _bumps(exposure: Exposure) -> Iterator[tuple[Array, float, State]]:
    """An input's moves, its bump, and the bumped state. A bump leans toward the largest move."""
    state, today, spots = exposure.state(), exposure.today, spot_names(exposure.position.model)
    for name in (name for name in state if name not in spots):
        if (moves := state[name] - today[name]).any():
            size = _BUMP * np.sqrt(np.mean(moves**2))
            bump = float(np.copysign(size, moves[np.abs(moves).argmax()]))
            bumped = today | {name: today[name] + bump}
            yield moves, bump, {each: np.array([level]) for each, level in bumped.items()}
