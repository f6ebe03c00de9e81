"""Sorts plain options into buckets, plans once for each, and refines its problems together.

A problem leaves as soon as it meets its own tolerance. One that needs a large grid, or whose
numbers fail, leaves with no quote, to be solved alone. So no price depends on its neighbours.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from pricing_core import Contract, Model, Vanilla
from pricing_core.arrays import Array, Indices, Mask
from pricing_core.batches import QuoteTable
from pricing_core.plain_options import Pair, PlainOptions, plain_options
from solvers.accuracy.extrapolation import HIGH_CORRELATION, Extrapolation
from solvers.accuracy.levels import first_level, levels
from solvers.accuracy.refinement import GREEK_MARGIN, ROUNDING, WORK_FOR_MARGIN
from solvers.accuracy.tolerance import Tolerance
from solvers.problem import ROUGH, TAME_VARIANCE, Problem
from solvers.results.greeks import DELTA, DOUBT, PRICE, PROBES
from solvers.results.quotes import floored
from solvers.schemes.adi import douglas
from solvers.side_by_side import groups
from solvers.side_by_side.axes import (
    DEVIATION,
    EXTRA_STEPS,
    SPOT_EFFORT,
    VARIANCE_EFFORT,
    demands,
    spot_nodes,
)
from solvers.stepping import Stepping

_LEAST_DEVIATION = 1e-4
_LEAST_FLOW = 1e-8
"""What exercise earns must be above this, or its region is too small to be sure of."""


def quotes_side_by_side(
    pairs: Mapping[int, Pair],
    plan: Callable[[Model, Contract], Problem | None],
    tolerance: float | None,
    greeks: bool,
) -> Iterator[QuoteTable]:
    """The quotes that meet their tolerances."""
    if not len(options := _with_one_front_or_none(plain_options(pairs))):
        return
    needs, usual = demands(options), options["usual_accuracy"] * options["size"]
    rough = (tolerance or 0) > ROUGH * usual
    coarse = rough & (not greeks) & options["american"] & (needs[VARIANCE_EFFORT] < TAME_VARIANCE)
    leaning = np.abs(options["correlation"]) > HIGH_CORRELATION
    kinds = options["factors"], options["sign"] * options["american"], coarse, leaning
    for (_, side, is_coarse, _), rows in _alike(needs[DEVIATION] > _LEAST_DEVIATION, *kinds):
        first = options[rows[0]]
        problem = plan(pairs[first["place"]][0], _vanilla(first))
        assert problem is not None
        problem = replace(problem, tracked=bool(side), rough=bool(is_coarse))
        bucket = _Bucket(problem, options[rows], needs[:, rows])
        yield from bucket.refined(Tolerance.of_many(options[rows], tolerance, greeks))


class _Bucket:
    """Options that differ in their numbers alone. `problem` is that of one, and stands for all."""

    def __init__(self, problem: Problem, options: PlainOptions, needs: Array) -> None:
        self._problem, self._options, self._deviations = problem, options, needs[DEVIATION]
        first, effort = first_level(problem), needs[SPOT_EFFORT]
        extra = np.abs(options["rate"]) / 2 * options["maturity"] + needs[EXTRA_STEPS]
        spots, lines = first.spot * effort, first.variance * needs[VARIANCE_EFFORT]
        self._sizes = np.rint([spots, lines, first.steps * effort + extra]).astype(int)
        self._readings = np.zeros((len(options), len(PROBES), DOUBT + 1))
        self._fronts, self._nodes = np.zeros(len(options)), dict[tuple[int, bytes], Array]()
        self._third_level = next(islice(levels(problem, surface=False), 2, None))

    def refined(self, tolerance: Tolerance) -> Iterator[QuoteTable]:
        """What `refine` does on grids so small that none of its budgets is reached."""
        spreads = self._options["spot"] * self._deviations
        extrapolation = Extrapolation(self._problem, spreads, together=False, promised=True)
        live = np.ones(len(spreads), bool)
        for level in levels(self._problem, surface=False):
            spots, lines, steps = level * self._sizes
            live &= (spots + 1) * (lines + 1) * steps <= WORK_FOR_MARGIN
            if not live.any():
                break
            self._solve(level, live)
            if result := extrapolation.add(level, self._readings.copy()):
                greeks, errors, nearby = result
                errors[:, PRICE] = np.maximum(errors[:, PRICE], ROUNDING * np.abs(greeks[:, PRICE]))
                excess = errors / tolerance.allowed(nearby, self._deviations)
                settled = (excess[:, PRICE] <= 1) & (excess[:, DELTA:] <= GREEK_MARGIN).all(axis=1)
                yield self._quotes(level, live & settled, greeks, errors)
                live &= ~settled & np.isfinite(excess).all(axis=1)

    def _solve(self, level: int, live: Mask) -> None:
        problem, stepping = self._problem, Stepping(self._problem, level)
        factors, side = len(problem.axes), problem.region.side or None
        theta = problem.scheme.theta if side else None
        # With one factor, Douglas's scheme is Crank and Nicolson's.
        weights: Any = None if theta else tuple((problem.scheme.weights or douglas)(factors))
        for (spot, variance, count), rows in _alike(live, *self._sizes):
            steps = stepping.cut(1.0, level * count, kinked=True, ends_today=True)
            size = groups.Size(spot, variance, level)
            solved = groups.solve(
                self._options[rows], self._spots(rows, size), size, *steps, theta, weights, side
            )
            self._readings[rows], self._fronts[rows] = solved

    def _spots(self, rows: Indices, size: groups.Size) -> Array:
        """With one factor the first three levels' nodes are among the third's, and cost most."""
        finest = size.level if size.variance else max(size.level, self._third_level)
        if (key := (finest, rows.tobytes())) not in self._nodes:
            self._nodes[key] = spot_nodes(self._options[rows], finest, size.spot)
        return self._nodes[key][:, :: finest // size.level].copy()

    def _quotes(self, level: int, rows: Mask, greeks: Array, errors: Array) -> QuoteTable:
        options, (*intervals, steps) = self._options[rows], level * self._sizes[:, rows]
        (price, delta, gamma), (error, *of_greeks) = greeks[rows].T, errors[rows].T
        nodes = (np.add(each, 1).tolist() for each in intervals[: len(self._problem.axes)])
        statistics: dict[str, Any] = {
            "grid": list(zip(*nodes, strict=True)),
            "steps": steps.tolist(),
            "early_exercise": [self._problem.exercise_method] * len(options),
            "exercise_boundary": self._fronts[rows].tolist(),
            "delta_error": of_greeks[0].tolist(),
            "gamma_error": of_greeks[1].tolist(),
            "unsettled": [()] * len(options),
        }
        return QuoteTable(
            options["place"], _floored(options, price, error), error, delta, gamma, statistics
        )


def _floored(options: PlainOptions, prices: Array, errors: Array) -> Array:
    """As `bounded` does. One that is never worth exercising is worth its payoff all the same."""
    earned, forgone = _flows(options)
    payoffs = np.maximum(options["sign"] * (options["spot"] - options["strike"]), 0)
    floors = payoffs * (options["american"] | ((earned <= 0) & (forgone >= 0)))
    return floored(prices, errors, floors, options["size"])


def _flows(options: PlainOptions) -> Array:
    """The rate that exercise earns, and the one that it gives up."""
    flows = np.array([options["rate"], options["dividend_yield"]])
    return np.where(options["sign"] < 0, flows, flows[::-1])


def _with_one_front_or_none(options: PlainOptions) -> PlainOptions:
    """An American that is never worth exercising becomes a European. Odd regions are left out."""
    earned, forgone = _flows(options)
    options["american"] &= (earned > 0) | (forgone < 0)
    return np.asarray(options[~options["american"] | (earned > _LEAST_FLOW)])


def _vanilla(option: Any) -> Vanilla:
    return Vanilla(
        option="call" if option["sign"] > 0 else "put",
        strike=option["strike"],
        maturity=option["maturity"],
        exercise="american" if option["american"] else "european",
    )


def _alike(among: Mask, *columns: Any) -> Iterator[tuple[tuple[int, ...], Indices]]:
    """Each combination of whole numbers in the columns, with the rows that have it."""
    table, left = np.array(columns), np.flatnonzero(among)
    while left.size:
        key = table[:, left[0]]
        same = (table[:, left] == key[:, None]).all(axis=0)
        yield tuple(key.tolist()), left[same]
        left = left[~same]
