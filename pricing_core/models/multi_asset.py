"""Several correlated assets, each lognormal or with a local volatility."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from pricing_core.about import About
from pricing_core.arrays import Array, Field
from pricing_core.curves import RATES, Rates, forward_rate
from pricing_core.errors import InputError
from pricing_core.models.base import SPOT, YIELD, Factor, Model
from pricing_core.models.black_scholes import ABOUT_VOLATILITY
from pricing_core.models.correlation import check_correlation
from pricing_core.models.diffusions import Lognormal
from pricing_core.models.local import Local, LogForward, SurfaceMultiplier
from pricing_core.models.local_volatility import ABOUT_SURFACE
from pricing_core.rules import CORRELATION, MONEY, VOLATILITY, Each, Optional
from pricing_core.surfaces import SURFACE, Surface

_MOST_ASSETS = 500
_VOLATILITIES = Each(Optional(VOLATILITY), shared=True)
_SURFACES = Optional(Each(SURFACE, shared=True))
_ABOUT_SURFACES = About(
    "one for each asset, in place of volatility", ABOUT_SURFACE.example, rare=True
)


@dataclass(frozen=True, kw_only=True)
class MultiAsset(Model):
    """dS_i = (r - q_i) S_i dt + volatility_i S_i dW_i, with dW_i dW_j = correlation_ij dt.

    One number for `volatility`, `dividend_yield` or `correlation` holds for every asset or pair.
    With a `surface` for each asset in place of `volatility`, each has its local volatility.
    """

    spot: Annotated[tuple[float, ...], Each(MONEY), SPOT]  # type: ignore[assignment]
    dividend_yield: Annotated[tuple[Rates, ...], Each(RATES, shared=True), YIELD] = 0.0  # type: ignore[assignment]
    volatility: Annotated[tuple[float, ...], _VOLATILITIES, ABOUT_VOLATILITY] = None  # type: ignore[assignment]
    correlation: Annotated[
        float | tuple[tuple[float, ...], ...],
        Each(Each(CORRELATION, shared=True), shared=True),
        About("one number for every pair, or a matrix", 0.5),
    ]
    surface: Annotated[tuple[Surface, ...] | None, _SURFACES, _ABOUT_SURFACES] = None

    dividends = ()
    family = "multi_asset"
    verified = True

    def validate(self) -> None:
        count = len(self.spot)
        if not 1 <= count <= _MOST_ASSETS:
            raise InputError(f"spot has {count} values; give from 1 to {_MOST_ASSETS} assets")
        listed = self.volatility if isinstance(self.volatility, tuple) else (self.volatility,)
        if None in listed and self.surface is None:
            raise InputError("MultiAsset needs a value for volatility for each asset, or a surface")
        if self.volatility is not None and self.surface is not None:
            raise InputError("volatility and surface are both given; keep one")
        for name in ("volatility" if self.surface is None else "surface", "dividend_yield"):
            values = getattr(self, name)
            if not isinstance(values, tuple):
                object.__setattr__(self, name, (values,) * count)
            elif len(values) != count:
                raise InputError(f"{name} has {len(values)} values; give {count}, one per spot")
        if isinstance(self.correlation, tuple):
            widths = [np.size(row) if np.ndim(row) else 0 for row in self.correlation]
            if widths != [count] * count:
                raise InputError(
                    f"correlation is {self.correlation}; give one number or a {count} x {count} "
                    "matrix"
                )
        check_correlation("correlation", self.correlation_matrix)

    @property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(Factor(f"spot_{i}", spot) for i, spot in enumerate(self.spot, 1))

    def drift(self, time: float, *spots: Array) -> tuple[Field, ...]:
        rate = self.discount_rate(time, *spots)
        yields = (forward_rate(q, time) for q in self.dividend_yield)
        return tuple((rate - q) * s for q, s in zip(yields, spots, strict=True))

    def diffusion(self, time: float, *spots: Array) -> tuple[Field, ...]:
        if self.surface:
            return tuple(m.root(time, s) * s for m, s in zip(self._multipliers, spots, strict=True))
        return tuple(sigma * s for sigma, s in zip(self.volatility, spots, strict=True))

    @property
    def correlation_matrix(self) -> Array:
        if isinstance(self.correlation, tuple):
            return np.array(self.correlation)
        return np.where(np.eye(len(self.spot), dtype=bool), 1.0, self.correlation)

    @property
    def standard_diffusion(self) -> Lognormal | Local:
        if self.surface:
            return Local(Lognormal((1.0,) * len(self.spot)), self._multipliers)
        return Lognormal(self.volatility)

    @property
    def time_dependent(self) -> bool:  # type: ignore[override]
        return bool(self.surface)

    @property
    def scalable(self) -> bool:  # type: ignore[override]
        return not any(surface.spot for surface in self.surface or ())

    @cached_property
    def _multipliers(self) -> tuple[SurfaceMultiplier, ...]:
        assets = zip(self.surface or (), self.spot, self.dividend_yield, strict=True)
        return tuple(
            SurfaceMultiplier(surface, LogForward.of(surface.spot or spot, self.rate, income))
            for surface, spot, income in assets
        )
