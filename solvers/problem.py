"""Everything about a solve that does not depend on how fine the grid is."""

from dataclasses import dataclass

from pricing_core import Contract, Model
from solvers.mesh.axis import Axis
from solvers.mesh.exercise_region import Region
from solvers.schemes import Scheme


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A model and a contract, with the choices made for solving them.

    Attributes:
        periods: The stretches between dates, the last first.
        tracked: Whether early exercise is by front tracking.
        dirichlet: Whether the open ends of the spot axes hold a given value.
    """

    model: Model
    contract: Contract
    axes: tuple[Axis, ...]
    periods: list[tuple[float, float]]
    region: Region
    scheme: Scheme
    tracked: bool
    convection: str
    dirichlet: bool

    @property
    def exercise_method(self) -> str | None:
        if not self.contract.exercisable_early:
            return None
        return "front_tracking" if self.tracked else "complementarity"
