"""A part of a contract, as the solver takes it."""

from collections.abc import Callable
from dataclasses import dataclass

from pricing_core import Barriers, Contract, Model
from pricing_core.arrays import Array
from pricing_core.contracts.events import Event


@dataclass(frozen=True, kw_only=True)
class Leg(Contract):
    """A part of a contract, with the size of the `whole`, and the payoff `pays`.

    Attributes:
        bends, steps: Its kinks and its discontinuities.
        declared: Whether the payoff is smooth elsewhere.
        walls: On several assets, they are for the triggering spot, and only the lower may be set.
    """

    whole: Contract
    pays: Callable[..., Array]
    bends: tuple[float, ...] = ()
    steps: tuple[float, ...] = ()
    declared: bool = False
    walls: Barriers | None = None
    events: tuple[Event, ...] = ()
    scales: tuple[float, ...] = (1.0,)

    def payoff(self, *spots: Array) -> Array:
        return self.pays(*spots)

    @property
    def piecewise_linear(self) -> bool:  # type: ignore[override]
        return self.declared

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.bends

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return self.steps

    @property
    def barriers(self) -> Barriers | None:
        return self.walls

    @property
    def dated_events(self) -> tuple[Event, ...]:
        return self.events

    @property
    def trigger_scales(self) -> tuple[float, ...]:
        return self.scales

    def size(self, model: Model) -> float:
        return self.whole.size(model)
