"""`price_many`: the quotes of many contracts, under one model or many, as one xarray Dataset."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pricing_core.accuracy import collected_warnings, warn_of_accuracy
from pricing_core.arrays import Array, Indices, Rows
from pricing_core.contracts import Contract
from pricing_core.errors import InputError, shown
from pricing_core.models import Model
from pricing_core.plain_options import Pair, may_be_plain
from pricing_core.quote import ErrorKind, Quote
from pricing_core.rules import is_list
from pricing_core.support import require

if TYPE_CHECKING:
    from xarray import Dataset

_STATISTICS = ("delta_error", "gamma_error")
_PAIRS_AT_ONCE = 1024
"""A longer list is taken in parts, so that memory does not grow with it."""


@dataclass(frozen=True)
class QuoteTable:
    """The quotes of the pairs at some `places`, as a column for each field and statistic."""

    places: Indices
    price: Array
    error: Array
    delta: Array
    gamma: Array
    statistics: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    error_kind: ErrorKind = "estimate"

    @property
    def columns(self) -> dict[str, Array]:
        return {"price": self.price, "error": self.error, "delta": self.delta, "gamma": self.gamma}

    def items(self) -> Iterator[tuple[int, Quote]]:
        lists = {name: column.tolist() for name, column in self.columns.items()}
        for row, place in enumerate(self.places.tolist()):
            numbers = {name: values[row] for name, values in lists.items()}
            own = {name: values[row] for name, values in self.statistics.items()}
            yield place, Quote(**numbers, error_kind=self.error_kind, statistics=own)


class PricesMany(ABC):
    """A method that has `price`, and so `price_many`. It may know how to share work between rows.

    Attributes:
        method: Its name in `methods_for`, if it is one of those.
    """

    method: ClassVar[str | None] = None

    @abstractmethod
    def price(self, model: Model, contract: Contract, /) -> Quote: ...

    def price_many(
        self,
        model: Model | Iterable[Model] | None = None,
        contracts: Iterable[Contract] | Contract | None = None,
        *,
        models: Model | Iterable[Model] | None = None,
    ) -> "Dataset":
        """`price`, `error`, `delta` and `gamma` over `contract`, each to the same tolerances.

        Give one model and a list of contracts, or a list of `models` with a contract for each or
        one for all. Under one model, contracts may share a solve. Under a list each row stands
        alone: its price does not depend on the others, and if it fails it is NaN, with a warning.
        """
        if model is not None and models is not None:
            raise InputError("model and models are two names of one argument; give only one")
        given: Any = models if model is None else model
        if isinstance(given, Model) and is_list(contracts):
            listed = contracts if isinstance(contracts, Sequence) else list(contracts)  # type: ignore[arg-type]
            return self._under_one_model(given, listed).dataset()
        return self._under_many_models(_paired(given, contracts)).dataset()

    def quotes_at_once(self, pairs: Mapping[int, Pair]) -> dict[int, Quote]:
        """The quotes of those pairs that are quicker to price together, by their places.

        None that would fail or warn is among them: `price` is to say what is wrong with it.
        """
        return {place: quote for table in self.tables(pairs) for place, quote in table.items()}

    def tables(self, pairs: Mapping[int, Pair]) -> Iterable[QuoteTable]:
        """The same quotes, as tables."""
        checked: dict[int, Pair] = {}
        for place, (model, contract) in pairs.items():
            with suppress(Exception), collected_warnings() as warnings:
                if may_be_plain(model, contract):  # checking any other would be done twice
                    priced = self._require(model, contract)
                    checked |= {} if warnings else {place: (priced, contract)}
        return self._at_once(checked)

    def _at_once(self, pairs: Mapping[int, Pair]) -> Iterable[QuoteTable]:
        """The `tables` of pairs that are known to be supported."""
        return ()

    def _require(self, model: Model, *contracts: Contract) -> Model:
        return require(self.method, model, *contracts) if self.method else model

    def _batch(self, assets: int, count: int) -> "Batch":
        return Batch(assets, count)

    def _under_one_model(self, model: Model, contracts: Sequence[Contract]) -> "Batch":
        model = self._require(model, *contracts)
        batch = self._batch(len(model.spots), len(contracts))
        for row in self._fill(batch, enumerate((model, each) for each in contracts)):
            batch.put(row, self.price(model, contracts[row]))
        return batch

    def _under_many_models(self, pairs: list[Pair]) -> "Batch":
        for row, (model, contract) in enumerate(pairs):
            try:
                pairs[row] = self._require(model, contract), contract
            except InputError as fault:
                raise type(fault)(f"pair {row}: {fault}") from None
        assets = {len(model.spots) for model, _ in pairs if isinstance(model.spot, tuple)}
        batch = self._batch(max(assets, default=1), len(pairs))
        for row in self._fill(batch, enumerate(pairs)):
            if quote := self._alone(row, *pairs[row]):
                batch.put(row, quote)
        return batch

    def _fill(self, batch: "Batch", pairs: Iterable[tuple[int, Pair]]) -> Iterator[int]:
        """Put in the rows that can be priced at once, and yield the others."""
        waiting = iter(pairs)
        while part := dict(islice(waiting, _PAIRS_AT_ONCE)):
            tables = list(self._at_once(part))
            for table in tables:
                batch.put_rows(table.places, **table.columns)
            done = {place for table in tables for place in table.places.tolist()}
            yield from (place for place in part if place not in done)

    def _alone(self, row: int, model: Model, contract: Contract) -> Quote | None:
        quote = None
        with collected_warnings() as warnings:
            try:
                quote = self.price(model, contract)
            except InputError as fault:
                warnings.append(f"it has no price, as {fault}")
        for warning in warnings:
            warn_of_accuracy(f"pair {row}: {warning}", stacklevel=4)
        return quote


def _paired(models: Any, contracts: Any) -> list[Pair]:
    if not (is_list(models) and (is_list(contracts) or isinstance(contracts, Contract))):
        raise InputError(
            f"got {shown(models)} and {shown(contracts)}; give a model and then a list of "
            "contracts, or a list of models and then their contracts"
        )
    models = list(models)
    contracts = list(contracts) if is_list(contracts) else [contracts] * len(models)
    if len(models) != len(contracts):
        raise InputError(
            f"got {len(models):,} models and {len(contracts):,} contracts; give a contract for "
            "each model, or one model or one contract that is not in a list"
        )
    pairs = list(zip(models, contracts, strict=True))
    for row, (model, contract) in enumerate(pairs):
        if not (isinstance(model, Model) and isinstance(contract, Contract)):
            raise InputError(
                f"pair {row} is {shown(model)} and {shown(contract)}; give a model and a contract"
            )
    return pairs


class Batch:
    """Rows in the order of the contracts. With several assets, the Greeks are over `asset` too.

    Those of an asset that a row's model does not have are NaN.
    """

    def __init__(
        self,
        assets: int,
        count: int,
        error_kind: ErrorKind = "estimate",
        greek_errors: bool = False,
    ) -> None:
        self._error_kind = error_kind
        greeks = ("delta", "gamma", *_STATISTICS * greek_errors)
        shapes = {"price": (), "error": ()} | dict.fromkeys(greeks, (assets,) * (assets > 1))
        shapes |= {"bias": ()} if error_kind == "standard_error" else {}
        self._columns = {name: np.full((count, *shape), math.nan) for name, shape in shapes.items()}

    def put(self, row: int, quote: Quote) -> None:
        for name, column in self._columns.items():
            value: Any = quote.statistics[name] if name in _STATISTICS else getattr(quote, name)
            column[(row, slice(np.size(value))) if column.ndim > 1 else row] = value

    def put_rows(self, rows: Rows | list[int], **columns: Array) -> None:
        """These are of one asset."""
        for name, values in columns.items():
            column = self._columns[name]
            column[(rows, 0) if column.ndim > 1 else rows] = values

    def dataset(self) -> "Dataset":
        from xarray import Dataset

        dims = ("contract", "asset")
        variables = {name: (dims[: column.ndim], column) for name, column in self._columns.items()}
        return Dataset(variables, attrs={"error_kind": self._error_kind})
