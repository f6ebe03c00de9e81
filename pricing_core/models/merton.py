"""Merton's jump diffusion (1976)."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.arrays import Array
from pricing_core.models.base import Model
from pricing_core.models.jumps import (
    Jumps,
    NormalJumps,
)
from pricing_core.rules import Number, Speed, Volatility


@dataclass(frozen=True, kw_only=True)
class Merton(Model):
    """Black-Scholes with jumps whose log is normal, with `jump_mean` and `jump_volatility`."""

    volatility: Volatility
    jump_intensity: Speed
    jump_mean: Annotated[float, Number(-5, 5, percent=True)]
    jump_volatility: Volatility

    family = "merton"
    scalable = True
    time_dependent = False

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.volatility * spot

    @property
    def jumps(self) -> Jumps | None:
        law = NormalJumps(
            intensity=self.jump_intensity, mean=self.jump_mean, deviation=self.jump_volatility
        )
        return law if self.jump_intensity > 0 else None
