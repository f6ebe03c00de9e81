"""The quotes' prices at a point of the search, and their Jacobian: by a method or a surrogate.

Each pricer has `quoted`, which turns its prices into volatilities, and `noise`, which is how rough
those may be. Where the parameters make no model, the prices are NaN.
"""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any, Self

import numpy as np

from pricing_core import Array, Contract, Curve, InputError, Model, Pricer
from pricing_core.arrays import Indices, Mask
from pricing_core.formulas.method import Presorted
from pricing_core.market import Market
from surrogate.calibration.parameters import Transform, model_parameters
from surrogate.calibration.vanillas import MarketData, Vanillas, grouped
from surrogate.calibration.volatilities import Quoted
from surrogate.prediction.fitted import Surrogate
from surrogate.pricing.labelling import BatchLabels, price_many
from surrogate.pricing.methods import METHODS, Pair, best_method, pricer_of
from surrogate.shipped.by_name import ByName
from surrogate.studies import templates

_FORMULA_BUMP, _SOLVER_BUMP = 1e-6, 3e-3
"""These move a coordinate, for its derivative, by well over what the method's noise could hide."""


@dataclass(frozen=True)
class MethodPricer:
    """Prices the quotes by a method's `price_many`, in each market.

    Attributes:
        tolerance: Of a solver, in price. If there is none, finite differences are within
            `precision` in the volatility of a usual quote, but never finer than by default.
    """

    transform: Transform
    quoted: Quoted
    method: str
    pool: Executor
    tolerance: float | None = None
    precision: float = 0.0

    @classmethod
    def of(
        cls, transform: Transform, quoted: Quoted, pool: Executor, tolerance: float | None = None
    ) -> Self:
        """The pricer of the best method that prices all the quotes."""
        method = best_method(*_hardest(transform, quoted.options))
        return cls(transform, quoted, method, pool, tolerance)

    def as_europeans(self) -> Self | None:
        """The model's formula for Europeans on the same forwards, if it has one."""
        plain = self.of(self.transform, self.quoted.as_europeans(), self.pool)
        return plain if plain.method == "formula" else None

    def of_rows(self, rows: Mask) -> Self:
        return replace(self, quoted=self.quoted[rows])

    @property
    def noise(self) -> float:
        return self._bump**2

    def prices(self, point: Array) -> BatchLabels:
        def price(market: MarketData, rows: Indices, contracts: Presorted) -> BatchLabels:
            return price_many(partial(self._prepare, point, market, contracts[0], rows), contracts)

        over: Callable[..., Any] = map if self.method == "formula" else self.pool.map
        markets, batches, contracts = zip(*self._batches, strict=True)
        (prices, errors), failures, warnings = np.empty((2, len(self.quoted))), [], []
        for rows, labels in zip(batches, over(price, markets, batches, contracts), strict=True):
            prices[rows], errors[rows] = labels.prices, labels.errors
            failures += labels.failures
            warnings += labels.warnings
        factors = self._merged[1]
        return BatchLabels(factors * prices, factors * errors, failures, warnings)

    def jacobian(self, point: Array, prices: Array) -> Array:
        """[quote, coordinate] by forward differences; backward where no model or room is ahead."""
        jacobian, (low, high) = np.zeros((len(prices), len(point))), self.transform.bounds
        for k, unit in enumerate(np.eye(len(point))):
            size = min(self._bump, (high[k] - low[k]) / 2)
            for bump in (step for step in (size, -size) if low[k] <= point[k] + step <= high[k]):
                if np.isfinite(moved := self.prices(point + bump * unit).prices).all():
                    jacobian[:, k] = (moved - prices) / bump
                    break
        return jacobian

    @property
    def _bump(self) -> float:
        return _FORMULA_BUMP if self.method == "formula" else _SOLVER_BUMP

    def _prepare(
        self, point: Array, market: MarketData, contract: Contract, rows: Indices
    ) -> tuple[Pricer, Model]:
        model = self.transform.build(point, market)
        if "tolerance" not in METHODS[self.method].options:
            return pricer_of(self.method, {}), model
        from solvers import default_tolerance

        factors = self._merged[1][rows]
        enough = self.precision * float(np.median(self._vega[rows] / factors))
        looser = enough if enough > default_tolerance(model, contract) else None
        stated = self.tolerance and self.tolerance / float(factors.max())
        return pricer_of(self.method, {"tolerance": stated or looser}), model

    @cached_property
    def _merged(self) -> tuple[Vanillas, Array]:
        """What is priced in place of the options, and the factors of those prices.

        A call of a method costs more than an option does, so markets are merged where they can be.
        """
        options = self.quoted.options
        if not self.transform.model.scalable or len(np.unique(options.market)) == 1:
            return options, np.ones(len(options))
        return options.rescaled(self.method == "formula" and _ignores_rates(self.transform))

    @cached_property
    def _vega(self) -> Array:
        return self.quoted.vega

    @cached_property
    def _batches(self) -> list[tuple[MarketData, Indices, Presorted]]:
        """A solve is shared by one side of one expiry at most, so those may run side by side."""
        options = self._merged[0]
        apart = () if self.method == "formula" else (-options.maturity, options.sign)
        return [
            (options.markets[options.market[rows[0]]], rows, Presorted(options[rows].contracts()))
            for rows in grouped(options.market, *apart)
        ]


