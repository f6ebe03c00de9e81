"""A surface that is given by its local volatility, as a fit to quotes is."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated

import numpy as np

from pricing_core.arrays import Array, Indices
from pricing_core.errors import InputError
from pricing_core.rules import Each, Number
from pricing_core.surfaces.base import Surface
from pricing_core.surfaces.ssvi import SSVI, nearest_ssvi

MOST_LOCAL_VOLATILITY = 20.0
_LOCAL_VOLATILITY = Number(0, MOST_LOCAL_VOLATILITY, above=True, percent=True)


@dataclass(frozen=True, kw_only=True)
class SplineSurface(Surface):
    """In each period, the local volatility is a quadratic spline in k = ln(spot / forward).

    The spline rounds off the polygon through that period's `knots` and `volatilities`, stays
    between the volatilities of neighbouring knots, and is level beyond the outermost. Prices are
    those of a diffusion, and so cannot hold arbitrage.
    """

    knots: Annotated[tuple[tuple[float, ...], ...], Each(Each(Number(-50, 50)))]
    volatilities: Annotated[tuple[tuple[float, ...], ...], Each(Each(_LOCAL_VOLATILITY))]

    name = "spline"

    def validate(self) -> None:
        super().validate()
        if not len(self.times) == len(self.knots) == len(self.volatilities):
            raise InputError(
                f"there are {len(self.times)} times, {len(self.knots)} lists of knots and "
                f"{len(self.volatilities)} of volatilities; give one of each for each time"
            )
        for number, (knots, values) in enumerate(zip(self.knots, self.volatilities, strict=True)):
            if not 0 < len(knots) == len(values) or any(b <= a for a, b in pairwise(knots)):
                raise InputError(
                    f"knots_{number + 1} has {len(knots)} knots for {len(values)} volatilities; "
                    "give one or more in rising order, each with its volatility"
                )

    @cached_property
    def has_smile(self) -> bool:
        return any(min(values) < max(values) for values in self.volatilities)

    @cached_property
    def central_variances(self) -> Array:
        pairs = zip(self.knots, self.volatilities, strict=True)
        return np.square([np.interp(0.0, knots, values) for knots, values in pairs])

    @cached_property
    def outline(self) -> SSVI:
        return nearest_ssvi(self, self.times)

    def local_variance(self, times: Array, logs: Array) -> Array:
        from pricing_core.surfaces.kernels import splines  # it brings in numba

        volatilities = splines(*self._padded, self.periods_of(times), logs)
        return np.square(volatilities, out=volatilities)

    @cached_property
    def _padded(self) -> tuple[Array, Array, Indices]:
        counts = np.array(list(map(len, self.knots)))
        knots, values = np.zeros((2, len(counts), counts.max()))
        for row, count in enumerate(counts):
            knots[row, :count], values[row, :count] = self.knots[row], self.volatilities[row]
        return knots, values, counts
