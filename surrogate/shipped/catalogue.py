"""The shipped surrogates by name, and the method that prices with them wherever they reach."""

import warnings
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pricing_core import Array, Contract, Model, Quote
from pricing_core.batches import PricesMany, QuoteTable
from pricing_core.plain_options import Pair, plain_options
from pricing_core.rules import Choice
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, if_positive, second_derivatives
from surrogate.prediction import contents
from surrogate.prediction.fitted import Surrogate
from surrogate.pricing.methods import BestPricer
from surrogate.shipped.symmetries import AsPut

FOLDER = Path(__file__).parent
BLACK_SCHOLES = "black_scholes_american"
FACTORS = {BLACK_SCHOLES: 1, "heston_american": 2}
"""The factors of each one's model."""
NAMES = tuple(FACTORS)

_SECOND_ORDER = {
    "gamma": ("spot", "spot"),
    "vanna": ("spot", "volatility"),
    "volga": ("volatility", "volatility"),
}
_ABOVE_ZERO = 1e-10
"""Derivatives in a rate or a yield of 0 are taken here. At 0 itself a formula may divide 0 by 0."""


class AmericanSurrogate(Surrogate):
    """A surrogate of American puts. Given a model and a contract it prices calls too, and any pair
    that is in its box in some unit of time. By default any other has an exact method.

    `prices` and `greeks` take a row for each of `as_put.inputs`, and give NaN outside the box.
    """

    @cached_property
    def as_put(self) -> AsPut:
        return AsPut(self.box)

    def prices(self, options: Array, workers: int | None = 1) -> Array:
        return np.asarray(self._prices(options, workers)[0])

    def greeks(self, options: Array, workers: int | None = 1) -> dict[str, Array]:
        """`price`, `error_bound`, `d_<input>`, `gamma`, and with a volatility `vanna`, `volga`."""
        names, program = self._greeks
        flows = np.isin(self.as_put.inputs, ("rate", "dividend_yield"))[:, None]
        values = program(np.where(flows & (options == 0), _ABOVE_ZERO, options), workers)
        values[:, np.isnan(values[0])] = np.nan
        return dict(zip(names, values, strict=True))

    def covers(self, model: Model, contract: Contract) -> bool:
        return bool(self.quotes_at_once({0: (model, contract)}))

    def prices_with_bounds(self, options: Array, workers: int | None = 1) -> Array:
        return np.asarray(self._bounded_prices(options, workers))

    def price(self, model: Any = None, contract: Any = None, /, **arguments: Any) -> Any:
        is_pair = isinstance(model, Model) and isinstance(contract, Contract)
        plain = is_pair and arguments.keys() <= {"outside", "workers"}
        quote = self.quotes_at_once({0: (model, contract)}).get(0) if plain else None
        if plain and not quote and "outside" not in arguments:
            quote = BestPricer(None).price(model, contract)
            note = f"a pair that {self._name} does not cover has an exact method, which is slower"
            warnings.warn(note, stacklevel=2)
        return quote or super().price(model, contract, **arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return pretrained, (self._name,)

    def _at_once(self, pairs: Mapping[int, Pair]) -> Iterator[QuoteTable]:
        options = plain_options(pairs)
        options = options[options["american"] & (options["factors"] == FACTORS[self._name])]
        if not len(options):
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            derived = {
                "volatility": np.sqrt(options["variance"]),
                "mean_reversion": options["reversion"],
                "long_variance": options["inflow"] / options["reversion"],
            }
        inputs = [derived[n] if n in derived else options[n] for n in self.as_put.inputs]
        table = self._quotes(np.array(inputs), 1)
        covered = np.isfinite(table[0])
        price, bound, delta, gamma = table[:, covered]
        places = options["place"][covered]
        yield QuoteTable(places, price, bound, delta, gamma, error_kind="bound_99")

    @property
    def _name(self) -> str:
        return f"{self.box.model}_american"

    @cached_property
    def _value(self) -> Expression:
        return if_positive(self.as_put.margin, self.as_put.amount(self._candidate.price), np.nan)

    @cached_property
    def _bound(self) -> Expression:
        return self.as_put.amount(self._candidate.bound.at())

    @cached_property
    def _bounded_prices(self) -> Program:
        return Program([self._value, self._bound], self.as_put.inputs)

    @cached_property
    def _quotes(self) -> Program:
        delta, gamma = second_derivatives(self._value, ["spot"], [("spot", "spot")])
        return Program([self._value, self._bound, *delta, *gamma], self.as_put.inputs)

    @cached_property
    def _prices(self) -> Program:
        return Program([self._value], self.as_put.inputs)

    @cached_property
    def _greeks(self) -> tuple[list[str], Program]:
        inputs = self.box.inputs
        pairs = {name: pair for name, pair in _SECOND_ORDER.items() if set(pair) <= set(inputs)}
        first, second = second_derivatives(self._value, inputs, list(pairs.values()))
        names = ["price", "error_bound", *(f"d_{name}" for name in inputs), *pairs]
        outputs = [self._value, self._bound, *first, *second]
        return names, Program(outputs, self.as_put.inputs)


def pretrained(name: str) -> AmericanSurrogate:
    """A surrogate that ships in the package: `"black_scholes_american"` or `"heston_american"`."""
    return _loaded(Choice(NAMES).check("name", name))


@cache
def _loaded(name: str) -> AmericanSurrogate:
    return AmericanSurrogate(contents.read(FOLDER / f"{name}.nc"))


class Pretrained(PricesMany):
    """Prices by a shipped surrogate. A pair that none covers has its best exact method.

    Attributes:
        beyond: Whether any pair so far has.
    """

    def __init__(self) -> None:
        self.beyond = False

    @property
    def notes(self) -> list[str]:
        note = "trades that no shipped surrogate covers have an exact method, as error_kind shows"
        return [note] * self.beyond

    def price(self, model: Model, contract: Contract) -> Quote:
        known = self.quotes_at_once({0: (model, contract)})
        self.beyond |= not known
        return known[0] if known else BestPricer(None).price(model, contract)

    def _at_once(self, pairs: Mapping[int, Pair]) -> Iterator[QuoteTable]:
        options, left = plain_options(pairs), dict(pairs)
        for name, factors in FACTORS.items():
            own = options["place"][options["american"] & (options["factors"] == factors)].tolist()
            for table in pretrained(name).tables({i: pairs[i] for i in own}) if own else ():
                for place in table.places.tolist():
                    del left[place]
                yield table
        self.beyond |= bool(left)
        yield from BestPricer(None).tables(left)
