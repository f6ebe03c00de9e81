"""What a fitted surface's outline leaves out: its moves, and its own volatility at the spot."""

from dataclasses import dataclass

import numpy as np

from pricing_core import MovedSurface, Surface
from surrogate.expressions.graph import Expression, asinh, exp, maximum, sqrt, total

_NEAR, _REACH, _KNOTS = 0.04, 0.9, 21
_HORIZONS = (0.02, 0.15)


@dataclass(frozen=True)
class Tilt:
    """The factor by which a `MovedSurface`'s skew and curvature move its implied volatilities.

    It is their move of the local volatility halfway to the strike, where a path spends its time.

    Attributes:
        width: The square of the distance in the log of the spot at which they level off.
        spread: The mean variance of a path about the straight line to its strike.
    """

    skew: Expression
    curvature: Expression
    width: Expression
    spread: Expression

    def factor(self, k: Expression) -> Expression:
        reach = self._reach(k)
        return exp(self.skew * (k / 2) / sqrt(reach) + self.curvature * (1 - self.width / reach))

    def log_slope(self, k: Expression) -> Expression:
        """The derivative of the log of `factor`."""
        reach = self._reach(k)
        by_skew = self.skew * (self.width + self.spread) / sqrt(reach)
        return (by_skew + self.curvature * self.width * k / reach) / (2 * reach)

    def _reach(self, k: Expression) -> Expression:
        return (k / 2) ** 2 + (self.width + self.spread)


def at_the_spot(surface: Surface, moved: Expression) -> dict[str, Expression]:
    """Coordinates of a spot that is `moved` from the surface's own, in the log.

    A fitted local volatility has bumps that no outline follows, and the first days turn on them.
    """
    base = surface.base if isinstance(surface, MovedSurface) else surface
    place = asinh(moved / _NEAR)
    places = np.linspace(-1, 1, _KNOTS) * np.arcsinh(_REACH / _NEAR)
    coordinates = {"log_spot_move": place}
    for number, horizon in enumerate(_HORIZONS, 1):
        times = np.linspace(0, horizon, 9)[1:, None]
        volatilities = base.local_volatility(_NEAR * np.sinh(places), times)
        logs = np.log(np.square(volatilities).mean(axis=0) + 1e-8) / 2
        bends = np.diff(np.diff(logs) / np.diff(places), prepend=0, append=0)
        pairs = zip(places.tolist(), bends.tolist(), strict=True)
        coordinates[f"local_volatility_{number}"] = total(
            bend * maximum(place - knot, 0) for knot, bend in pairs
        )
    return coordinates
