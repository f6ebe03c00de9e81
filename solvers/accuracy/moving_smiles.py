"""Delta and gamma where the smile moves with the spot.

A grid holds the values at other spots under today's local volatility. If that would move with the
spot, those are not the prices at those spots. So the problem is solved again for the spots at
two nodes nearby, and the Greeks are the parabola's through the three prices. Each solve then
starts from a node, as it must for the errors to cancel where the smile is narrow today.
"""

import math

import numpy as np

from pricing_core import Array
from solvers.problem import Problem
from solvers.results.greeks import price_at
from solvers.results.solution import GridSolution
from solvers.rollback import Rollback


def greeks_with_smiles(
    problem: Problem, solution: GridSolution, counts: list[int], level: int
) -> dict[int, tuple[float, float]]:
    """Delta and gamma by asset, on the grid and the steps of `solution`."""
    grid, greeks = solution.grid, {}
    for asset in problem.moving_smiles:
        if not (spot := grid.axes[asset].start):
            continue
        price, slopes = price_at(solution, asset, spot), []
        others = _neighbours(grid.nodes[asset], spot, _gaps(problem, level))
        for other in others:
            model = problem.model.with_spot(asset, other)
            moved = Rollback(problem, grid, level=level, record=False, model=model).run(counts)
            slopes.append((price_at(moved, asset, other) - price) / (other - spot))
        gamma = 2 * (slopes[1] - slopes[0]) / (others[1] - others[0])
        greeks[asset] = slopes[0] + gamma * (spot - others[0]) / 2, gamma
    return greeks


def _gaps(problem: Problem, level: int) -> int:
    """A front leaves noise like gap^2 in each solve, so there the move must shrink more slowly."""
    return max(2, round(math.sqrt(level / 2))) if problem.contract.american else 2


def _neighbours(nodes: Array, spot: float, gaps: int) -> tuple[float, float]:
    """The spots some gaps to each side, or else both on the side away from an end that is near."""
    nearest = int(np.abs(nodes - spot).argmin())
    steps = (-gaps, gaps)
    if not gaps < nearest < nodes.size - 1 - gaps:
        steps = (1, 2) if 2 * nearest < nodes.size else (-1, -2)
    first, second = (spot + float(nodes[nearest + step] - nodes[nearest]) for step in steps)
    return first, second
