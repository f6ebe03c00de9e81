"""Options on options."""

from dataclasses import dataclass

from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract, Option, intrinsic
from pricing_core.contracts.vanilla import Vanilla
from pricing_core.errors import InputError
from pricing_core.rules import Money, Years


@dataclass(frozen=True, kw_only=True)
class Compound(Contract):
    """A call or put on a European vanilla. Both maturities count from today."""

    option: Option
    strike: Money
    inner_option: Option
    inner_strike: Money
    inner_maturity: Years

    family = "compound"
    scalable = True

    def validate(self) -> None:
        if self.inner_maturity < self.maturity:
            raise InputError(
                f"inner_maturity is {self.inner_maturity:g}, before the maturity of "
                f"{self.maturity:g}; count both from today"
            )

    def payoff(self, inner_value: Array) -> Array:
        return intrinsic(self.option, inner_value, self.strike)

    @property
    def underlying(self) -> Vanilla:
        return Vanilla(
            option=self.inner_option, strike=self.inner_strike, maturity=self.inner_maturity
        )