def _hardest(transform: Transform, options: Vanillas) -> Iterator[Pair]:
    """In each market, the longest option of each side and style, under examples of the model."""
    for market, rows in options.by_market():
        some = options[rows]
        longest = [kind[some.maturity[kind].argmax()] for kind in grouped(some.sign, some.american)]
        yield from product(transform.examples(market), some[np.array(longest)].contracts())


def _ignores_rates(transform: Transform) -> bool:
    """Whether the distribution of the spot over its forward is the same in any market."""
    models = [
        transform.examples(MarketData(100.0, r, q))[0] for r, q in ((0.01, 0.04), (0.07, 0.0))
    ]
    if not models[0].has_characteristic_exponent or Market.of(models[0]).short_rate:
        return False
    u = np.array([0.7 - 0.5j, 3.0])
    first, second = (model.characteristic_exponent(u, 0.8) for model in models)
    return bool(np.array_equal(first, second))


@dataclass(frozen=True)
class SurrogatePricer:
    """Prices the quotes by a surrogate, whose Jacobian is exact.

    `columns` has the inputs that differ between the quotes, and `shared` the others.
    """

    transform: Transform
    quoted: Quoted
    fitted: Surrogate | ByName
    columns: Mapping[str, Any]
    shared: Mapping[str, Any]

    noise = 1e-7

    @classmethod
    def of(cls, transform: Transform, quoted: Quoted, fitted: Surrogate | ByName) -> Self:
        """A surrogate of constant rates gets each option's own zero rate and yield."""
        options, parameters = quoted.options, model_parameters(transform.model)
        numbers = ("strike", "maturity", "spot", "rate", "dividend_yield")
        columns = {
            "option": np.where(options.sign > 0, "call", "put"),
            "exercise": np.where(options.american, "american", "european"),
        } | {name: getattr(options, name) for name in numbers}
        shared = {name: p.default for name, p in parameters.items() if not p.required}
        for name, value in _schedules(fitted, options).items():
            shared[name] = value.as_table() if isinstance(value, Curve) else value
            columns.pop(name, None)
        return cls(transform.within(fitted.domain), quoted, fitted, columns, shared)

    @classmethod
    def shipped(cls, transform: Transform, quoted: Quoted) -> Self | None:
        """The pricer of a shipped surrogate, if there is one that covers most of the quotes."""
        options = quoted.options
        if options.has_dividends.any() or not (options.american.any() and transform.free):
            return None
        with suppress(InputError):  # the bounds of a parameter may lie outside its box
            if fitted := ByName.under(transform.model.name):
                pricer = cls.of(transform, quoted, fitted.for_a_search())
                return pricer if np.mean(pricer.faults() == "") > 0.5 else None
        return None

    def of_rows(self, rows: Mask) -> Self:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, quoted=self.quoted[rows], columns=columns)

    def faults(self) -> Any:
        """For each quote, why the surrogate does not cover it, or an empty string."""
        return self.fitted.faults(**self._inputs(self.transform.starts(1)[0]))

    def prices(self, point: Array) -> BatchLabels:
        inputs = self._inputs(point)
        return BatchLabels(*self.fitted.price_with_bound(outside="nan", workers=1, **inputs))

    def jacobian(self, point: Array, prices: Array) -> Array:
        prediction = self.fitted.predict(outside="nan", workers=1, **self._inputs(point))
        columns = [
            np.asarray(prediction[f"d_{parameter.name}"]) for parameter in self.transform.free
        ]
        return np.asarray(
            np.reshape(columns, (-1, len(prices))).T * self.transform.derivatives(point)
        )

    def _inputs(self, point: Array) -> dict[str, Any]:
        return {**self.shared, **self.transform.values(point), **self.columns}


def _schedules(fitted: Surrogate | ByName, options: Vanillas) -> dict[str, Any]:
    """The curves and dividends that the surrogate takes whole, if there is one market to give."""
    wanted = {name for name in MarketData._fields if templates.pairs_of(fitted.held.get(name))}
    if "dividends" in wanted:
        wanted |= {"spot", "dividend_yield"}
    markets = [market for market, _ in options.by_market()]
    if wanted and len(markets) > 1:
        raise InputError(
            "the surrogate has a curve or dividends, and the quotes differ in spot or rates; give "
            "all of them one market, or leave out --with"
        )
    return {name: getattr(markets[0], name) for name in wanted}
