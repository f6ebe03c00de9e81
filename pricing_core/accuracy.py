"""How a method says that it missed its accuracy: on its quote, and as an `AccuracyWarning`."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import ParamSpec

from pricing_core.errors import AccuracyWarning
from pricing_core.quote import Quote

_Arguments = ParamSpec("_Arguments")
_COLLECTED: ContextVar[list[str] | None] = ContextVar("accuracy_warnings", default=None)


def warn_of_accuracy(message: str, stacklevel: int) -> None:
    """Issue an `AccuracyWarning`, unless this thread is collecting them."""
    if (collected := _COLLECTED.get()) is None:
        warnings.warn(message, AccuracyWarning, stacklevel=stacklevel + 1)
    else:
        collected.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's accuracy warnings in a list, in place of issuing them."""
    token = _COLLECTED.set(messages := list[str]())
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def with_warnings(price: Callable[_Arguments, Quote]) -> Callable[_Arguments, Quote]:
    """Make a method's `price` put its accuracy warnings on the quote, as well as issue them."""

    @wraps(price)
    def priced(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Quote:
        with collected_warnings() as messages:
            quote = price(*arguments, **keywords)
        for message in messages:
            warn_of_accuracy(message, stacklevel=2)
        return replace(quote, warnings=tuple(messages)) if messages else quote

    return priced
