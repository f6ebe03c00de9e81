"""A fitted surface, with its level, its skew and its curvature moved by tenor."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from pricing_core.arrays import Array
from pricing_core.errors import InputError
from pricing_core.rules import FUTURE, Each, Number
from pricing_core.surfaces.base import Surface, check_times
from pricing_core.surfaces.rule import SurfaceRule
from pricing_core.surfaces.spline import SplineSurface
from pricing_core.surfaces.ssvi import SSVI, nearest_ssvi

MOST_MOVE = 3.0
_Moves = Annotated[tuple[float, ...], Each(Number(-MOST_MOVE, MOST_MOVE))]
_BASE = SurfaceRule({cls.name: cls for cls in (SplineSurface, SSVI)})
HEAD_START = 0.1


@dataclass(frozen=True, kw_only=True)
class MovedSurface(Surface):
    """Up to each of `tenors`, the local volatility of `base` is multiplied by

    exp(level + skew z + curvature z^2),   z = k / sqrt(k^2 + 4 theta(t + 0.1))

    where theta is the base's total variance at the forward. With no moves it is `base`. With any it
    is still a diffusion, and so cannot hold arbitrage. Its `times` follow from the rest.
    """

    times: Annotated[tuple[float, ...], Each(FUTURE)] = ()
    tenors: Annotated[tuple[float, ...], Each(FUTURE)]
    level: _Moves
    skew: _Moves
    curvature: _Moves
    base: Annotated[Surface, _BASE]

    name = "moved"

    def validate(self) -> None:
        check_times("tenors", self.tenors)
        for name in ("level", "skew", "curvature"):
            if (count := len(getattr(self, name))) != len(self.tenors):
                raise InputError(
                    f"{name} has {count} values for {len(self.tenors)} tenors; give one for each"
                )
        object.__setattr__(self, "times", tuple(sorted({*self.base.times, *self.tenors})))

    @cached_property
    def outline(self) -> SSVI:
        """The SSVI nearest to the base, with the levels moved and nothing else."""
        unmoved = nearest_ssvi(self.base, self.tenors)
        volatilities = unmoved.forward_volatility * np.exp(self.level)
        return replace(unmoved, forward_volatility=tuple(volatilities), spot=self.spot)

    @property
    def summary(self) -> str:
        return f"{self.base.summary}, moved at {len(self.tenors)} tenors"

    @property
    def has_smile(self) -> bool:
        return self.base.has_smile or any((*self.skew, *self.curvature))

    @property
    def singularity(self) -> float:
        return self.base.singularity

    @cached_property
    def central_variances(self) -> Array:
        ends = np.array(self.times)
        unmoved = self.base.central_variances[self.base.periods_of(ends)]
        return np.asarray(unmoved * np.exp(2 * self._moves(ends)[0, :, 0]))

    def local_variance(self, times: Array, logs: Array) -> Array:
        level, skew, curvature = self._moves(times)
        z = logs / np.sqrt(
            logs**2 + 4 * self.base.central_total(times + HEAD_START)[:, None] + 1e-12
        )
        factors = np.exp(2 * (level + z * (skew + z * curvature)))
        return np.asarray(self.base.local_variance(times, logs) * factors)

    def as_table(self) -> dict[str, Any]:
        table = super().as_table() | {"base": self.base.as_table()}
        return {key: value for key, value in table.items() if key != "times"}

    def _moves(self, times: Array) -> Array:
        """The three moves at each time, as [move, time, 1]."""
        moves = np.array([self.level, self.skew, self.curvature])
        return np.asarray(moves[:, np.searchsorted(self.tenors[:-1], times), None])
