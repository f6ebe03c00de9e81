"""The lognormal model of Black and Scholes (1973)."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.about import About, Range
from pricing_core.arrays import Array
from pricing_core.models.base import Model
from pricing_core.models.diffusions import Lognormal
from pricing_core.rules import Volatility

ABOUT_VOLATILITY = About(
    "lognormal: 20% is 0.2",
    Range(0.15, 0.4),
    aliases="vol",
    ambiguous="sigma \u03c3 implied_vol implied_volatility iv",
    volatility_power=1,
)


@dataclass(frozen=True, kw_only=True)
class WithConstantVolatility(Model):
    """The diffusion volatility S dW, to which jumps may be added."""

    volatility: Annotated[Volatility, ABOUT_VOLATILITY]

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.volatility * spot

    @property
    def standard_diffusion(self) -> Lognormal:
        return Lognormal((self.volatility,))


@dataclass(frozen=True, kw_only=True)
class BlackScholes(WithConstantVolatility):
    """dS = (r - q) S dt + volatility S dW."""

    family = "black_scholes"
    scalable = verified = True
    time_dependent = False
