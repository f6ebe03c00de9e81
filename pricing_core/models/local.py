"""The standard diffusion whose spots' variances depend on time and on their own levels."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from pkgutil import resolve_name
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.curves import Curve, Rates, accrued
from pricing_core.dates import SAME_TIME
from pricing_core.models.diffusions import Lognormal, SquareRootVariance
from pricing_core.models.dividends import Dividends
from pricing_core.surfaces import Surface

Drops: TypeAlias = tuple[tuple[float, float], ...]
"""The date of each cash dividend, with the forward before it over the forward after it."""

_FOR_EVER = 1e4
_TINY = 1e-100
_LEAST_LEFT = 1e-3
"""Where dividends would take more of the spot than this leaves, the smile is centred on it."""
_FORWARD_EQUATION = "solvers.forward.leverage:conditional_variances"
"""It is found by name, so that importing this package imports no engine."""


class LogForward(NamedTuple):
    """The log of an asset's forward: straight between `times`, with a drop at each dividend."""

    times: Array
    logs: Array
    drops: Drops

    @classmethod
    def of(cls, spot: float, rate: Rates, income: Rates, dividends: Dividends = ()) -> Self:
        spot, cash = max(spot, _TINY), dict[float, float]()
        for date, amount in dividends:
            cash[date] = cash.get(date, 0.0) + amount
        pillars = (time for c in (rate, income) if isinstance(c, Curve) for time in c.times)
        points, drops, left = [], [], spot
        for time in sorted({0.0, *pillars, *cash, _FOR_EVER}):
            growth = accrued(rate, time) - accrued(income, time)
            if cash.get(time):
                before, left = left, max(left - cash[time] * math.exp(-growth), _LEAST_LEFT * spot)
                points += [(time * (1 - SAME_TIME), math.log(before) + growth)] * bool(time)
                drops += [(time, before / left)] * bool(time)
            points.append((time, math.log(left) + growth))
        times, logs = np.array(sorted(points)).T.copy()
        return cls(times, logs, tuple(drops))

    def __call__(self, times: Field) -> Array:
        return np.asarray(np.interp(times, self.times, self.logs))


@dataclass(frozen=True, eq=False)
class SurfaceMultiplier:
    """The surface's local variance, at the log of the spot over its forward.

    Attributes:
        variance: If the spot has a random variance as well, the local variance is divided by the
            mean of that given the spot, which makes it the square of the leverage. Gyongy 1986,
            "Mimicking the one-dimensional marginal distributions of processes having an Ito
            differential".
    """

    surface: Surface
    forward: LogForward
    variance: SquareRootVariance | None = None

    def __call__(self, times: Array, log_spots: Array) -> Array:
        """The multiplier as [time, point], at logs that are [point] or in that shape."""
        logs = log_spots - self.forward(times)[:, None]
        multipliers = self.surface.local_variance(times, logs)
        if self.variance:
            terms = self.variance, self.surface, self.forward.drops
            multipliers /= _conditional_variances()(*terms, times, logs)
        return multipliers

    def over(self, edges: Array, log_spots: Array) -> Array:
        """The same as [step, point], for the steps between `edges`."""
        return self(self.surface.typical_times(edges), log_spots)

    def root(self, time: float, spot: Field) -> Array:
        """What the spot's diffusion is multiplied by, in the shape of `spot`."""
        multipliers = self(np.array([time], float), log_of(np.ravel(spot)))
        return np.asarray(np.sqrt(multipliers).reshape(np.shape(spot)))

    @property
    def follows_spot(self) -> bool:
        """Whether it would be another function if today's spot were another."""
        return self.surface.spot is None and (self.surface.has_smile or bool(self.variance))


class Local(NamedTuple):
    """`base`, with each spot's variance multiplied by one of `multipliers`."""

    base: Lognormal | SquareRootVariance
    multipliers: tuple[SurfaceMultiplier, ...]

    @property
    def moving_smiles(self) -> tuple[int, ...]:
        """The assets whose multipliers follow today's spot."""
        return tuple([asset for asset, each in enumerate(self.multipliers) if each.follows_spot])

    def breakpoints(self, until: float) -> tuple[float, ...]:
        """The times before `until` at which a multiplier may jump."""
        return tuple(sorted({t for m in self.multipliers for t in m.surface.breakpoints(until)}))


def surfaces_after(model: Any, cash: float) -> dict[str, Surface]:
    """The model's surfaces that have a spot of their own, once dividends have lowered it."""
    surfaces = ((name, getattr(model, name)) for name in model.parameters())
    return {
        name: replace(surface, spot=max(surface.spot - cash, _LEAST_LEFT * surface.spot))
        for name, surface in surfaces
        if isinstance(surface, Surface) and surface.spot
    }


def log_of(spots: Array) -> Array:
    """Logs that are finite at a spot of 0, where nothing moves whatever the volatility."""
    return np.log(np.maximum(spots, _TINY))


@lru_cache(1)
def _conditional_variances() -> Any:
    return resolve_name(_FORWARD_EQUATION)
