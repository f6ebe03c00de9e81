"""Points with their prices, from a user's own table."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pricing_core import Array, InputError
from pricing_core.curves import RATES, Curve, is_curve
from pricing_core.errors import unknown_name
from pricing_core.numbering import parameter_of
from pricing_core.registry import contract_class, model_class
from pricing_core.rules import Count
from surrogate.common import limits
from surrogate.learning.labels import Labels, TrainingData, boundary_labels
from surrogate.prediction.bounds import fewest_points
from surrogate.sampling.samples import SPLITS
from surrogate.studies.box import Box

_RESULTS = ("price", "error", "error_kind", "status", "split", "exercise_boundary")
_MOST_HELD_OUT = 500


def from_table(
    source: Any,
    inputs: Sequence[str] | None,
    calibration: int | None,
    model: str | None,
    contract: str | None,
) -> TrainingData:
    table = _frame(source)
    prices = _numbers(table, "price")
    errors = _numbers(table, "error") if "error" in table else np.full(len(table), np.nan)
    if (errors < 0).any():
        raise InputError(f"error is {errors[errors < 0][0]:g}; give deviations, from 0 up")
    if not np.isfinite(prices).any():
        raise InputError("no row of the table has a price; give at least two")
    box = _box(table[np.isfinite(prices)], inputs, model, contract)
    points = np.column_stack([_numbers(table, name) for name in box.inputs])
    labels = Labels.of(box.inputs, points, prices, errors)
    train, held_out, validation = _splits(table, labels, calibration)
    boundary = None
    if "exercise_boundary" in table:
        boundary = boundary_labels(
            box.inputs, points[train], _numbers(table, "exercise_boundary")[train]
        )
    return TrainingData(
        box=box,
        train=labels[train].usable(),
        calibration=labels[held_out].usable(),
        validation=labels[validation].usable(),
        boundary=boundary,
        failed=int((~np.isfinite(labels.points).all(axis=1) | ~np.isfinite(prices))[train].sum()),
        train_on="table",
        reference="table",
    )


def _frame(source: Any) -> pd.DataFrame:
    if isinstance(source, xr.Dataset):
        # Over one dimension its labels only number the rows; on a grid they are the inputs.
        listed = len(source.dims) == 1 and bool(set(source.variables) - {*_RESULTS, *source.dims})
        source = source.to_dataframe().reset_index(drop=listed)
    if isinstance(source, dict):
        source = pd.DataFrame(source)
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"cannot fit a {type(source).__name__}; give what surrogate.sample returned, or an "
            "xarray Dataset or pandas table of inputs and prices"
        )
    table = source.rename(columns=str)
    if repeated := list(table.columns[table.columns.duplicated()]):
        raise InputError(f"the table has two columns called {repeated[0]!r}; keep one")
    if "price" not in table:
        raise InputError(
            f"the table has no column 'price', only {', '.join(table.columns)}; call the prices "
            "'price' and their errors, if known, 'error'"
        )
    return table


def _numbers(table: pd.DataFrame, name: str) -> Array:
    values = pd.to_numeric(table[name], errors="coerce")
    wrong = table[name][values.isna() & table[name].notna()]
    if table[name].dtype.kind in "mM":
        wrong = table[name]
    if len(wrong):
        raise InputError(
            f"{name} holds {wrong.iloc[0]!r}; give numbers, one value for all rows, or name the "
            "input columns in inputs="
        )
    return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))


def _box(
    table: pd.DataFrame, inputs: Sequence[str] | None, model: str | None, contract: str | None
) -> Box:
    """Each column that varies spans its values, and each that does not is a fixed parameter."""
    model, contract = _named(table, "model", model), _named(table, "contract", contract)
    if (model is None) != (contract is None):
        raise InputError("only one of model and contract is named; name both, or neither")
    columns = [name for name in table.columns if name not in (*_RESULTS, "model", "contract")]
    names = columns if inputs is None else [inputs] if isinstance(inputs, str) else list(inputs)
    if unknown := set(names) - set(columns):
        raise unknown_name("input column", unknown.pop(), columns)
    if model and contract and inputs is not None:
        classes = model_class(model), contract_class(contract)
        names += [n for n in columns if any(parameter_of(cls, n) for cls in classes)]
    ranges, fixed = {}, {}
    for name in names:
        values = table[name].dropna()
        values = values.map(partial(_hashable, name)) if values.dtype == object else values
        if values.nunique() == 1:
            fixed[name] = values.iloc[:1].tolist()[0]
        elif len(values):
            numbers = _numbers(table, name)
            if np.isinf(numbers).any():
                raise InputError(f"{name} holds an infinite value; leave that row out")
            ranges[name] = float(np.nanmin(numbers)), float(np.nanmax(numbers))
    if not ranges:
        raise InputError("no input varies from row to row; give prices at two points or more")
    limits.check("inputs", len(ranges), limits.INPUTS)
    return Box(model, contract, ranges, {name: _plain(value) for name, value in fixed.items()})


def _hashable(name: str, value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_hashable(name, item) for item in value)
    return RATES.check(name, value) if is_curve(value) else value


def _plain(value: Any) -> Any:
    """The value as a file can hold it."""
    if isinstance(value, Curve):
        return value.as_table()
    return value if isinstance(value, str | int | float | tuple) else str(value)


def _named(table: pd.DataFrame, column: str, given: str | None) -> str | None:
    names = {*(table[column].dropna() if column in table else ()), *([given] if given else [])}
    if len(names) > 1:
        listed = ", ".join(sorted(map(str, names)))
        raise InputError(f"{column} is each of {listed}; fit one surrogate for each")
    return names.pop() if names else None


def _splits(table: pd.DataFrame, labels: Labels, calibration: int | None) -> tuple[Any, ...]:
    """The table's splits, or else a random fifth held out if that is enough for a 99% bound."""
    if "split" in table:
        if calibration is not None:
            raise InputError("the table has a split column and calibration is given; keep one")
        if unknown := set(table["split"]) - set(SPLITS):
            raise unknown_name("split", unknown.pop(), SPLITS)
        return tuple((table["split"] == split).to_numpy(dtype=bool) for split in SPLITS)
    # Rows at one point stay together, or the held-out ones would not be new to the process.
    priced = np.isfinite(labels.prices) & np.isfinite(labels.points).all(axis=1)
    _, first, group = np.unique(
        labels.points[priced], axis=0, return_index=True, return_inverse=True
    )
    if calibration is None:
        fifth = min(len(first) // 5, _MOST_HELD_OUT)
        calibration = fifth if fifth >= fewest_points() else 0
    count = Count(0, len(first) - 2).check("calibration", calibration)
    chosen = np.argsort(np.random.default_rng(0).random(len(labels))[first])[:count]
    held_out = np.zeros(len(labels), dtype=bool)
    held_out[priced] = np.isin(group, chosen)
    return ~held_out, held_out, np.zeros_like(held_out)
