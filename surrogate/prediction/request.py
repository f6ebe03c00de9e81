"""The arguments of one call, broadcast into rows."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from pricing_core import Array, InputError
from surrogate.prediction.domain import Domain, Placement


class Request:
    """Rows of parameters, placed in a domain, and the shape in which to answer.

    Attributes:
        template: A DataArray with the dimensions of the answer, if any argument had names for them.
    """

    def __init__(self, domain: Domain, given: Mapping[str, Any], needed: Collection[str]) -> None:
        domain.check_names(given, needed)
        labelled = {name: value for name, value in given.items() if hasattr(value, "dims")}
        self.template: Any = None
        if labelled:
            import xarray as xr

            labelled = dict(zip(labelled, xr.broadcast(*labelled.values()), strict=True))
            self.template = next(iter(labelled.values()))
        arrays = {n: _array(domain, n, value) for n, value in {**given, **labelled}.items()}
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

        rank, coords = len(self.shape), None
        dims: Any = ("point",) if rank == 1 else tuple(f"point_{i}" for i in range(rank))
        if self.template is not None and self.template.shape == self.shape:
            dims, coords = self.template.dims, self.template.coords
        shaped = {name: (dims, values.reshape(self.shape)) for name, values in variables.items()}
        return xr.Dataset(shaped, coords, attributes)


def _array(domain: Domain, name: str, value: Any) -> Any:
    if domain.aliases.get(name, name) in domain.limits:
        try:
            array = np.asarray(value)
            if value is not None and array.dtype.kind in "fiubO":
                return array.astype(float, copy=False)
        except (TypeError, ValueError):
            pass
        raise InputError(f"{name} is {value!r:.60}; give a number or an array of numbers")
    if isinstance(value, list | tuple) and not isinstance(domain.held[name], str):
        whole = np.empty((), dtype=object)  # a schedule is one value, not one for each row
        whole[()] = value
        return whole
    return np.asarray(value, dtype=object)
