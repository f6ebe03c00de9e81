"""Heston's variance, with the leverage that gives a surface's Europeans."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from pricing_core.about import About, Range
from pricing_core.arrays import Array, Field
from pricing_core.errors import InputError
from pricing_core.models.diffusions import SquareRootVariance
from pricing_core.models.heston import Heston
from pricing_core.models.local import Local, SurfaceMultiplier
from pricing_core.models.local_volatility import WithSurface
from pricing_core.rules import Number

_MIXING = About("multiplies vol_of_vol: 0 is local volatility", 1.0, search=Range(0, 1))


@dataclass(frozen=True, kw_only=True)
class StochasticLocalVolatility(WithSurface, Heston):
    """Stochastic-local volatility, with Brownian motions of correlation `correlation`:

    dS = (r - q) S dt + leverage(t, S) sqrt(v) S dW1
    dv = Heston's drift dt + mixing vol_of_vol sqrt(v) dW2

    The leverage follows from the rest. It is found when it is first needed, and kept.
    """

    mixing: Annotated[float, Number(0, 2, hint="give from 0 to 1, as a rule"), _MIXING] = 1.0

    family = "stochastic_local_volatility"
    verified = time_dependent = True

    def validate(self) -> None:
        if not (self.variance or self.mean_reversion * self.long_variance):
            raise InputError(
                "variance is 0 and stays so, and no leverage can make a surface of that; give a "
                "variance, or a long_variance to revert to"
            )

    def leverage(self, time: float, spot: Field) -> Array:
        """What the spot's volatility is multiplied by, at one time and any spots."""
        return self._multiplier.root(time, spot)

    def diffusion(self, time: float, spot: Array, variance: Array) -> tuple[Field, ...]:
        volatility = np.sqrt(variance)
        vol_of_vol = self.mixing * self.vol_of_vol
        return self.leverage(time, spot) * volatility * spot, vol_of_vol * volatility

    @property
    def standard_diffusion(self) -> Local:  # type: ignore[override]
        return Local(self._mixed, (self._multiplier,))

    @property
    def scalable(self) -> bool:  # type: ignore[override]
        return self.surface.spot is None

    @property
    def _mixed(self) -> SquareRootVariance:
        heston = self._square_root(self.mean_reversion + self.variance_premium)
        return heston._replace(vol_of_vol=self.mixing * self.vol_of_vol)

    @cached_property
    def _multiplier(self) -> SurfaceMultiplier:
        return SurfaceMultiplier(self.surface, self._forward, self._mixed)
