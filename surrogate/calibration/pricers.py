"""The quotes' prices at a point of the search: by a method, or by a cheap stand-in for one."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from pricing_core import Array, Contract, InputError, Model, methods_for
from pricing_core.accuracy import collected_warnings
from pricing_core.formulas.method import Presorted
from pricing_core.market import Market
from surrogate.calibration.merging import on_forwards, rescaled
from surrogate.calibration.options import MarketData, Options, grouped
from surrogate.calibration.parameters import Space
from surrogate.calibration.volatilities import Quoted
from surrogate.pricing.methods import pricer_of

_BUMPS = {"formula": 1e-6, "finite_difference": 3e-3, "monte_carlo": 3e-3}
"""Of a coordinate, for its slope: well above the method's noise."""


class Priced(NamedTuple):
    """Prices with their errors, and why any is NaN or has missed its tolerance."""

    price: Array
    error: Array
    warnings: Sequence[str] = ()


class Pricer(Protocol):
    """`quoted` turns its prices into volatilities, and `noise` is how rough those may be."""

    @property
    def quoted(self) -> Quoted: ...
    @property
    def noise(self) -> float: ...

    def prices(self, point: Array) -> Priced:
        """NaN if the parameters do not fit together."""

    def slopes(self, point: Array, prices: Array) -> Array:
        """[quote, coordinate], given the prices there."""

    def of_rows(self, rows: Any) -> "Pricer": ...


def best_method(space: Space, options: Options) -> str:
    """The first that prices them all."""
    able = list(_BUMPS)
    for market, rows in options.by_market():
        hardest = options[rows[np.lexsort((options.maturity[rows], options.american[rows]))[-1:]]]
        longest = replace(hardest, maturity=options.maturity[rows].max(keepdims=True))
        found = methods_for(_example(space, market), longest.contracts()[0])
        able = [method for method in able if method in found]
    return able[0]


def _example(space: Space, market: MarketData) -> Model:
    faults = []
    for point in space.starts(50):
        try:
            return space.build(point, market)
        except InputError as fault:
            faults.append(fault)
    raise InputError(f"{faults[0]}; or give values that fit together with --start NAME=VALUE")


def _ignores_the_rates(space: Space) -> bool:
    """Whether the distribution of the spot over its forward is the same in any market."""
    models = [_example(space, MarketData(100.0, *rates)) for rates in ((0.01, 0.04), (0.07, 0.0))]
    if not models[0].has_characteristic_exponent or Market.of(models[0]).short_rate:
        return False
    u = np.array([0.7 - 0.5j, 3.0])
    first, second = (model.characteristic_exponent(u, 0.8) for model in models)
    return bool(np.array_equal(first, second))


@dataclass(frozen=True)
class ByMethod:
    """By `price_many`, in each market.

    Attributes:
        options: What is priced, which may stand in for the quotes' own options.
        tolerance: Of finite differences, in price. If there is none, they are within `precision`
            in the volatility of a usual quote, but never finer than by default.
    """

    space: Space
    quoted: Quoted
    options: Options
    method: str
    pool: Executor
    tolerance: float | None = None
    precision: float = 0.0

    @property
    def noise(self) -> float:
        return _BUMPS[self.method] ** 2

    def prices(self, point: Array) -> Priced:
        found, errors = np.full((2, len(self.options)), np.nan)
        warnings: list[str] = []

        def price(batch: tuple[MarketData, Any, Presorted]) -> None:
            market, rows, contracts = batch
            with collected_warnings() as misses:
                try:
                    model = self.space.build(point, market)
                    many = self._method(model, contracts[0], rows).price_many(model, contracts)
                    found[rows], errors[rows] = many["price"].values, many["error"].values
                    warnings.extend(misses)
                except InputError as fault:
                    warnings.insert(0, str(fault))

        each: Callable[..., Any] = map if self.method == "formula" else self.pool.map
        list(each(price, self._batches))
        factors = self._merged[1]
        return Priced(factors * found, factors * errors, warnings)

    def slopes(self, point: Array, prices: Array) -> Array:
        """Forward differences, or backward ones at a bound or where there is no model ahead."""
        found, (low, high) = np.zeros((len(prices), len(point))), self.space.bounds
        for k, unit in enumerate(np.eye(len(point))):
            size = min(_BUMPS[self.method], (high[k] - low[k]) / 2)
            for bump in (each for each in (size, -size) if low[k] <= point[k] + each <= high[k]):
                if np.isfinite(moved := self.prices(point + bump * unit).price).all():
                    found[:, k] = (moved - prices) / bump
                    break
        return found

    def of_rows(self, rows: Any) -> "ByMethod":
        return replace(self, quoted=self.quoted[rows], options=self.options[rows])

    def _method(self, model: Model, contract: Contract, rows: Any) -> Any:
        if self.method != "finite_difference":
            return pricer_of(self.method, {})
        from solvers import default_tolerance

        factors = self._merged[1][rows]
        enough = self.precision * float(np.median(self._vega[rows] / factors))
        looser = enough if enough > default_tolerance(model, contract) else None
        stated = self.tolerance and self.tolerance / float(factors.max())
        return pricer_of(self.method, {"tolerance": stated or looser})

    @cached_property
    def _merged(self) -> tuple[Options, Array]:
        """What is priced in place of the options, and the factors of those prices.

        A call of a method costs more than an option does, so markets are merged where they can be.
        """
        if not self.space.model.scalable or len(np.unique(self.options.market)) == 1:
            return self.options, np.ones(len(self.options))
        if self.method == "formula" and _ignores_the_rates(self.space):
            return rescaled(self.options, across_rates=True)
        return rescaled(self.options, across_rates=False)

    @cached_property
    def _vega(self) -> Array:
        return self.quoted.vega

    @cached_property
    def _batches(self) -> list[tuple[MarketData, Any, Presorted]]:
        """A solve is shared by one side of one expiry at most, so those may run side by side."""
        options = self._merged[0]
        apart = () if self.method == "formula" else (-options.maturity, options.sign)
        return [
            (options.markets[options.market[rows[0]]], rows, Presorted(options[rows].contracts()))
            for rows in grouped(options.market, *apart)
        ]


def as_europeans(solver: ByMethod) -> ByMethod | None:
    """The model's formula for Europeans on the same forwards, if it has one."""
    plain = on_forwards(solver.options)
    if best_method(solver.space, plain) != "formula":
        return None
    quoted = replace(solver.quoted, options=plain).as_european()
    return replace(solver, quoted=quoted, options=plain, method="formula")
