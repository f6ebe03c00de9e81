"""The surface of Gatheral and Jacquier 2014, "Arbitrage-free SVI volatility surfaces"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from pricing_core.arrays import Array
from pricing_core.errors import InputError
from pricing_core.rules import VOLATILITY, Each, Number
from pricing_core.surfaces.base import Surface

_SKEW = Number(-1, 1, hint="give a skew between -1 and 1")
_DECAY = Number(0, 0.5, hint="past 0.5 the short smiles have arbitrage, so give from 0 to 0.5")
_LEAST_TOTAL = 1e-100
_VOLATILITIES = (0.01, VOLATILITY.high)
_DISTANCES = np.arange(-4.0, 2.0, 0.5)


@dataclass(frozen=True, kw_only=True)
class SSVI(Surface):
    """The total implied variance is, at k = ln(strike / forward),

    w     = theta / 2 (1 + skew phi k + sqrt((phi k + skew)^2 + 1 - skew^2))
    phi   = curvature / (theta^decay (1 + theta)^(1 - decay))
    theta = the integral of forward_volatility^2, which is constant up to each of `times`

    With no curvature there is no smile, and it is a term structure of volatility.
    """

    forward_volatility: Annotated[tuple[float, ...], Each(VOLATILITY)]
    skew: Annotated[float, _SKEW] = 0.0
    curvature: Annotated[float, Number(0)] = 0.0
    decay: Annotated[float, _DECAY] = 0.5

    name = "ssvi"

    def validate(self) -> None:
        super().validate()
        if len(self.forward_volatility) != len(self.times):
            raise InputError(
                f"forward_volatility has {len(self.forward_volatility)} values for "
                f"{len(self.times)} times; give one for each"
            )
        if abs(self.skew) == 1:
            raise InputError(f"skew is {self.skew:g}; give a skew strictly between -1 and 1")
        if self.curvature > (most := most_curvature(self.skew)) * (1 + 1e-12):
            raise InputError(
                f"curvature is {self.curvature:g} and skew is {self.skew:g}, so the smiles may "
                "have butterfly arbitrage: curvature^2 (1 + |skew|) must be at most 4; give a "
                f"curvature of at most {math.floor(most * 1e4) / 1e4:g}"
            )

    @property
    def summary(self) -> str:
        shape = f"skew {self.skew:.4g}, curvature {self.curvature:.4g}, decay {self.decay:.4g}"
        return f"{super().summary}, with {shape}"

    @property
    def has_smile(self) -> bool:
        return self.curvature > 0

    @property
    def singularity(self) -> float:
        return self.decay if self.has_smile else 0.0

    @cached_property
    def central_variances(self) -> Array:
        return np.square(self.forward_volatility)

    @property
    def outline(self) -> "SSVI":
        return self

    def phi(self, theta: Array) -> Array:
        """How steep the smile is, where the total variance at the money is `theta`."""
        theta = np.maximum(theta, _LEAST_TOTAL)
        return np.asarray(self.curvature / (theta**self.decay * (1 + theta) ** (1 - self.decay)))

    def total_variance(self, logs: Array, times: Array) -> Array:
        theta, skew = self.central_total(times), self.skew
        x = self.phi(theta) * logs
        return np.asarray(theta / 2 * (1 + skew * x + np.sqrt((x + skew) ** 2 + 1 - skew**2)))

    def local_variance(self, times: Array, logs: Array) -> Array:
        from pricing_core.surfaces.kernels import ssvi_variances  # it brings in numba

        shape = self.skew, self.curvature, self.decay
        return ssvi_variances(times, logs, *self._accrual, self.central_variances, *shape)


def most_curvature(skew: float) -> float:
    """The greatest curvature that is sure to leave no butterfly arbitrage."""
    return 2 / math.sqrt(1 + abs(skew))


def nearest_ssvi(surface: Surface, times: Sequence[float]) -> SSVI:
    """The SSVI with those `times` whose implied volatilities are most like the surface's."""
    from scipy.optimize import least_squares

    logs, maturities, weights = _telling_points(surface, times)
    wanted = surface.implied_volatility(logs, maturities)

    def at(point: Array) -> SSVI:
        skew, share, decay, *volatilities = point.tolist()
        shape = {"skew": skew, "curvature": share * most_curvature(skew), "decay": decay}
        return SSVI(times=tuple(times), forward_volatility=volatilities, spot=surface.spot, **shape)

    def misses(point: Array) -> Array:
        return np.asarray(weights * (at(point).implied_volatility(logs, maturities) - wanted))

    levels = [(float(np.clip(np.median(wanted), *_VOLATILITIES)), *_VOLATILITIES)] * len(times)
    start, *bounds = np.transpose([(-0.4, -0.9, 0.9), (0.5, 0, 1), (0.4, 0, 0.5), *levels])
    return at(least_squares(misses, start, bounds=bounds).x)


def _telling_points(surface: Surface, times: Sequence[float]) -> tuple[Array, Array, Array]:
    """Where to compare two surfaces: ln(strike / forward), the maturity, and a weight like vega.

    They are at the thirds of each period, within a few standard deviations of the forward.
    """
    thirds = np.interp(np.arange(1, 3 * len(times) + 1) / 3, range(len(times) + 1), [0, *times])
    distances, maturities = (grid.ravel() for grid in np.meshgrid(_DISTANCES, thirds))
    logs = distances * np.sqrt(surface.central_total(maturities))
    return logs, maturities, np.sqrt(maturities) * np.exp(-((distances + 0.5) ** 2) / 8)
