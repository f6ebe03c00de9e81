"""The arguments of one call, broadcast into rows."""

import math
import sys
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pricing_core import Array, InputError
from pricing_core.errors import shown
from pricing_core.rules import unmasked
from surrogate.common.spelling import as_one_of
from surrogate.prediction.domain import Domain, Placement
from surrogate.studies import templates
from surrogate.studies.box import Box


class Request:
    """Rows of parameters, placed in a domain, and the shape in which to answer.

    Attributes:
        template: A DataArray with the dimensions of the answer, if any argument had names for them.
        indexes: The labels of the answer's axes, counted from the last, -1.
    """

    def __init__(
        self, box: Box, domain: Domain, given: Mapping[str, Any], needed: Collection[str]
    ) -> None:
        given = _with_amounts(box, domain, given)
        if box.model:  # a contract's words may be in any case, as in its study
            words = domain.words
            given = {n: as_one_of([words[n]], v) if n in words else v for n, v in given.items()}
        domain.check_names(given, needed)
        named = _broadcast_by_name(given)
        self.template: Any = next(iter(named.values()), None)
        indexed, self.indexes = _align_by_index(given, self.template)
        arrays = {n: _array(domain, n, value) for n, value in {**given, **named, **indexed}.items()}
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {a.shape}" for name, a in arrays.items() if a.ndim)
            raise InputError(f"the shapes {shapes} do not broadcast; give equal lengths") from None
        columns = {
            name: np.broadcast_to(array, self.shape).reshape(-1) if array.ndim else array
            for name, array in arrays.items()
        }
        self.given = tuple(given)
        self.placement = Placement(domain, columns, math.prod(self.shape))

    @property
    def outside(self) -> list[int]:
        rows: list[int] = np.flatnonzero(~self.placement.inside).tolist()
        return rows

    def refuse_outside(self) -> None:
        if not self.placement.inside.all():
            rows = self.outside
            others = f" (row {rows[0]}; {len(rows):,} in all)" if self.placement.count > 1 else ""
            raise InputError(
                f"{self.placement.fault(rows[0])}{others}; pass outside='nan' or outside='solve', "
                "or train on a wider box"
            )

    def shaped(self, values: Array) -> Any:
        """A float for scalar arguments, and otherwise an array of their shape."""
        return values.reshape(self.shape) if self.shape else values.item()

    def stacked(self, columns: Iterable[Array]) -> Array:
        """An array of the arguments' shape, with the columns along one more axis."""
        table = np.column_stack(list(columns))
        return table.reshape(*self.shape, table.shape[1])

    def dataset(self, variables: Mapping[str, Any], attributes: Mapping[str, Any]) -> Any:
        import xarray as xr

        rank = len(self.shape)
        dims: Any = ("point",) if rank == 1 else tuple(f"point_{i}" for i in range(rank))
        coords: Any = {
            dims[axis]: (dims[axis], index.to_flat_index())
            for axis, index in self.indexes.items()
            if len(index) == self.shape[axis]
        }
        if self.template is not None and self.template.shape == self.shape:
            dims, coords = self.template.dims, self.template.coords
        shaped = {name: (dims, values.reshape(self.shape)) for name, values in variables.items()}
        return xr.Dataset(shaped, coords, attributes)


def _with_amounts(box: Box, domain: Domain, given: Mapping[str, Any]) -> Mapping[str, Any]:
    """A whole curve, list of dividends or surface stands for the inputs that are its amounts."""
    for name in (name for name in box.templates if templates.is_surface(box.fixed[name])):
        each = {alias: given.get(alias) for alias, of in domain.aliases.items() if of == name}
        if each and (first := each[min(each)]) and all(v == first for v in each.values()):
            given = {key: value for key, value in given.items() if key not in each} | {name: first}
    for name in box.templates.keys() & given.keys():
        slots = box.templates[name]
        if twice := given.keys() & set(slots):
            raise InputError(f"{min(twice)} gives {name} a second time; keep one of the two")
        if amounts := templates.inputs_in(box.fixed[name], given[name]):
            given = {key: value for key, value in given.items() if key != name} | amounts
        else:  # it is left in, to be named as the reason
            given = {**given, **dict.fromkeys(slots, math.nan)}
    return given


def _array(domain: Domain, name: str, value: Any) -> Any:
    if domain.aliases.get(name, name) in domain.limits:
        try:
            array = unmasked(value)
            if value is not None and array.dtype.kind in "fiubO":
                return array.astype(float, copy=False)
        except (TypeError, ValueError, OverflowError, RuntimeError):
            pass
        raise InputError(f"{name} is {shown(value)}; give a number or an array of numbers")
    if isinstance(value, list | tuple) and not isinstance(domain.held[name], str):
        whole = np.empty((), dtype=object)  # a schedule is one value, not one for each row
        whole[()] = value
        return whole
    return np.asarray(unmasked(value) if np.ma.isMaskedArray(value) else value, dtype=object)


def _broadcast_by_name(given: Mapping[str, Any]) -> dict[str, Any]:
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


def _align_by_index(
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
            for axis, labels in enumerate(value.axes, -value.ndim):
                wanted = indexes.setdefault(axis, labels)
                if not labels.equals(wanted):
                    value = value.take(_places(name, labels, wanted), axis=value.ndim + axis)
            arrays[name] = _without_missing(value)
    return arrays, indexes


def _places(name: str, labels: Any, wanted: Any) -> Any:
    """Where each label that is wanted lies among an argument's own."""
    if labels.is_unique and wanted.is_unique and len(labels) == len(wanted):
        places = labels.to_flat_index().get_indexer(wanted.to_flat_index())
        if (places >= 0).all():
            return places
    raise InputError(
        f"the labels of {name} do not pair one to one with those of the other inputs; give them "
        f"one index, or pass {name}.to_numpy() to pair by position"
    )


def _without_missing(table: Any) -> Any:
    """The table as an array, with NaN for pandas' own marks of a missing value."""
    array = table.to_numpy()
    return table.to_numpy(object, na_value=float("nan")) if array.dtype == object else array
