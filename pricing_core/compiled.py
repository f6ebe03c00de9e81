"""How every hot loop is compiled."""

import inspect
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from pricing_core.kernel_cache import KernelCache
from pricing_core.kernel_sources import sources_digest

_Function = TypeVar("_Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning, so a failed solve can never look like a price.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def compile_with(**options: Any) -> Callable[[_Function], _Function]:
    """`kernel` with further numba options, such as `inline` or `fastmath`."""

    def decorate(function: _Function) -> _Function:
        settings = _OPTIONS | options
        compiled = numba.njit(**settings)(function)
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            with suppress(RuntimeError, OSError):  # no source file: compile in each process instead
                sources = sources_digest(function.__module__, inspect.getfile(function))
                origin = json.dumps([settings, sources], default=_in_order)
                KernelCache(function, origin).serve(compiled)
        return cast(_Function, compiled)

    return decorate


def kernel(function: _Function) -> _Function:
    """Compile once, cache on disk, and release the GIL so that threads run side by side.

    It is compiled again after an edit to its file, or to any of ours that the file imports.
    """
    return compile_with()(function)


def jitable(function: _Function) -> _Function:
    """Stays plain Python for Python's callers, and is compiled into any kernel that calls it."""
    return register_jitable(error_model="numpy")(function)


def _in_order(option: Any) -> Any:
    return sorted(option) if isinstance(option, set) else repr(option)
