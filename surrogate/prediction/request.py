"""The arguments of one call, broadcast into rows."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from pricing_core import Array, InputError
from pricing_core.errors import shown
from pricing_core.rules import unmasked
from surrogate.prediction.domain import Domain, Placement
from surrogate.prediction.pairing import align_by_index, broadcast_by_name


class Request:
    """Rows of parameters, placed in a domain, and the shape in which to answer.

    Attributes:
        template: A DataArray with the dimensions of the answer, if any argument had names for them.
        indexes: The labels of the answer's axes, counted from the last, -1.
    """

    def __init__(self, domain: Domain, given: Mapping[str, Any], needed: Collection[str]) -> None:
        domain.check_names(given, needed)
        named = broadcast_by_name(given)
        self.template: Any = next(iter(named.values()), None)
        indexed, self.indexes = align_by_index(given, self.template)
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
