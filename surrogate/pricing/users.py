"""A user's own pricer, made to answer as our methods do."""

import math
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pricing_core import AccuracyWarning, Contract, InputError, Model, Quote
from pricing_core.accuracy import warn_of_accuracy
from pricing_core.errors import shown
from surrogate.common.threads import Shared

_FILTERS = Shared()
_ISSUED: dict[int, list[str]] = {}


@dataclass(frozen=True)
class UsersPricer:
    """Calls `function(model, contract)`, which returns a price, `(price, error)` or a `Quote`."""

    function: Callable[..., Any]

    def price(self, model: Model, contract: Contract) -> Quote:
        thread, issued = threading.get_ident(), list[str]()
        outer, _ISSUED[thread] = _ISSUED.get(thread), issued
        try:
            with _FILTERS.within(_routed_by_thread):
                answer = self.function(model, contract)
        finally:
            del _ISSUED[thread]
            _ISSUED.update({} if outer is None else {thread: outer})
        for message in issued:
            warn_of_accuracy(message, stacklevel=2)
        return _as_quote(answer)


def _as_quote(answer: Any) -> Quote:
    if isinstance(answer, Quote):
        return answer
    try:
        price, error = answer if isinstance(answer, tuple) else (answer, math.nan)
        return Quote(price=float(price), error=float(error))
    except (TypeError, ValueError):
        raise InputError(
            f"the pricer returned {shown(answer)}; return a price, (price, error) or a Quote"
        ) from None


@contextmanager
def _routed_by_thread() -> Iterator[None]:
    """Catch what a user's code passes to `warnings.warn`, whose filters are the whole process's."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", AccuracyWarning)
        show = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *place: Any) -> None:
            issued = _ISSUED.get(threading.get_ident())
            if issued is not None and issubclass(category, AccuracyWarning):
                issued.append(str(message))
            else:
                show(message, category, *place)

        warnings.showwarning = route  # type: ignore[assignment]
        yield
