"""Calls and puts whose strike is set on a later date."""

from dataclasses import dataclass, replace
from typing import Annotated

from pricing_core.about import About, Range
from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.parameters import CallOrPut
from pricing_core.contracts.path_facts import Average
from pricing_core.contracts.payoffs import ForwardStartPayoff
from pricing_core.contracts.vanilla import Vanilla
from pricing_core.dates import ROUNDING, has_passed
from pricing_core.errors import InputError
from pricing_core.rules import Number, Years

_MONEYNESS = About("the strike, over the spot at start", Range(0.8, 1.2))


@dataclass(frozen=True, kw_only=True)
class ForwardStart(Contract):
    """A European call or put, struck at `moneyness` times the spot at `start`."""

    option: CallOrPut
    start: Annotated[Years, About("when the strike is set, in years", 0.2)]
    moneyness: Annotated[float, Number(0, 10, percent=True), _MONEYNESS] = 1.0

    family = "forward_start"
    scalable = verified = piecewise_linear = never_negative = True

    def validate(self) -> None:
        if self.start > self.maturity * (1 + ROUNDING):
            raise InputError(
                f"start is {self.start:g}, after the maturity of {self.maturity:g}; count both "
                "from today"
            )

    def payoff(self, spot: Array, at_start: Array) -> Array:
        return ForwardStartPayoff(self.option, self.moneyness)(spot, at_start)

    @property
    def standard_payoff(self) -> ForwardStartPayoff:
        return ForwardStartPayoff(self.option, self.moneyness)

    @property
    def observation(self) -> Average:
        """The spot at the start, as the average of one fixing."""
        return Average((min(self.start, self.maturity),), geometric=False)

    def aged(self, years: float, *spots: float) -> Contract:
        if not has_passed(self.start, years):
            return replace(self, **self._nearer(years))
        strike = self.moneyness * spots[0]
        return Vanilla(option=self.option, strike=strike, maturity=self.maturity - years)
