"""Turns what was solved into a `Quote`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core import Contract, Model, Quote
from pricing_core.arrays import Array, Field
from solvers.problem import Problem
from solvers.results.greeks import DELTA, GAMMA, PRICE, front_today
from solvers.results.solution import Estimate

_ERRORS = {"delta_error", "gamma_error"}


def from_greeks(greeks: Array, error: float, **statistics: object) -> Quote:
    """`greeks` is [asset, PRICE to GAMMA]."""
    return Quote(
        price=float(greeks[0, PRICE]),
        error=error,
        delta=_by_asset(greeks, DELTA),
        gamma=_by_asset(greeks, GAMMA),
        statistics={"exercise_boundary": math.nan} | statistics,
    )


def of(problem: Problem, estimate: Estimate) -> Quote:
    finest, greeks, errors = estimate.solutions[-1], estimate.greeks, estimate.errors
    if problem.moving_smiles and not finest.greeks:
        greeks, errors = both = np.array([greeks, errors])
        both[:, problem.moving_smiles, DELTA:] = math.nan
    return from_greeks(
        greeks,
        float(errors[0, PRICE]),
        grid=finest.grid.shape,
        steps=finest.steps,
        early_exercise=problem.exercise_method,
        exercise_boundary=front_today(finest),
        delta_error=_by_asset(errors, DELTA),
        gamma_error=_by_asset(errors, GAMMA),
        unsettled=estimate.missed,
        **{"cusp": True} if problem.is_on_a_cusp else {},
    )


def _by_asset(table: Array, column: int) -> float | tuple[float, ...]:
    values: list[float] = table[:, column].tolist()
    return tuple(values) if len(values) > 1 else values[0]


def difference(long: Quote, short: Quote) -> Quote:
    """The difference of two quotes. Their errors add."""
    ours: Mapping[str, Any] = long.statistics
    theirs: Mapping[str, Any] = short.statistics
    summed = {key: _plain(np.add(ours[key], theirs[key])) for key in _ERRORS & {*ours} & {*theirs}}
    if "unsettled" in ours and "unsettled" in theirs:
        summed["unsettled"] = ours["unsettled"] + theirs["unsettled"]
    return Quote(
        price=long.price - short.price,
        error=long.error + short.error,
        delta=_plain(np.subtract(long.delta, short.delta)),
        gamma=_plain(np.subtract(long.gamma, short.gamma)),
        statistics={**ours, **theirs, **summed},
    )


def _plain(by_asset: Array) -> float | tuple[float, ...]:
    return tuple(by_asset.tolist()) if by_asset.ndim else float(by_asset)


def miss(quote: Quote, tolerance: float) -> str | None:
    """What fell short of its tolerance, in words."""
    if quote.error > tolerance:
        return (
            f"the tolerance of {tolerance:.2g} was not reached: the estimated error is "
            f"{quote.error:.2g}"
        )
    known: Mapping[str, Any] = quote.statistics
    misses = [
        f"{greek} does not: its estimated error is {np.max(known[f'{greek}_error']):.2g}"
        for greek in dict.fromkeys(known.get("unsettled", ()))
    ]
    return f"the price meets its tolerance, but {', and '.join(misses)}" if misses else None


def bounded(quote: Quote, model: Model, contract: Contract) -> Quote:
    """Extrapolation can overshoot a floor that the true price lies on: nothing, or the payoff."""
    floor = 0.0 if contract.never_negative else -math.inf
    if contract.american:
        floor = float(contract.payoff(*np.array([model.spots]).T)[0])
    price = float(floored(quote.price, quote.error, floor, contract.size(model)))
    return replace(quote, price=price) if price > quote.price else quote


def floored(price: Field, error: Field, floor: Field, size: Field) -> Array:
    """A price that is further below its floor than its error is left there, to be seen."""
    overshot = (price < floor) & (floor - price <= np.fmax(error, 1e-8 * size))
    return np.where(overshot, floor, price)
