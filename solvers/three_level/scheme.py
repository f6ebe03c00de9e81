"""Takes a European payoff back to today by the three-level backward formula (BDF2).

    3 V(new) - 4 V + V(older) = 2 dt A V(new)

Values are [node of the (x, y) plane, z]. The scheme is that of Fakharany, Company and Jodar.

The lines of constant variance are slanted in (x, y), so the lattice is cut off along two of them. A
call's upper asymptote is priced exactly, and only the bounded remainder goes through the mesh. The
scheme departs from the paper here:

- v = 0: the reduced equation in S, v and r, on nodes of its own where the stencil's arms end, where
  the paper has the reduced equation, by ghost nodes. The reason: the drift of z is infinite there,
  and sqrt(v) has no ghost value.
- large v: the equation without its second derivatives in v, where the paper has the value S. The
  reason: a call nears S only at an enormous variance, and a put never does.
- ends of S: the exact price of the payoff's straight ends, in shares and Hull-White bonds, where
  the paper has 0, and slope 1. The reason: the same for a call, and right for any payoff.
- ends of z: zero slope where the drift points out, a one-sided slope where it points in, where the
  paper has zero slope. The reason: a zero slope against the flow makes central differences ring.
- L sqrt(v): by the same differences as L V, where the paper has it in closed form. The reason:
  their errors cancel near v = 0.
- y: upwind in the first cell, and at variances out of reach, wherever convection outweighs
  diffusion, where the paper has central differences. The reason: with a small vol of vol nothing
  else damps the sawtooth from the edge.
"""

import numpy as np

from pricing_core import Contract, InputError, Model, SquareRootVariance, UnsupportedError
from pricing_core.arrays import Array
from pricing_core.market import curve_times
from solvers.conditions.smoothing import smoothed
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import resample
from solvers.problem import Problem
from solvers.results.solution import GridSolution
from solvers.schemes.base import NOTHING
from solvers.three_level.equation import Equation
from solvers.three_level.frame import Frame
from solvers.three_level.implicit import Implicit
from solvers.three_level.lines import LinearPayoff
from solvers.three_level.transform import Dynamics

_MOST_NODES = 5_000_000
_GAUSS_POINTS = 24


def check(model: Model, contract: Contract) -> None:
    """Raise `UnsupportedError` unless the scheme applies."""
    if reason := _why_unsupported(model, contract):
        raise UnsupportedError(f"scheme is 'three_level', but {reason}; use the default scheme")


def roll_back(problem: Problem, grid: Grid, counts: list[int]) -> GridSolution:
    """Solve in x, y and z, and give today's values over spot, variance and rate."""
    if grid.size > _MOST_NODES:
        raise InputError(
            f"grid has {grid.size:,} nodes, above the three_level scheme's limit of "
            f"{_MOST_NODES:,}; take fewer"
        )
    model, contract = problem.model, problem.contract
    maturity, steps = contract.maturity, sum(counts)
    frame = Frame(model, contract, grid)
    spots, rates = frame.spots, frame.rates
    asymptote = _asymptote(spots, contract.payoff(spots))

    def remainder(spots: Array) -> Array:
        return contract.payoff(spots) - asymptote.payoff(spots)

    breaks = [*contract.kinks, *contract.discontinuities]
    payoff = smoothed(remainder, [spots], breaks, _GAUSS_POINTS)
    below, above = (
        LinearPayoff.through(spots[end], remainder(spots[end])) for end in ([0, 1], [-1, -2])
    )
    today = frame.restore(_march(model, frame, payoff, (below, above), maturity, steps))
    if grid.nodes[0][0] == 0:
        # Below the first column the price is a line, so the grid's own spots can be given.
        columns, spots = spots, grid.nodes[0]
        today, low = resample(today, 0, columns, spots), spots < columns[0]
        today[low] = below.price(model, 0.0, maturity, spots[low, None, None], rates)
    today += asymptote.price(model, 0.0, maturity, spots[:, None, None], rates)
    return GridSolution(
        Grid(grid.axes, [spots, frame.variances, rates]), today.ravel(), NOTHING, steps
    )


def _march(
    model: Model,
    frame: Frame,
    payoff: Array,
    far: tuple[LinearPayoff, LinearPayoff],
    maturity: float,
    steps: int,
) -> Array:
    """3 V(new) - 4 V + V(older) = 2 dt A V(new), with the outer columns priced as `far` says."""
    lattice, dt = frame.lattice, maturity / steps
    equation = Equation(Dynamics.of(model), lattice, frame.z, frame.remoteness())
    older = values = np.repeat(payoff[lattice.column, None], frame.z.size, axis=1)
    for step in range(steps):
        time = maturity - (step + 1) * dt
        equation.move_to(time)
        if step < 2:
            # With no older level, the first step is implicit Euler's; one such keeps second order.
            implicit = Implicit(equation, 2 * dt / 3 if step else dt)
        right = (4 * values - older) / 3
        for line, column in zip(far, (0, payoff.size - 1), strict=True):
            given = lattice.column == column
            spot, rates = frame.spots[column], equation.rates[given]
            right[given] = line.price(model, time, maturity, spot, rates)
        older, values = values, implicit.solve(right, guess=2 * values - older)
        if np.isnan(values).any():
            break
    return values


def _asymptote(spots: Array, payoff: Array) -> LinearPayoff:
    """What to price exactly, so that the mesh is spared a value that grows exponentially in x."""
    line = LinearPayoff.through(spots[-2:], payoff[-2:])
    helps = np.abs(payoff - line.payoff(spots)).max() < np.abs(payoff).max() / 2
    return line if helps else LinearPayoff(0.0, 0.0)


def _why_unsupported(model: Model, contract: Contract) -> str | None:
    heston = model.standard_diffusion
    if not (isinstance(heston, SquareRootVariance) and heston.short_rate) or model.jumps:
        return f"that is for heston_hull_white, and the model is {model.name}"
    if model.cash_dividends(contract.horizon) or curve_times(model, contract.horizon):
        return "that is for a constant yield, with no cash dividends"
    if contract.exercisable_early:
        return "that is for European contracts, and this one has early exercise"
    if not contract.pays_on_final_spots:
        return "that is for a payoff of the final spot alone, with no barrier, compounding or dates"
    if heston.vol_of_vol == 0:
        return "vol_of_vol is 0, where its change of variables is singular"
    if abs(heston.correlation) == 1:
        return f"correlation is {heston.correlation:g}, where its change of variables is singular"
    return None
