"""Catching each thread's own `AccuracyWarning`s, which `warnings.catch_warnings` cannot do."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pricing_core import AccuracyWarning


class _Recorder:
    """The process has one set of filters: the first thread in changes it, the last restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._messages: dict[int, list[str]] = {}
        self._restore = ExitStack()

    @contextmanager
    def record(self) -> Iterator[list[str]]:
        thread = threading.get_ident()
        with self._lock:
            if not self._messages:
                self._install()
            self._messages[thread] = []
        try:
            yield self._messages[thread]
        finally:
            with self._lock:
                del self._messages[thread]
                if not self._messages:
                    self._restore.close()

    def _install(self) -> None:
        self._restore.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", AccuracyWarning)
        show = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *place: Any) -> None:
            messages = self._messages.get(threading.get_ident())
            if messages is not None and issubclass(category, AccuracyWarning):
                messages.append(str(message))
            else:
                show(message, category, *place)

        warnings.showwarning = route  # type: ignore[assignment]


recorded_misses = _Recorder().record
