"""Contracts that read one spot, on the day they pay."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract, Exercisable, Option, check_order, intrinsic
from pricing_core.errors import InputError
from pricing_core.rules import Money, Years


@dataclass(frozen=True, kw_only=True)
class Vanilla(Exercisable):
    """A call pays max(S - strike, 0), and a put max(strike - S, 0)."""

    option: Option
    strike: Money

    family = "vanilla"
    scalable = True

    def payoff(self, spot: Array) -> Array:
        return intrinsic(self.option, spot, self.strike)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.strike,)


@dataclass(frozen=True, kw_only=True)
class Digital(Contract):
    """Pays `payout` if the spot ends above the strike (a call), or else (a put)."""

    option: Option
    strike: Money
    payout: Money = 1.0

    family = "digital"
    scalable = True

    def payoff(self, spot: Array) -> Array:
        return np.where((spot > self.strike) == (self.option == "call"), self.payout, 0.0)

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return (self.strike,)


@dataclass(frozen=True, kw_only=True)
class Corridor(Contract):
    """Pays `payout` if the spot ends above `lower` and not above `upper`."""

    lower: Money
    upper: Money
    payout: Money = 1.0

    family = "corridor"
    scalable = True

    def validate(self) -> None:
        check_order(self.lower, self.upper)

    def payoff(self, spot: Array) -> Array:
        return np.where((spot > self.lower) & (spot <= self.upper), self.payout, 0.0)

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return self.lower, self.upper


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
