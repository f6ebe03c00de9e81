"""Options on options."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.about import About, Range
from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.parameters import CallOrPut
from pricing_core.contracts.payoffs import Option, VanillaPayoff, intrinsic
from pricing_core.contracts.vanilla import Vanilla
from pricing_core.errors import InputError
from pricing_core.rules import Money, Years


@dataclass(frozen=True, kw_only=True)
class Compound(Contract):
    """A call or put on a European vanilla. Both maturities count from today."""

    maturity: Annotated[
        Years, About("in years, up to inner_maturity", Range(0.25, 1.0), sharpens=True)
    ]
    option: CallOrPut
    strike: Annotated[Money, About("what the inner option is bought or sold for", 10)]
    inner_option: Annotated[Option, About("the option that may be bought or sold", "call")]
    inner_strike: Annotated[Money, About("its strike", 100)]
    inner_maturity: Annotated[
        Years, About("its maturity, in years from today", 2.0, ambiguous="inner_expiry")
    ]

    family = "compound"
    scalable = verified = piecewise_linear = never_negative = True

    def validate(self) -> None:
        if self.inner_maturity < self.maturity:
            raise InputError(
                f"inner_maturity is {self.inner_maturity:g}, before the maturity of "
                f"{self.maturity:g}; count both from today"
            )

    def payoff(self, inner_value: Array) -> Array:
        return intrinsic(self.option, inner_value, self.strike)

    @property
    def standard_payoff(self) -> VanillaPayoff:
        return VanillaPayoff(self.option, self.strike)

    @property
    def underlying(self) -> Vanilla:
        return Vanilla(
            option=self.inner_option, strike=self.inner_strike, maturity=self.inner_maturity
        )
