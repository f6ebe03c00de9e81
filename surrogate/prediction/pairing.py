"""Labelled arguments, put in one order so that their items pair by label."""

import sys
from collections.abc import Mapping
from typing import Any

from pricing_core import InputError


def broadcast_by_name(given: Mapping[str, Any]) -> dict[str, Any]:
    """The DataArrays among the arguments, as xarray aligns and broadcasts them."""
    xr = sys.modules.get("xarray")  # a caller who has not imported it has none
    arrays = {n: v for n, v in given.items() if xr is not None and isinstance(v, xr.DataArray)}
    if xr is None or not arrays:
        return {}
    try:
        return dict(zip(arrays, xr.broadcast(*arrays.values()), strict=True))
    except ValueError:
        raise InputError(
            f"the DataArrays {', '.join(arrays)} cannot be aligned; along each dimension give "
            "them equal lengths, or labels that are all different"
        ) from None


def align_by_index(
    given: Mapping[str, Any], template: Any
) -> tuple[dict[str, Any], dict[int, Any]]:
    """The Series and DataFrames among the arguments as arrays, and the index of each axis.

    Axes are counted from the last, -1, as in broadcasting. Each takes its order from `template`, a
    DataArray or None, and otherwise from the first argument that labels it.
    """
    pd = sys.modules.get("pandas")
    indexes: dict[int, Any] = {}
    if template is not None:
        axes = enumerate(template.dims, -template.ndim)
        indexes = {axis: template.indexes[dim] for axis, dim in axes if dim in template.indexes}
    arrays = {}
    for name, value in given.items():
        if pd is not None and isinstance(value, pd.Series | pd.DataFrame):
            for axis, own in enumerate(value.axes, -value.ndim):
                wanted = indexes.setdefault(axis, own)
                if not own.equals(wanted):
                    value = value.take(_places(name, own, wanted), axis=value.ndim + axis)
            arrays[name] = _without_missing(value)
    return arrays, indexes


def _places(name: str, own: Any, wanted: Any) -> Any:
    """Where each label that is wanted lies among an argument's own."""
    if own.is_unique and wanted.is_unique and len(own) == len(wanted):
        places = own.to_flat_index().get_indexer(wanted.to_flat_index())
        if (places >= 0).all():
            return places
    raise InputError(
        f"the labels of {name} do not pair one to one with those of the other inputs; give them "
        f"one index, or pass {name}.to_numpy() to pair by position"
    )


def _without_missing(table: Any) -> Any:
    """As an array, with NaN for pandas' own marks of a missing value."""
    array = table.to_numpy()
    return table.to_numpy(object, na_value=float("nan")) if array.dtype == object else array
