"""The values from one grid, and the estimate that several grids make together."""

from dataclasses import dataclass, field

from pricing_core.arrays import Array
from solvers.mesh.grid import Grid


@dataclass
class GridSolution:
    """Today's values on a grid.

    Attributes:
        payoff: Today's exercise value at the nodes; empty unless the contract is American.
        boundary: The exercise boundary at each variance node, by time from today. Without
            `record` it has only today's and those of the `stops`.
        stops: The values at each of the problem's stops, by time from today.
        greeks: Delta and gamma by asset, where they are not those of the values.
    """

    grid: Grid
    values: Array
    payoff: Array
    steps: int
    boundary: dict[float, Array] = field(default_factory=dict)
    stops: dict[float, Array] = field(default_factory=dict)
    greeks: dict[int, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Estimate:
    """The outcome of solving a problem.

    Attributes:
        greeks, errors: [asset, PRICE to GAMMA].
        solutions: Those of the finest grids, the finest last.
        weights: What extrapolation multiplies each of them by.
        missed: The Greeks whose error is above their tolerance.
        met: For each row of `greeks`, whether it is all within its tolerance.
    """

    greeks: Array
    errors: Array
    solutions: list[GridSolution]
    weights: list[float]
    missed: tuple[str, ...] = ()
    met: tuple[bool, ...] = ()
