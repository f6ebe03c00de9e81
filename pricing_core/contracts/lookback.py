"""Options on the highest or lowest spot."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.cash import Cash
from pricing_core.contracts.monitored import Monitored
from pricing_core.contracts.parameters import CallOrPut
from pricing_core.contracts.path_facts import Extremum
from pricing_core.contracts.payoffs import FloatingStrikePayoff, VanillaPayoff, intrinsic
from pricing_core.contracts.vanilla import Vanilla
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import Money


@dataclass(frozen=True, kw_only=True)
class Lookback(Monitored):
    """With a strike, a call on the highest spot or a put on the lowest.

    Without one the strike floats: a call buys at the lowest spot, and a put sells at the highest.
    `extremum` is that highest or lowest spot so far. By default it is today's spot or, with
    monitoring dates, none.
    """

    option: CallOrPut
    strike: Annotated[Money | None, About("without one, the strike floats", 100, rare=True)] = None
    extremum: Annotated[Money | None, About("the lowest or highest spot so far", 80, rare=True)] = (
        None
    )

    family = "lookback"
    scalable = verified = piecewise_linear = never_negative = True

    def payoff(self, spot: Array, extremum: Array) -> Array:
        if self.strike is None:
            return intrinsic(self.option, spot, extremum)
        return intrinsic(self.option, extremum, self.strike)

    @property
    def standard_payoff(self) -> VanillaPayoff | FloatingStrikePayoff:
        if self.strike is None:
            return FloatingStrikePayoff(self.option)
        return VanillaPayoff(self.option, self.strike)

    @property
    def observation(self) -> Extremum:
        return Extremum((self.option == "call") == (self.strike is not None), self.extremum)

    @property
    def extremum_dates(self) -> tuple[float, ...]:
        return self._dates

    def aged(self, years: float, *spots: float) -> Contract:
        seen = self.extremum
        if self._has_looked(years):
            seen = spots[0] if seen is None else float(self.observation.further(seen, spots[0]))
        if watching := self._still_watching(years, extremum=seen):
            return watching
        assert seen is not None
        if self.strike is None:
            return Vanilla(option=self.option, strike=seen, maturity=self.maturity - years)
        payout = float(intrinsic(self.option, seen, self.strike))
        return Cash(payout=payout, maturity=self.maturity - years)

    def check_model(self, model: Model) -> None:
        super().check_model(model)
        highest, so_far = self.observation
        (spot,) = model.spots
        if (
            self._continuous
            and so_far is not None
            and (so_far < spot if highest else so_far > spot)
        ):
            side, which = ("below", "highest") if highest else ("above", "lowest")
            raise InputError(
                f"extremum is {so_far:g}, {side} the spot of {spot:g}; this lookback needs the "
                f"{which} spot so far, today's included"
            )
