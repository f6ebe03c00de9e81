"""Catching each thread's own `AccuracyWarning`s, which `warnings.catch_warnings` cannot do."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pricing_core import AccuracyWarning
from surrogate.common.threads import Shared

_FILTERS = Shared()
_MESSAGES: dict[int, list[str]] = {}


@contextmanager
def recorded_misses() -> Iterator[list[str]]:
    thread = threading.get_ident()
    with _FILTERS.within(_routed_by_thread):
        _MESSAGES[thread] = []
        try:
            yield _MESSAGES[thread]
        finally:
            del _MESSAGES[thread]


@contextmanager
def _routed_by_thread() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("always", AccuracyWarning)
        show = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *place: Any) -> None:
            messages = _MESSAGES.get(threading.get_ident())
            if messages is not None and issubclass(category, AccuracyWarning):
                messages.append(str(message))
            else:
                show(message, category, *place)

        warnings.showwarning = route  # type: ignore[assignment]
        yield
