"""How every hot loop is compiled."""

import json
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

from pricing_core.kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning, so a failed solve can never look like a price.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def compile_with(
    *, uses: Sequence[ModuleType] = (), **options: Any
) -> Callable[[_Function], _Function]:
    """`kernel` with further numba options, such as `inline` or `fastmath`.

    Args:
        uses: The other modules whose kernels this one calls, so that the cache sees their edits.
    """

    def decorate(function: _Function) -> _Function:
        settings = _OPTIONS | options
        compiled = numba.njit(**settings)(function)
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            with suppress(RuntimeError, OSError):  # no source file: compile in each process instead
                sources = [Path(str(module.__file__)).read_bytes() for module in uses]
                origin = json.dumps([settings, *map(zlib.crc32, sources)], default=_in_order)
                KernelCache(function, origin).serve(compiled)
        return cast(_Function, compiled)

    return decorate


def kernel(function: _Function) -> _Function:
    """Compile once, cache on disk, and release the GIL so that threads run side by side.

    The cache notices edits to a kernel's own file only, so a kernel that calls one from another
    names it in `uses`.
    """
    return compile_with()(function)


def _in_order(option: Any) -> Any:
    return sorted(option) if isinstance(option, set) else repr(option)
