"""Cox's constant elasticity of variance (1975)."""

from dataclasses import dataclass
from typing import Annotated

from pricing_core.about import About, Range
from pricing_core.arrays import Array
from pricing_core.models.base import Model
from pricing_core.models.diffusions import ConstantElasticity
from pricing_core.rules import Number

_POWER = Number(0, 1, hint="give the power of S in the diffusion, from 0 to 1 (lognormal)")


@dataclass(frozen=True, kw_only=True)
class CEV(Model):
    """Constant elasticity of variance: dS = (r - q) S dt + scale S**exponent dW, absorbed at 0."""

    scale: Annotated[
        float,
        Number(0),
        About(
            "of the diffusion, scale * spot ** exponent", Range(1.5, 4.0), search=Range(1e-6, 1e6)
        ),
    ]
    exponent: Annotated[float, _POWER, About("from 0 (normal) to 1 (lognormal)", 0.5)]

    family = "cev"
    verified = True
    time_dependent = False

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.scale * spot**self.exponent

    @property
    def standard_diffusion(self) -> ConstantElasticity:
        return ConstantElasticity(self.scale, self.exponent)
