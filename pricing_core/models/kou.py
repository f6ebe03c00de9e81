"""Kou's double-exponential jump diffusion (2002)."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.arrays import Array
from pricing_core.models.base import Model
from pricing_core.models.jumps import (
    DOWN_DECAY,
    PROBABILITY,
    UP_DECAY,
    DoubleExponentialJumps,
    Jumps,
)
from pricing_core.rules import Speed, Volatility


@dataclass(frozen=True, kw_only=True)
class Kou(Model):
    """Black-Scholes with jumps whose log is exponential, at one rate up and another down."""

    volatility: Volatility
    jump_intensity: Speed
    up_probability: Annotated[float, PROBABILITY]
    up_decay: Annotated[float, UP_DECAY]
    down_decay: Annotated[float, DOWN_DECAY]

    family = "kou"
    scalable = True
    time_dependent = False

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.volatility * spot

    @property
    def jumps(self) -> Jumps | None:
        law = DoubleExponentialJumps(
            intensity=self.jump_intensity,
            up_probability=self.up_probability,
            up_decay=self.up_decay,
            down_decay=self.down_decay,
        )
        return law if self.jump_intensity > 0 else None
