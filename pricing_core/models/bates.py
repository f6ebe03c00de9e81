"""Stochastic variance with jumps.

Bates 1996, "Jumps and stochastic volatility: exchange rate processes implicit in Deutsche Mark
options".
"""

from dataclasses import dataclass

from pricing_core.models.heston import Heston
from pricing_core.models.merton import WithNormalJumps


@dataclass(frozen=True, kw_only=True)
class Bates(WithNormalJumps, Heston):
    """Heston's diffusion with Merton's jumps:

    dS = (r - q - jump_intensity E[exp(J) - 1]) S dt + sqrt(v) S dW1 + (exp(J) - 1) S dN
    dv = (mean_reversion (long_variance - v) - variance_premium v) dt + vol_of_vol sqrt(v) dW2

    N counts `jump_intensity` jumps a year, and J is normal with `jump_mean` and `jump_volatility`.
    The characteristic function, the grid, the stepper and the coordinates follow from the parts.
    """

    family = "bates"
    scalable = verified = True
    time_dependent = False
