"""The lognormal model of Black and Scholes (1973)."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.arrays import Array
from pricing_core.models.base import Model
from pricing_core.models.dividends import Schedule
from pricing_core.rules import Volatility


@dataclass(frozen=True, kw_only=True)
class BlackScholes(Model):
    """dS = (r - q) S dt + volatility S dW. At a dividend the spot drops by it, not below 0."""

    volatility: Volatility
    dividends: Annotated[tuple[tuple[float, float], ...], Schedule()] = ()

    family = "black_scholes"
    scalable = True
    time_dependent = False

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.volatility * spot

    def cash_dividends(self, until: float) -> tuple[tuple[float, float], ...]:
        return tuple((time, cash) for time, cash in self.dividends if time <= until and cash > 0)
