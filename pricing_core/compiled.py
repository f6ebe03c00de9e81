"""How every hot loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning, so a failed solve can never look like a price.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def compile_with(**options: Any) -> Callable[[_Function], _Function]:
    """`kernel` with further numba options, such as `inline` or `fastmath`."""

    def decorate(function: _Function) -> _Function:
        settings = _OPTIONS | options
        try:
            return cast(_Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # nowhere to write a cache: compile in each process instead
            return cast(_Function, numba.njit(**settings)(function))

    return decorate


def kernel(function: _Function) -> _Function:
    """Compile once, cache on disk, and release the GIL so that threads run side by side.

    The cache notices edits to a kernel's own file only, so a kernel calls none from another.
    """
    return compile_with()(function)
