"""Turns what was solved into a `Quote`."""

import math
from dataclasses import replace

import numpy as np

from pricing_core import Contract, Model, Quote
from pricing_core.arrays import Array
from solvers.problem import Problem
from solvers.reading import DELTA, GAMMA, PRICE, front_today
from solvers.refinement import Estimate


def from_greeks(greeks: Array, error: float, **statistics: object) -> Quote:
    """`greeks` is [asset, PRICE to GAMMA]."""
    delta, gamma = (tuple(greeks[:, column].tolist()) for column in (DELTA, GAMMA))
    return Quote(
        price=float(greeks[0, PRICE]),
        error=error,
        delta=delta if len(delta) > 1 else delta[0],
        gamma=gamma if len(gamma) > 1 else gamma[0],
        statistics={"exercise_boundary": math.nan} | statistics,
    )


def of(problem: Problem, estimate: Estimate) -> Quote:
    finest = estimate.solutions[-1]
    return from_greeks(
        estimate.greeks,
        estimate.error,
        grid=finest.grid.shape,
        steps=finest.steps,
        early_exercise=problem.exercise_method,
        exercise_boundary=front_today(finest),
    )


def difference(held: Quote, owed: Quote) -> Quote:
    return replace(
        owed,
        price=held.price - owed.price,
        error=held.error + owed.error,
        delta=float(np.subtract(held.delta, owed.delta)),
        gamma=float(np.subtract(held.gamma, owed.gamma)),
    )


def bounded(quote: Quote, model: Model, contract: Contract) -> Quote:
    """Extrapolation can overshoot a floor that the true price lies on: nothing, or the payoff."""
    floor = 0.0 if contract.family else -math.inf  # no built-in contract pays less than nothing
    if contract.american:
        floor = float(contract.payoff(*np.array([model.spots]).T)[0])
    # A price that is further off than its error is left to be seen.
    slack = max(1e-8 * contract.size(model), quote.error)
    return replace(quote, price=floor) if 0 < floor - quote.price <= slack else quote
