"""Everything about a solve that does not depend on how fine the grid is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from pricing_core import Contract, Model
from pricing_core.models import Local, Lognormal
from solvers.conditions.base import StepCondition
from solvers.conditions.schedule import schedule
from solvers.mesh.axis import MeshAxis
from solvers.mesh.clock import Clock
from solvers.mesh.exercise_region import Region
from solvers.mesh.growth import STILL
from solvers.mesh.time_steps import midpoints
from solvers.operators.small_jumps import Truncated
from solvers.path_state import PathState
from solvers.path_state.average import Averaging
from solvers.schemes import Scheme

_FEW_JUMPS = 2.0
TAME_VARIANCE = 1.2
"""Past this effort a variance often nears zero, and coarse grids misjudge their own error."""
ROUGH = 2
"""A tolerance is loose if it is over this multiple of the default."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A model and a contract, with the choices made for solving them.

    Attributes:
        model: With finitely many jumps: any small ones are cut as for a grid of usual size.
        periods: The stretches between dates, the last first.
        tracked: Whether early exercise is by front tracking.
        dirichlet: Whether the open ends of the spot axes hold a given value.
        stops: Times at which to keep the values, the last first. Each must end a step on every
            grid.
        control: A model whose values on the same grid are taken away from the solution.
        price_alone: Whether nothing is wanted but today's price.
        rough: Whether its tolerance is loose.
        clocks: For each period by its end, if the coefficients jump within the periods.
        moving_smiles: The assets whose Greeks must count that their smiles move with them.
        moves_smiles: Whether to take the further solves for those Greeks, or leave them unknown.
    """

    model: Model
    contract: Contract
    path: PathState
    axes: tuple[MeshAxis, ...]
    periods: list[tuple[float, float]]
    region: Region
    scheme: Scheme
    tracked: bool
    convection: str
    dirichlet: bool
    stops: tuple[float, ...] = ()
    control: Model | None = None
    price_alone: bool = False
    rough: bool = False
    clocks: Mapping[float, Clock] = field(default_factory=dict)
    moving_smiles: tuple[int, ...] = ()
    moves_smiles: bool = False

    @property
    def cut(self) -> Truncated | None:
        """The model, if it stands for one with infinitely many jumps."""
        return self.model if isinstance(self.model, Truncated) else None

    @property
    def has_few_jumps(self) -> bool:
        """Whether a step holds so few, on every grid, that it need not be repeated for them.

        The guess follows one layer's trend, so no contract that watches its path is counted.
        """
        jumps, contract = self.model.jumps, self.contract
        plain = not (self.cut or contract.observation or contract.dated_payments)
        return bool(plain and jumps and jumps.intensity * contract.horizon <= _FEW_JUMPS)

    @property
    def starts_coarse(self) -> bool:
        """Beside a front the usual grids are for the Greeks' sake, and a price needs far less.

        That holds for a plain option under Black-Scholes, and for a rough price under a variance.
        """
        if not (self.price_alone and self.tracked):
            return False
        if len(self.axes) == 1:
            lognormal = isinstance(self.model.standard_diffusion, Lognormal)
            return lognormal and not self.model.jumps and len(self.periods) == 1
        return self.rough and len(self.axes) == 2 and self.axes[1].effort < TAME_VARIANCE

    @cached_property
    def may_tabulate(self) -> bool:
        """Whether a period is one compiled march, which can take its coefficients from tables."""
        compiled = self.scheme.weights or (self.scheme.theta and len(self.axes) == 1)
        plain = self.convection == "central" and not (self.dirichlet or self.model.jumps)
        return bool(compiled and plain)

    @cached_property
    def is_on_a_cusp(self) -> bool:
        """Whether a spot is where a smile narrows to a point, so that a grid's gamma is infinite.

        So it is under a smile that moves with the spot, unless further solves move it.
        """
        local = self.model.standard_diffusion
        surfaces = (each.surface for each in local.multipliers) if isinstance(local, Local) else ()
        return any(
            math.isclose(surface.spot, axis.start, rel_tol=1e-4)
            if surface.spot
            else not self.moves_smiles
            for surface, axis in zip(surfaces, self.axes, strict=False)
            if surface.singularity
        )

    def on_level(self, level: float) -> "Problem":
        """The problem for a grid of that level, whose cut of small jumps shrinks with its gap.

        Where the drift crosses the nodes, their variance must keep up with drift x gap, or central
        differences would ring.
        """
        if not self.cut:
            return self
        power = 0.5 if self.axes[0].growth is STILL else 1.0
        return replace(self, model=self.cut.on_level(level, power))

    def with_fixings(self, counts: list[int]) -> tuple["Problem", list[int]]:
        """A continuous average is fixed in the middle of each step, which is of second order."""
        if not (isinstance(self.path, Averaging) and self.contract.average_terms.continuous):
            return self, counts
        weights, periods = midpoints(self.periods, counts)
        return replace(self, path=replace(self.path, weights=weights), periods=periods), [1] * len(
            periods
        )

    @cached_property
    def conditions(self) -> dict[float, list[StepCondition]]:
        return schedule(self.model, self.contract)

    @property
    def exercise_method(self) -> str | None:
        if not self.contract.exercisable_early:
            return None
        return "front_tracking" if self.tracked else "complementarity"
