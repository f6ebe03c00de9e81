"""How every hot loop is compiled."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from pricing_core.kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning, so a failed solve can never look like a price.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def compile_with(**options: Any) -> Callable[[_Function], _Function]:
    """`kernel` with further numba options, such as `inline` or `fastmath`."""

    def decorate(function: _Function) -> _Function:
        settings = _OPTIONS | options
        compiled = numba.njit(**settings)(function)
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            with suppress(RuntimeError):  # no source file: compile in each process instead
                KernelCache(function, json.dumps(settings, default=_in_order)).serve(compiled)
        return cast(_Function, compiled)

    return decorate


def kernel(function: _Function) -> _Function:
    """Compile once, cache on disk, and release the GIL so that threads run side by side.

    The cache notices edits to a kernel's own file only, so a kernel calls none from another.
    """
    return compile_with()(function)


def _in_order(option: Any) -> Any:
    return sorted(option) if isinstance(option, set) else repr(option)
