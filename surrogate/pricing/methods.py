"""The ways to an exact price: their names, the choice among them, and their settings."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, NamedTuple

from pricing_core import Contract, InputError, Model, Pricer, Quote, Surface, methods_for, support
from pricing_core.batches import PricesMany, QuoteTable
from pricing_core.errors import unknown_name
from pricing_core.models import Local
from pricing_core.plain_options import Pair as Pair
from pricing_core.plain_options import plain_options


class Method(NamedTuple):
    """What a source of prices is called, and what a user may set of it in a job on a table.

    Attributes:
        short: Its name in `--method`, and the prefix of its columns and variables.
        heading: Its name above a column.
    """

    short: str
    heading: str
    options: tuple[str, ...] = ()


METHODS = {
    "formula": Method("formula", "Formula"),
    "finite_difference": Method("fd", "Finite differences", ("tolerance", "scheme")),
    "monte_carlo": Method("mc", "Monte Carlo", ("paths", "steps", "seed", "scheme")),
    "binomial": Method("binomial", "Binomial tree"),
    "integral": Method("integral", "Integral equation", ("tolerance",)),
    "function": Method("function", "Your pricer"),
    "surrogate": Method("surrogate", "Surrogate"),
}
ENGINES = tuple(support.METHODS)
"""The methods that the package has a class for."""

TRAINING_METHODS: dict[str, tuple[str, ...]] = {name: (name,) for name in (*ENGINES, "function")}
"""For each value of `train_on`, whose prices are learned from. The first is the one trusted."""
TRAINING_METHODS["both"] = ("finite_difference", "monte_carlo")

_CHEAPEST_FIRST = ("formula", "integral", "finite_difference", "monte_carlo")
_IN_BATCHES: dict[str, dict[str, Any]] = {
    "monte_carlo": {"workers": 1},
    "finite_difference": {"settle_greeks": False},
}
_FEWEST_PATHS, _MOST_PATHS = 2**13, 2**17
_ERROR_OF_THE_FEWEST_PATHS = 2e-4
"""This is a rough share of the contract's size."""


def best_method(*pairs: Pair) -> str:
    """The method that prices all these pairs at the least cost for its accuracy.

    If none does, it is Monte Carlo, whose refusal then says why.
    """
    able = [set(methods_for(*pair)) - _without_greeks(pair[0]) for pair in pairs]
    return next((m for m in _CHEAPEST_FIRST if all(m in own for own in able)), "monte_carlo")


def _without_greeks(model: Model) -> set[str]:
    """The formula of a smile that stays put holds at one spot alone."""
    surface = getattr(model, "surface", None)
    return {"formula"} if isinstance(surface, Surface) and surface.spot else set()


def engine(method: str) -> Any:
    """The class of a method, which is imported only now."""
    return resolve_name(support.METHODS[method].path)


def pricer_of(method: str, settings: Mapping[str, Any]) -> Pricer:
    """The method as one of many prices needs it: on one thread, and with no refining for Greeks."""
    pricer: Pricer = engine(method)(**{**_IN_BATCHES.get(method, {}), **settings})
    return pricer


def method_called(name: str, settings: Mapping[str, Any], *others: str) -> Pricer:
    """The method of that name or short name, in any spelling. A refusal offers the `others` too."""
    letters = "".join(filter(str.isalnum, name.casefold()))
    for method in ENGINES:
        short, _, options = METHODS[method]
        if letters in (short, method.replace("_", "")):
            refuse_others(settings, options, f"--method {short}")
            return pricer_of(method, settings)
    raise unknown_name("method", name, [*(METHODS[m].short for m in ENGINES), *others])


def refuse_others(settings: Iterable[str], options: tuple[str, ...], choice: str) -> None:
    for name in settings:
        if name not in options:
            raise InputError(f"--{name} has no effect with {choice}; leave it out")


def usual_tolerance(model: Model, contract: Contract) -> float:
    """The error that a price by the best method is within, when it is not pressed."""
    from solvers import default_tolerance

    if best_method((model, contract)) == "monte_carlo":
        return _ERROR_OF_THE_FEWEST_PATHS * contract.size(model)
    return default_tolerance(model, contract)


class ByChoice(PricesMany):
    """Hands each pair to a method that is chosen for it. Those that share one go together."""

    @abstractmethod
    def chosen(self, model: Model, contract: Contract) -> PricesMany: ...

    def price(self, model: Model, contract: Contract) -> Quote:
        return self.chosen(model, contract).price(model, contract)

    def _at_once(self, pairs: Mapping[int, Pair]) -> Iterator[QuoteTable]:
        shares: dict[PricesMany, dict[int, Pair]] = defaultdict(dict)
        for place in plain_options(pairs)["place"].tolist():
            with suppress(InputError):
                shares[self.chosen(*pairs[place])][place] = pairs[place]
        for method, own in shares.items():
            yield from method.tables(own)


@dataclass(frozen=True)
class BestPricer(ByChoice):
    """Prices each pair by its best method, to about `tolerance`, or else its usual one.

    Monte Carlo walks the same paths each time, so that most of its noise cancels in a difference.

    Attributes:
        greeks: Whether to find delta and gamma where they take further work, as by Monte Carlo.
    """

    tolerance: float | None
    greeks: bool = False

    def chosen(self, model: Model, contract: Contract) -> Any:
        method = best_method((model, contract))
        settings: dict[str, Any] = {}
        if "tolerance" in METHODS[method].options:
            settings = {"tolerance": self.tolerance}
            local = model.standard_diffusion
            if self.greeks and isinstance(local, Local) and local.moving_smiles:
                settings["settle_greeks"] = True
        elif method == "monte_carlo":
            usual = usual_tolerance(model, contract)
            wanted = _FEWEST_PATHS * (usual / (self.tolerance or usual)) ** 1.5
            paths = 2 ** round(math.log2(min(max(wanted, _FEWEST_PATHS), _MOST_PATHS)))
            settings = {"paths": paths, "sobol": True, "greeks": self.greeks}
        return pricer_of(method, settings)
