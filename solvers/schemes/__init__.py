"""Time schemes by name, each with the order that it converges at."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from solvers.operators.differential import Operator
from solvers.schemes import adi
from solvers.schemes.base import TimeStepper
from solvers.schemes.tridiagonal import Tridiagonal
from solvers.schemes.unsplit import Explicit, Unsplit

SchemeName = Literal[
    "explicit",
    "implicit",
    "crank_nicolson",
    "douglas",
    "craig_sneyd",
    "modified_craig_sneyd",
    "hundsdorfer_verwer",
    "three_level",
]


@dataclass(frozen=True)
class Scheme:
    """A theta scheme on the whole stencil, or an alternating-direction scheme.

    Attributes:
        order: In the time step, with correlated factors.
        needs_rannacher: Whether it needs a damped start.
        transformed: Whether it solves in variables of its own, and so has its own rollback.
    """

    order: int
    theta: float | None = None
    weights: Callable[[int], adi.Weights] | None = None
    needs_rannacher: bool = True
    transformed: bool = False

    @property
    def explicit(self) -> bool:
        return self.theta == 0

    def first_order(self, factors: int) -> bool:
        """Whether the time error falls only as fast as the gap, when both are refined.

        It does not for the explicit scheme, whose step is held to the square of the gap.
        """
        return self.order == 1 and not self.explicit and (factors > 1 or not self.weights)

    def undamped(self, factors: int) -> bool:
        """Whether the stiffest modes only change sign at each step, as near theta = 1/2."""
        theta = self.weights(factors).theta if self.weights else self.theta
        return theta is not None and abs(theta - 1 / 2) < 0.05

    def cost(self, factors: int) -> float:
        """The work of a step, for each node, against that of an alternating step."""
        return 100 if self.transformed else 20 if self.theta and factors > 1 else 1

    def stepper(self, operator: Operator) -> TimeStepper:
        factors = len(operator.grid.shape)
        if self.weights:
            return adi.Alternating(operator, self.weights(factors))
        if not self.theta:
            return Explicit(operator)
        return Tridiagonal(operator, self.theta) if factors == 1 else Unsplit(operator, self.theta)


SCHEMES = {
    "explicit": Scheme(order=1, theta=0.0, needs_rannacher=False),
    "implicit": Scheme(order=1, theta=1.0, needs_rannacher=False),
    "crank_nicolson": Scheme(order=2, theta=0.5),
    "douglas": Scheme(order=1, weights=adi.douglas),
    "craig_sneyd": Scheme(order=2, weights=adi.craig_sneyd),
    "modified_craig_sneyd": Scheme(order=2, weights=adi.modified_craig_sneyd),
    "hundsdorfer_verwer": Scheme(order=2, weights=adi.hundsdorfer_verwer),
    "three_level": Scheme(order=2, transformed=True),
}
