"""The result of `price_many`: the quotes of many contracts, as one xarray Dataset."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from pricing_core.arrays import Array, Rows
from pricing_core.contracts import Contract
from pricing_core.errors import InputError, shown
from pricing_core.models import Model
from pricing_core.quote import ErrorKind, Quote
from pricing_core.rules import is_list

if TYPE_CHECKING:
    from xarray import Dataset


def as_list(model: Model, contracts: Iterable[Contract]) -> list[Contract]:
    if not (isinstance(model, Model) and is_list(contracts)):
        raise InputError(
            f"got {shown(model)} and {shown(contracts)}; give a model and then a list of contracts"
        )
    return list(contracts)


class Batch:
    """Rows in the order of the contracts. With several assets, the Greeks are over `asset` too."""

    def __init__(
        self,
        model: Model,
        count: int,
        error_kind: ErrorKind = "estimate",
        greek_errors: bool = False,
    ) -> None:
        assets, self._error_kind = len(model.spots), error_kind
        greeks = ("delta", "gamma", *("delta_error", "gamma_error") * greek_errors)
        shapes = {"price": (), "error": ()} | dict.fromkeys(greeks, (assets,) * (assets > 1))
        shapes |= {"bias": ()} if error_kind == "standard_error" else {}
        self._columns = {name: np.full((count, *shape), math.nan) for name, shape in shapes.items()}

    def put(self, row: int, quote: Quote) -> None:
        for name, column in self._columns.items():
            column[row] = getattr(quote, name) if hasattr(quote, name) else quote.statistics[name]

    def put_rows(self, rows: Rows | list[int], **columns: Array) -> None:
        for name, values in columns.items():
            self._columns[name][rows] = values

    def dataset(self) -> "Dataset":
        from xarray import Dataset

        dims = ("contract", "asset")
        variables = {name: (dims[: column.ndim], column) for name, column in self._columns.items()}
        return Dataset(variables, attrs={"error_kind": self._error_kind})
