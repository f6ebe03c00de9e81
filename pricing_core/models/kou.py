"""Kou's double-exponential jump diffusion (2002)."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.about import About, Range
from pricing_core.models.black_scholes import WithConstantVolatility
from pricing_core.models.jumps import (
    DOWN_DECAY,
    PROBABILITY,
    UP_DECAY,
    DoubleExponentialJumps,
    Jumps,
)
from pricing_core.models.merton import Intensity


@dataclass(frozen=True, kw_only=True)
class Kou(WithConstantVolatility):
    """Black-Scholes with jumps whose log is exponential, at one rate up and another down."""

    jump_intensity: Intensity
    up_probability: Annotated[float, PROBABILITY, About("that a jump is a rise", 0.4)]
    up_decay: Annotated[
        float, UP_DECAY, About("1 / the mean log rise", 10.0, search=Range(1.5, 300))
    ]
    down_decay: Annotated[
        float, DOWN_DECAY, About("1 / the mean log fall", 5.0, search=Range(0.5, 300))
    ]

    family = "kou"
    scalable = verified = True
    time_dependent = False

    @property
    def jumps(self) -> Jumps | None:
        law = DoubleExponentialJumps(
            intensity=self.jump_intensity,
            up_probability=self.up_probability,
            up_decay=self.up_decay,
            down_decay=self.down_decay,
        )
        return law if self.jump_intensity else None
