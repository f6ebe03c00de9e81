"""Several correlated lognormal assets."""

from dataclasses import dataclass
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
from pricing_core.rules import CORRELATION, MONEY, VOLATILITY, Each

_MOST_ASSETS = 500


@dataclass(frozen=True, kw_only=True)
class MultiAsset(Model):
    """dS_i = (r - q_i) S_i dt + volatility_i S_i dW_i, with dW_i dW_j = correlation_ij dt.

    One number for `volatility`, `dividend_yield` or `correlation` holds for every asset or pair.
    """

    spot: Annotated[tuple[float, ...], Each(MONEY), SPOT]  # type: ignore[assignment]
    dividend_yield: Annotated[tuple[Rates, ...], Each(RATES, shared=True), YIELD] = 0.0  # type: ignore[assignment]
    volatility: Annotated[tuple[float, ...], Each(VOLATILITY, shared=True), ABOUT_VOLATILITY]
    correlation: Annotated[
        float | tuple[tuple[float, ...], ...],
        Each(Each(CORRELATION, shared=True), shared=True),
        About("one number for every pair, or a matrix", 0.5),
    ]

    dividends = ()
    family = "multi_asset"
    scalable = verified = True
    time_dependent = False

    def validate(self) -> None:
        count = len(self.spot)
        if not 1 <= count <= _MOST_ASSETS:
            raise InputError(f"spot has {count} values; give from 1 to {_MOST_ASSETS} assets")
        for name in ("volatility", "dividend_yield"):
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
        return tuple(sigma * s for sigma, s in zip(self.volatility, spots, strict=True))

    @property
    def correlation_matrix(self) -> Array:
        if isinstance(self.correlation, tuple):
            return np.array(self.correlation)
        return np.where(np.eye(len(self.spot), dtype=bool), 1.0, self.correlation)

    @property
    def standard_diffusion(self) -> Lognormal:
        return Lognormal(self.volatility)
