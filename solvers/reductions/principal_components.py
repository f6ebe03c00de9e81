"""Lognormal assets that move almost as one, restated in their principal components.

With a correlation near 1 or -1 the price hardly diffuses in one direction. On a mesh along the
spots that direction is oblique, and the stencil blurs it. On a mesh along the components it is an
axis, and there is no mixed derivative at all.

Reisinger and Wittum 2007, "Efficient hierarchical approximation of high-dimensional option pricing
problems", use the same rotation.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pricing_core import Contract, Factor, Lognormal, Market, Model
from pricing_core.arrays import Array, Field
from pricing_core.curves import Rates, forward_rate
from solvers.mesh.axis import Focus
from solvers.mesh.interpolation import resample
from solvers.problem import Problem
from solvers.results.greeks import DELTA, GAMMA, read
from solvers.results.solution import GridSolution

_NEARLY_SINGULAR = 0.2
"""The smallest eigenvalue of the correlation matrix, below which the assets are rotated."""
_LEAST_WIDTH = 0.05
"""A component's mesh is laid out for at least this share of the largest volatility, so that the
Greeks have room."""
_STILL = 1e-3
"""A component with less than this share of the largest volatility smooths nothing."""
_FIVE_POINTS = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12


@dataclass(frozen=True, kw_only=True)
class Components(Model):
    """Independent lognormal factors Y that start at 1.

    Each grows at its own rate, and by its `loadings` [asset, factor] on the assets' carries.
    """

    dividend_yield: tuple[Rates, ...]  # type: ignore[assignment]
    loadings: Array
    growths: tuple[float, ...]
    volatilities: tuple[float, ...]

    time_dependent = False

    @property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(Factor(f"component_{i + 1}", 1.0) for i in range(len(self.growths)))

    def drift(self, time: float, *state: Array) -> tuple[Field, ...]:
        carries = [
            forward_rate(self.rate, time) - forward_rate(q, time) for q in self.dividend_yield
        ]
        growths = (self.growths + carries @ self.loadings).tolist()
        return tuple(growth * y for growth, y in zip(growths, state, strict=True))

    def diffusion(self, time: float, *state: Array) -> tuple[Field, ...]:
        return tuple(sigma * y for sigma, y in zip(self.volatilities, state, strict=True))

    def widened(self, horizon: float) -> "Components":
        """A model whose mesh has room enough for this one.

        A spot is a power of each component, and a negative one has its value far down the axis.
        """
        least = _LEAST_WIDTH * max(self.volatilities)
        wider = (v * (1 + v * math.sqrt(horizon) / 5) for v in self.volatilities)
        return replace(self, volatilities=tuple(max(v, least) for v in wider))


@dataclass(frozen=True, kw_only=True)
class OnComponents(Contract):
    """`whole`, with spot i at `today[i]` times the product of Y_k ** loadings[i, k]."""

    whole: Contract
    today: tuple[float, ...]
    loadings: Array

    def payoff(self, *state: Array) -> Array:
        spots = (
            math.prod((y**power for y, power in zip(state, row, strict=True)), start=spot)
            for spot, row in zip(self.today, self.loadings, strict=True)
        )
        return self.whole.payoff(*spots)

    @property
    def american(self) -> bool:
        return self.whole.american

    @property
    def early_dates(self) -> tuple[float, ...]:
        return self.whole.early_dates

    def read(self, solution: GridSolution) -> Array:
        """`solvers.results.greeks.read`, with the Greeks in the spots and not in the components.

        They are differences along each spot's direction, over one gap of the mesh. So their error
        falls with the grid's, and error control sees it.
        """
        table, grid = read(solution), solution.grid
        gaps = np.array([np.interp(1.0, line[1:], np.diff(line)) for line in grid.nodes])
        diffusing = [axis.diffuses for axis in grid.axes]
        if not all(diffusing):  # wider, to step over the ripples that nothing has smoothed
            gaps = 0.3 * np.sqrt(gaps * [axis.spread for axis in grid.axes])
        for asset, (spot, row) in enumerate(zip(self.today, self.loadings, strict=True)):
            bump = 1 / max(np.abs(row / gaps)[diffusing].max(), 1 / gaps[0])
            values = [_value(solution, np.exp(k * bump * row)) for k in range(-2, 3)]
            slope, curvature = _FIVE_POINTS @ values / [bump, bump**2]
            table[asset, :, DELTA] = slope / spot
            table[asset, :, GAMMA] = (curvature - slope) / spot**2
        return table


def narrowed(roomy: Problem, model: Components) -> Problem:
    """The problem for `model`, on the axes laid out for its widened form.

    A kink along a component that never moves is never smoothed, so nodes crowd on today's state.
    """
    widest = max(model.volatilities)
    sharp = () if roomy.contract.american else (Focus(1.0, 1e-5 * widest, 0.2),)
    axes = (
        replace(axis, foci=(*axis.foci, *sharp), diffuses=False)
        if sigma < _STILL * widest
        else axis
        for axis, sigma in zip(roomy.axes, model.volatilities, strict=True)
    )
    return replace(roomy, model=model, axes=tuple(axes))


def rotated(model: Model, contract: Contract) -> tuple[Components, OnComponents] | None:
    """The pair in principal components, if its correlations call for that."""
    diffusion, horizon = model.standard_diffusion, contract.horizon
    if not isinstance(diffusion, Lognormal) or len(diffusion.volatilities) == 1:
        return None
    if model.jumps or model.cash_dividends(horizon) or not (all(model.spots) and horizon):
        return None
    if contract.dated_payments or contract.barriers:  # their levels lie along the spots' own axes
        return None
    correlation, sigma = model.correlation_matrix, np.array(diffusion.volatilities)
    if np.linalg.eigvalsh(correlation)[0] > _NEARLY_SINGULAR or not sigma.all():
        return None
    variances, loadings = np.linalg.eigh(correlation * np.outer(sigma, sigma))
    variances, loadings = np.maximum(variances[::-1], 0), loadings[:, ::-1]
    growths = (variances - sigma**2 @ loadings) / 2
    components = Components(
        spot=1,
        rate=model.rate,
        dividend_yield=Market.of(model).yields,
        loadings=loadings,
        growths=tuple(growths),
        volatilities=tuple(np.sqrt(variances)),
    )
    return components, OnComponents(
        maturity=contract.maturity, whole=contract, today=model.spots, loadings=loadings
    )


def _value(solution: GridSolution, point: Array) -> float:
    values = solution.values.reshape(solution.grid.shape)
    for axis, nodes in enumerate(solution.grid.nodes):
        values = resample(values, axis, nodes, point[axis : axis + 1], width=6)
    return float(values.item())
