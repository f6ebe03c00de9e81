"""How wrong a price may be: in money, in basis points, or in volatility points."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pricing_core import (
    Array,
    BlackScholes,
    Contract,
    InputError,
    Lognormal,
    Market,
    Model,
    Vanilla,
    implied_volatility,
)
from pricing_core.errors import shown
from pricing_core.rules import Number
from pricing_core.support import is_vanilla
from surrogate.pricing.methods import Pair

BASIS_POINT, VOLATILITY_POINT = 1e-4, 0.01
_WRITTEN = re.compile(r"([-+.\de]+)\s*(?:(bp)s?|(vol)(?:s|atility)?(?:[ _]?(?:point|pt)s?)?)?")
_WORDS = {"money": "", "bp": " bp", "vol": " volatility points"}

Prices = Callable[[Sequence[Pair]], Array]


@dataclass(frozen=True)
class Tolerance:
    """So much of a unit: `money`, `bp` of the contract's size, or `vol` for volatility points."""

    amount: float
    unit: str = "money"

    @classmethod
    def of(cls, given: Any) -> Self:
        unit = "money"
        if isinstance(given, str):
            try:
                written: Any = _WRITTEN.fullmatch(given.strip().lower())
                given, unit = float(written[1]), written[2] or written[3] or unit
            except (TypeError, ValueError):
                raise InputError(
                    f"tolerance is {shown(given)}; write it as 0.01 for money, as 2bp, or as 0.1vol"
                ) from None
        return cls(Number(0, above=True).check("tolerance", given), unit)

    def __str__(self) -> str:
        return f"{self.amount:g}{_WORDS[self.unit]}"

    def least(self, model: Model, contract: Contract) -> float:
        """In money. Far from the money a volatility point is worth nothing, and counts as 1 bp."""
        return self.amount * (1 if self.unit == "money" else BASIS_POINT * contract.size(model))

    def check(self, model: Model, contract: Contract) -> None:
        if self.unit == "vol" and not (has_volatility(model) or is_vanilla(contract)):
            raise InputError(
                f"tolerance is {self}, but a {contract.name} under {model.name} has no one "
                "volatility; give it in money, or in basis points as 2bp"
            )

    def in_money(self, pairs: Sequence[Pair], prices: Prices) -> Array:
        least = np.array([self.least(*pair) for pair in pairs])
        if self.unit != "vol":
            return least
        for pair in pairs:
            self.check(*pair)
        own = np.array([has_volatility(model) for model, _ in pairs], bool)
        points, by_kind = np.zeros(len(pairs)), ((own, _by_a_bump), (~own, _by_black))
        for rows, worth in by_kind:
            points[rows] = worth([pairs[row] for row in np.flatnonzero(rows).tolist()], prices)
        return np.asarray(np.fmax(least, self.amount * np.abs(points)))


def has_volatility(model: Model) -> bool:
    return isinstance(model.standard_diffusion, Lognormal) and "volatility" in model.parameters()


def with_more_volatility(model: Any, rise: float) -> Model:
    moved: Model = replace(model, volatility=np.add(model.volatility, rise).tolist())
    return moved


def _by_a_bump(pairs: Sequence[Pair], prices: Prices) -> Array:
    bumped = [(with_more_volatility(model, VOLATILITY_POINT), terms) for model, terms in pairs]
    return prices(bumped) - prices(pairs)


def _by_black(pairs: Sequence[Pair], prices: Prices) -> Array:
    """What a point adds to the implied volatility of the European that is out of the money."""
    europeans = [(model, _out_of_the_money(model, contract)) for model, contract in pairs]
    lifted = []
    for (model, european), price in zip(europeans, values := prices(europeans), strict=True):
        implied = np.nan_to_num(implied_volatility(price, model, european))
        market = {name: getattr(model, name) for name in ("spot", "rate", "dividend_yield")}
        black = BlackScholes(**market, dividends=model.dividends, volatility=float(implied))
        lifted.append((with_more_volatility(black, VOLATILITY_POINT), european))
    return prices(lifted) - values


def _out_of_the_money(model: Model, contract: Contract) -> Vanilla:
    payoff: Any = contract.standard_payoff
    above = payoff.strike > Market.of(model).forward(contract.maturity)
    option: Any = "call" if above else "put"
    return Vanilla(option=option, strike=payoff.strike, maturity=contract.maturity)
