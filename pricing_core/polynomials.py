"""Polynomials inside kernels."""

from collections.abc import Callable, Sequence
from typing import Any, cast

from numba.core import cgutils
from numba.extending import intrinsic


def _horner(_: Any, coefficients: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, *rest = cgutils.unpack_tuple(builder, arguments[0])
        for coefficient in rest:
            product = builder.fmul(total, arguments[1], flags=("contract",))
            total = builder.fadd(product, coefficient, flags=("contract",))
        return total

    return (x(coefficients, x), emit) if coefficients.dtype == x else None


horner = cast(Callable[[Sequence[Any], Any], Any], intrinsic(_horner))
"""The polynomial with a tuple of coefficients, highest first, at an x of their type.

It is emitted as straight-line code, since a loop here would stop the caller's from vectorising.
"""
