"""The shipped surrogates by name, and the method that prices with them wherever they reach."""

from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pricing_core import Array, Contract, InputError, Model, Quote
from pricing_core.contracts.payoffs import sign_of
from pricing_core.rules import Choice
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, if_positive, second_derivatives
from surrogate.prediction import contents
from surrogate.prediction.fitted import Surrogate
from surrogate.pricing.methods import BestPricer
from surrogate.shipped.symmetries import AsPut

FOLDER = Path(__file__).parent
BLACK_SCHOLES = "black_scholes_american"
NAMES = (BLACK_SCHOLES,)

_SECOND_ORDER = {
    "gamma": ("spot", "spot"),
    "vanna": ("spot", "volatility"),
    "volga": ("volatility", "volatility"),
}
_IN_A_QUOTE = ("price", "error_bound", "d_spot", "gamma")
_ABOVE_ZERO = 1e-10
"""Derivatives in a rate or a yield of 0 are taken here. At 0 itself a formula may divide 0 by 0."""


class AmericanSurrogate(Surrogate):
    """A surrogate of American puts. Given a model and a contract it prices calls too, and any pair
    that is in its box in some unit of time.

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
        return bool(np.isfinite(self.prices(self._option(model, contract)[:, None])[0]))

    def price(self, model: Any = None, contract: Any = None, /, **arguments: Any) -> Any:
        is_pair = isinstance(model, Model) and isinstance(contract, Contract)
        plain = is_pair and arguments.keys() <= {"outside", "workers"}
        quote = self.quote_of(model, contract) if plain else None
        return quote or super().price(model, contract, **arguments)

    def quote_of(self, model: Model, contract: Contract) -> Quote | None:
        """The pair's quote, or None if it is not covered."""
        own = self.greeks(self._option(model, contract)[:, None])
        price, bound, delta, gamma = (own[name].item() for name in _IN_A_QUOTE)
        quote = Quote(price=price, error=bound, error_kind="bound_99", delta=delta, gamma=gamma)
        return quote if np.isfinite(price) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return pretrained, (f"{self.box.model}_american",)

    def _option(self, model: Model, contract: Contract) -> Array:
        """The pair's inputs; NaN unless all else is as the study held it."""
        try:
            point = self.point_of(model, contract)
            point["sign"] = sign_of(point.pop("option"))
            inputs = np.array([point.pop(name) for name in self.as_put.inputs], float)
            if all((value or None) == (self.held[name] or None) for name, value in point.items()):
                return inputs
        except (InputError, TypeError):  # the second is a curve
            pass
        return np.full(len(self.as_put.inputs), np.nan)

    @cached_property
    def _value(self) -> Expression:
        return if_positive(self.as_put.margin, self.as_put.amount(self._candidate.price), np.nan)

    @cached_property
    def _prices(self) -> Program:
        return Program([self._value], self.as_put.inputs)

    @cached_property
    def _greeks(self) -> tuple[list[str], Program]:
        inputs = self.box.inputs
        pairs = {name: pair for name, pair in _SECOND_ORDER.items() if set(pair) <= set(inputs)}
        first, second = second_derivatives(self._value, inputs, list(pairs.values()))
        names = ["price", "error_bound", *(f"d_{name}" for name in inputs), *pairs]
        outputs = [self._value, self.as_put.amount(self._candidate.bound.at()), *first, *second]
        return names, Program(outputs, self.as_put.inputs)


def pretrained(name: str) -> AmericanSurrogate:
    """A surrogate that ships in the package: `"black_scholes_american"`."""
    return _loaded(Choice(NAMES).check("name", name))


@cache
def _loaded(name: str) -> AmericanSurrogate:
    return AmericanSurrogate(contents.read(FOLDER / f"{name}.nc"))


class Pretrained:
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
        name = f"{model.name}_american"
        if name in NAMES and (quote := pretrained(name).quote_of(model, contract)):
            return quote
        self.beyond = True
        return BestPricer(None).price(model, contract)
