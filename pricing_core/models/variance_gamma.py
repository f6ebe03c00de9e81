"""Madan, Carr and Chang 1998, "The variance gamma process and option pricing"."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.about import About, Range
from pricing_core.arrays import Array
from pricing_core.errors import InputError
from pricing_core.models.base import Model
from pricing_core.models.diffusions import Lognormal
from pricing_core.models.gamma_clock import GammaClockJumps
from pricing_core.rules import Number, Volatility


@dataclass(frozen=True, kw_only=True)
class VarianceGamma(Model):
    """ln S moves by gamma_drift G + volatility W(G), on a gamma clock G, and by a steady drift.

    G has mean t and variance `gamma_variance` t. The spot moves by jumps alone, infinitely many of
    them, unless `gamma_variance` is 0: that is Black-Scholes.
    """

    volatility: Annotated[
        Volatility, About("sigma, on the gamma clock", Range(0.15, 0.3), volatility_power=1)
    ]
    gamma_variance: Annotated[
        float,
        Number(0, 25),
        About(
            "nu, the clock's variance in a year", 0.2, ambiguous="nu \u03bd", search=Range(1e-3, 5)
        ),
    ]
    gamma_drift: Annotated[
        float,
        Number(-10, 10, percent=True),
        About("theta, which sets the skew", -0.15, search=Range(-3, 3)),
    ]

    family = "variance_gamma"
    scalable = verified = True
    time_dependent = False

    def validate(self) -> None:
        explosion = self.gamma_variance * (self.gamma_drift + self.volatility**2 / 2)
        if explosion >= 1:
            raise InputError(
                f"gamma_variance * (gamma_drift + volatility**2 / 2) is {explosion:g}, so the spot "
                "has no finite forward; lower one of the three until that is below 1"
            )

    def diffusion(self, time: float, spot: Array) -> Array:
        return self._diffusive * spot

    @property
    def standard_diffusion(self) -> Lognormal:
        return Lognormal((self._diffusive,))

    @property
    def jumps(self) -> GammaClockJumps | None:
        jumps = GammaClockJumps(self.volatility, self.gamma_variance, self.gamma_drift)
        return jumps if self.gamma_variance and (self.volatility or self.gamma_drift) else None

    @property
    def _diffusive(self) -> float:
        return 0.0 if self.gamma_variance else self.volatility
