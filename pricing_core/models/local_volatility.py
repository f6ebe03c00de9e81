"""The local volatility of Dupire 1994, "Pricing with a smile"."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.models.base import Model
from pricing_core.models.diffusions import Lognormal
from pricing_core.models.local import Local, LogForward, SurfaceMultiplier
from pricing_core.surfaces import SURFACE, Surface

_EXAMPLE = {
    "name": "ssvi",
    "times": [0.5, 2.0],
    "forward_volatility": [0.2, 0.22],
    "skew": -0.6,
    "curvature": 1.0,
    "decay": 0.4,
}
ABOUT_SURFACE = About("of implied volatility", _EXAMPLE)


@dataclass(frozen=True, kw_only=True)
class WithSurface(Model):
    """A model of one asset whose Europeans are those of a surface.

    Cash dividends lower the spot and the forward alike, and the volatility is that of the whole
    spot. So a flat surface is Black-Scholes with the same dividends.
    """

    surface: Annotated[Surface, SURFACE, ABOUT_SURFACE]

    def implied_volatility(self, strike: ArrayLike, maturity: ArrayLike) -> Array:
        """The surface's volatility at strikes and maturities, which broadcast."""
        with np.errstate(all="ignore"):
            logs = np.log(strike) - self._forward(np.asarray(maturity, float))
        return self.surface.implied_volatility(logs, maturity)

    @cached_property
    def _forward(self) -> LogForward:
        spot = self.surface.spot or self.spot
        return LogForward.of(spot, self.rate, self.dividend_yield, self.dividends)


@dataclass(frozen=True, kw_only=True)
class LocalVolatility(WithSurface):
    """dS = (r - q) S dt + sigma(t, ln(S / forward)) S dW, where sigma is the surface's."""

    family = "local_volatility"
    verified = True

    def diffusion(self, time: float, spot: Array) -> Array:
        return self._multiplier.root(time, spot) * spot

    @property
    def standard_diffusion(self) -> Local:
        return Local(Lognormal((1.0,)), (self._multiplier,))

    @property
    def scalable(self) -> bool:  # type: ignore[override]
        return self.surface.spot is None

    @cached_property
    def _multiplier(self) -> SurfaceMultiplier:
        return SurfaceMultiplier(self.surface, self._forward)
