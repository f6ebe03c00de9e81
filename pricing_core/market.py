"""A model's market: its rates, yields and dividends, and what they settle without volatility."""

import math
from dataclasses import replace
from typing import NamedTuple, Self, TypeVar

from pricing_core.curves import Curve, Rates, accrued, each_asset, forward_rate
from pricing_core.dates import SAME_TIME
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.models.diffusions import HullWhite, SquareRootVariance
from pricing_core.models.dividends import scheduled_dividends
from pricing_core.models.local import surfaces_after

_Model = TypeVar("_Model", bound=Model)


class Market(NamedTuple):
    """Times are from today, and assets are counted from 0.

    Attributes:
        short_rate: How the rate moves, if it is stochastic. `discount` is then the bond's price.
    """

    model: Model
    rate: Rates
    yields: tuple[Rates, ...]
    short_rate: HullWhite | None

    @classmethod
    def of(cls, model: Model) -> Self:
        yields = each_asset(model.dividend_yield, len(model.spots))
        diffusion = model.standard_diffusion
        short_rate = diffusion.short_rate if isinstance(diffusion, SquareRootVariance) else None
        return cls(model, model.rate, yields, short_rate)

    def interest(self, time: float) -> float:
        """Minus the log of `discount`."""
        if self.short_rate:
            return float(self.short_rate.interest(0.0, time, self.short_rate.start))
        return accrued(self.rate, time)

    def discount(self, time: float) -> float:
        """Today's price of 1 paid at `time`."""
        return math.exp(-self.interest(time))

    def income(self, time: float, asset: int = 0) -> float:
        """The log of the shares that one grows to, with its yield reinvested."""
        return accrued(self.yields[asset], time)

    def growth(self, time: float, asset: int = 0) -> float:
        """The log of the forward over the spot, cash dividends aside."""
        return self.interest(time) - self.income(time, asset)

    def forward(self, time: float) -> float:
        """The forward of the first asset, if its cash dividends are paid in full."""
        dividends = self.model.cash_dividends(time)
        paid = sum(cash * math.exp(-self.growth(date)) for date, cash in dividends)
        return max(self.model.spots[0] - paid, 0.0) * math.exp(self.growth(time))

    def carry(self, time: float, asset: int = 0) -> float:
        """The instantaneous rate less the yield."""
        return forward_rate(self.rate, time) - forward_rate(self.yields[asset], time)


def curves_of(model: Model) -> list[Curve]:
    if type(model.rate) is type(model.dividend_yield) is float:
        return []
    rates = (model.rate, *each_asset(model.dividend_yield, 1))
    return [rate for rate in rates if isinstance(rate, Curve)]


def curve_times(model: Model, until: float) -> tuple[float, ...]:
    """The times before `until` at which a forward rate or yield changes, in order."""
    curves = curves_of(model)
    return tuple(sorted({t for c in curves for t in c.breakpoints(until)})) if curves else ()


def breakpoints(model: Model, until: float) -> tuple[float, ...]:
    """Every time before `until` at which the equation changes abruptly, in order."""
    known, searched = curve_times(model, until), model.coefficient_breakpoints(until)
    apart = [t for t in searched if all(abs(t - time) > SAME_TIME * until for time in known)]
    return tuple(sorted((*known, *apart)))


def paid_at_once(model: Model) -> float:
    """The cash dividends that are dated 0."""
    return sum(cash for time, cash in scheduled_dividends(model) if not time)


def ex_dividend(model: _Model) -> _Model:
    """The model just after those, which is the one that is priced."""
    if not (cash := paid_at_once(model)):
        return model
    if cash > model.spot:
        raise InputError(
            f"the dividends dated 0 come to {cash:g}, above the spot of {model.spot:g}; give the "
            "spot before they are paid, or leave them out"
        )
    later = [(time, amount) for time, amount in model.dividends if time]
    changes = {"spot": model.spot - cash, "dividends": later} | surfaces_after(model, cash)
    return replace(model, **changes)  # type: ignore[arg-type]
