"""Error control: solve on ever finer grids, until the price and its Greeks meet a tolerance.

The price is the Richardson extrapolation of the last two levels, or of three where the method is
first order. Its error, which `extrapolation` works out, is the largest of:

- the change from the previous extrapolation, at the spot and at a point to each side of it;
- a share of the extrapolation's own correction, for what is not smooth in the level: 5%, 10% with
  a tracked front, 25% with complementarity, at least 20% on the first grids of a stochastic rate;
- for an American, gamma * gap^2 / 8 beside an exercise boundary, for nodes that gap apart;
- for all but an American with one factor, three guards against an agreement by chance:
  - the change before this one, scaled down at third order;
  - the rest of a geometric series, where the changes fall slowly. On the first grids that is
    assumed if the correlation is past 0.9;
  - the change in delta, times a tenth of a standard deviation of the spot. An American takes this
    on its first grids only.

An American with several factors converges unevenly, so its first estimate is doubled. For a call
whose front is tracked under stochastic variance, every estimate is doubled as well. Where that
variance seldom nears zero, a rough price (with `settle_greeks=False`, and over twice the default
tolerance) starts from grids of about a third of the work. Under Black-Scholes any American's price
alone starts from half the work.

Once an American's price meets its tolerance, no solve for its Greeks may take more than four times
the nodes times steps of the one that met it, or 10^7 if that is more. So it is on the cusp of a
smile, where gamma never settles.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pricing_core.arrays import Array
from solvers.accuracy.extrapolation import Extrapolation
from solvers.accuracy.grid_sampling import GridSampling
from solvers.accuracy.levels import discretisations, solve_on
from solvers.accuracy.tolerance import Tolerance
from solvers.operators.jump_integral import MOST_MATRIX_SPOTS
from solvers.operators.small_jumps import Truncated
from solvers.problem import Problem
from solvers.results.greeks import PRICE, read
from solvers.results.solution import Estimate, GridSolution
from solvers.schemes.jump_iteration import StepTooLongError

_MOST_WORK = {1: 3e8, 2: 5e8, 3: 2e9}
"""Nodes times steps in one solve, by the number of factors. Refinement stops here."""
_MOST_WORK_FOR_GREEKS = 5e8
"""And here, once the price itself meets its tolerance."""
_AMERICAN_GREEK_COST = 4
"""Beside a front, Greeks settle slowly or never. A solve for their sake may cost this multiple of
the one that met the price's tolerance."""
_WORK_FOR_TOLERANCE, WORK_FOR_MARGIN = 1e7, 1e6
"""However cheap the price was, it may cost the first, about a quarter of a second, while a Greek
misses its tolerance, and the second while one misses only the margin."""
GREEK_MARGIN = 0.5
"""The Greeks converge less evenly than the price, so refinement aims inside their tolerances."""
_MOST_NODES, _MOST_VALUES = 5_000_000, 20_000_000
_JUMP_COST = 20
ROUNDING = 1e-14


def refine(
    problem: Problem,
    tolerance: Tolerance,
    *,
    surface: bool,
    reader: Callable[[GridSolution], Array] = read,
    sampling: GridSampling | None = None,
) -> Estimate:
    """The first estimate that meets the tolerance, or else the last that can be afforded.

    Args:
        sampling: Is shown every solution, and may ask for a finer one than today's price needs.
    """
    factors = len(problem.axes)
    cost = problem.scheme.cost(factors) * (_JUMP_COST if problem.model.jumps else 1)
    deviation = max(axis.deviation for axis in problem.axes)
    deviations = [axis.deviation for axis in problem.axes if axis.kind == "spot"]
    spreads = np.multiply(tolerance.spots, deviations)
    extrapolation = Extrapolation(problem, spreads, together=len(deviations) > 1, promised=True)
    most_nodes = _MOST_NODES
    if problem.cut:
        most_nodes, deviation = MOST_MATRIX_SPOTS, max(deviation, min(problem.cut.deviation, 1))
    solutions: list[GridSolution] = []
    most_work = min(_MOST_WORK[factors], sampling.most_work * cost if sampling else math.inf)
    estimate, budget, price_work = None, most_work, 0.0
    for level, grid, counts in discretisations(problem, surface=surface):
        layers = problem.path.layers(grid)
        work = layers * grid.size * sum(counts) * cost
        too_much = work > budget or grid.size > most_nodes or layers * grid.size > _MOST_VALUES
        if estimate and too_much:
            break
        try:
            solution = solve_on(problem.on_level(level), grid, counts, level=level, record=surface)
        except StepTooLongError:
            if too_much:
                raise
            continue
        solutions = [*solutions[1 - extrapolation.depth :], solution]
        sampled_well = sampling is None or sampling.add(level, solution)
        if result := extrapolation.add(level, reader(solution)):
            greeks, errors, nearby = result
            if problem.cut and problem.cut.spot:
                errors += _left_by_cuts(problem, problem.cut, tolerance, extrapolation)
            _add_rounding(errors, greeks, together=grid.assets > 1)
            excess = errors / tolerance.allowed(nearby, deviation)
            price, delta, gamma = excess.max(axis=0).tolist()
            missed = ("delta",) * (delta > 1) + ("gamma",) * (gamma > 1)
            met = tuple(bool(row <= 1) for row in excess.max(axis=1))
            estimate = Estimate(greeks, errors, solutions, extrapolation.weights, missed, met)
            settled = price <= 1 and max(delta, gamma) <= GREEK_MARGIN
            if price == math.inf or (settled and sampled_well):
                break
            price_work = 0.0 if price > 1 else price_work or work
            budget = min(most_work, _MOST_WORK_FOR_GREEKS if price_work else math.inf)
            if price_work and sampled_well and (problem.contract.american or problem.is_on_a_cusp):
                slight = _WORK_FOR_TOLERANCE if missed else WORK_FOR_MARGIN
                budget = min(budget, max(_AMERICAN_GREEK_COST * price_work, slight))
    assert estimate is not None
    return estimate


def _left_by_cuts(
    problem: Problem, model: Truncated, tolerance: Tolerance, extrapolation: Extrapolation
) -> Array:
    """What the small jumps' lost moments still cost, as [row, PRICE to GAMMA].

    While the cut is longer than nearly all the jumps, every grid loses the same, and none shows it.
    """
    cuts: list[Any] = [problem.on_level(level).model for level in extrapolation.levels]
    left = abs(np.dot(extrapolation.weights, [cut.lost_moments for cut in cuts]))
    # Each derivative in the spot sharpens it, and a payoff that jumps has one more than a kink.
    sharpening = 1.5 / model.deviation
    left *= tolerance.size * (sharpening if tolerance.is_binary else 1)
    return np.asarray(left * (sharpening / np.array(tolerance.spots)[:, None]) ** np.arange(3))


def _add_rounding(errors: Array, greeks: Array, *, together: bool) -> None:
    """Rows that are `together` read one price along several assets, and share its worst error."""
    worst = errors[:, PRICE].max() if together else 0.0
    for row, price in enumerate(greeks[:, PRICE].tolist()):
        error = max(errors[row, PRICE], worst, ROUNDING * abs(price))
        errors[row, PRICE] = error if math.isfinite(error) else math.inf
