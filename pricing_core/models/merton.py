"""Merton's jump diffusion (1976)."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.about import About, Range
from pricing_core.models.base import Model
from pricing_core.models.black_scholes import WithConstantVolatility
from pricing_core.models.jumps import Jumps, NormalJumps
from pricing_core.rules import Number, Speed, Volatility

Intensity = Annotated[
    Speed, About("jumps per year", 0.5, ambiguous="lambda", search=Range(1e-3, 20))
]


@dataclass(frozen=True, kw_only=True)
class WithNormalJumps(Model):
    """Jumps whose log is normal, which may be added to any diffusion."""

    jump_intensity: Intensity
    jump_mean: Annotated[
        float,
        Number(-5, 5, percent=True),
        About("of the log of the jump", -0.1, search=Range(-1, 1)),
    ]
    jump_volatility: Annotated[
        Volatility, About("of the log of the jump", 0.15, search=Range(1e-3, 2))
    ]

    @property
    def jumps(self) -> Jumps | None:
        law = NormalJumps(
            intensity=self.jump_intensity, mean=self.jump_mean, deviation=self.jump_volatility
        )
        return law if self.jump_intensity else None


@dataclass(frozen=True, kw_only=True)
class Merton(WithNormalJumps, WithConstantVolatility):
    """Black-Scholes with jumps whose log is normal, with `jump_mean` and `jump_volatility`."""

    family = "merton"
    scalable = verified = True
    time_dependent = False
