"""A knock-in is the plain contract less a knock-out, so the engine needs knock-outs only."""

from dataclasses import dataclass

from pricing_core import Barriers, Contract, Model
from pricing_core.arrays import Array


@dataclass(frozen=True, kw_only=True)
class _Leg(Contract):
    """The payoff of `whole` less `offset`, knocked out for nothing at `walls` if there are any."""

    whole: Contract
    offset: float = 0.0
    walls: Barriers | None = None

    def payoff(self, *spots: Array) -> Array:
        return self.whole.payoff(*spots) - self.offset

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.whole.kinks

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return self.whole.discontinuities

    @property
    def barriers(self) -> Barriers | None:
        return self.walls

    def size(self, model: Model) -> float:
        return self.whole.size(model)


def legs(model: Model, contract: Contract) -> tuple[Contract, Contract | None]:
    """The long leg, and the short leg or None. Neither knocks in."""
    barriers = contract.barriers
    if not barriers or barriers.knock == "out":
        return contract, None
    plain = _Leg(maturity=contract.maturity, whole=contract)
    if barriers.touched(model.spots[0]):
        return plain, None
    walls = barriers._replace(knock="out", rebate=0.0)
    return plain, _Leg(maturity=plain.maturity, whole=contract, offset=barriers.rebate, walls=walls)
