"""Pricing a batch, by our methods or a user's, with each failure and warning kept to its case."""

import math
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pricing_core import AccuracyWarning, Array, Contract, InputError, Model, Pricer, Quote
from pricing_core.accuracy import collected_warnings, warn_of_accuracy
from pricing_core.batches import PricesMany
from pricing_core.errors import shown
from pricing_core.quote import ErrorKind
from surrogate.common.threads import Shared
from surrogate.pricing.methods import Pair

NO_QUOTE = Quote(price=math.nan)

_Case = TypeVar("_Case")
_TOGETHER = 256
_FILTERS = Shared()
_ISSUED: dict[int, list[str]] = {}


class Label(NamedTuple):
    """What came of asking for one price.

    Attributes:
        quote: Its `warnings` say if it missed its tolerance. After a failure it is `NO_QUOTE`.
        failure: Why there is no price, if there is none.
        seconds: The time that it took.
    """

    quote: Quote
    failure: str | None = None
    seconds: float = math.nan

    @property
    def fault(self) -> str | None:
        """The failure, or else the first warning, as a table's status gives it."""
        return self.failure or next((f"inaccurate: {why}" for why in self.quote.warnings), None)


class BatchLabels(NamedTuple):
    """What came of asking for many prices at once. After a failure, those it befell are NaN."""

    prices: Array
    errors: Array
    failures: Sequence[str] = ()
    warnings: Sequence[str] = ()


def label(
    pricer: Pricer,
    cases: Sequence[_Case],
    pair_of: Callable[[_Case], Pair],
    each: Callable[..., Iterator[Any]] = map,
) -> Iterator[Label]:
    """Price each case, such as a point of a box or a row of a table.

    Those that the method can price together come first, and the rest only as they are asked for.
    A case whose pair cannot be built fails like one that cannot be priced. No warning of accuracy
    is issued, as each is on its quote.

    Args:
        each: Maps work over cases; a pool's `map` shares it among threads.
    """

    def alone(case: _Case) -> Label:
        return attempt(lambda: pricer.price(*pair_of(case)), isinstance(pricer, UsersPricer))

    known: list[Label | None] = [None] * len(cases)
    if isinstance(pricer, PricesMany):
        parts = [cases[first : first + _TOGETHER] for first in range(0, len(cases), _TOGETHER)]
        known = list(chain.from_iterable(each(partial(_together, pricer, pair_of), parts)))
    others = each(alone, [case for case, done in zip(cases, known, strict=True) if not done])
    return (done or next(others) for done in known)


def _together(
    pricer: PricesMany, pair_of: Callable[[_Case], Pair], cases: Sequence[_Case]
) -> list[Label | None]:
    start, pairs = time.thread_time(), {}
    for place, case in enumerate(cases):
        with suppress(Exception):  # it fails again alone, and is then named
            pairs[place] = pair_of(case)
    quotes = pricer.quotes_at_once(pairs)
    seconds = (time.thread_time() - start) / max(len(quotes), 1)
    return [Label(quotes[i], None, seconds) if i in quotes else None for i in range(len(cases))]


def attempt(price: Callable[[], Quote], users: bool = False) -> Label:
    """Label one case. A fault of the machine would fail every later case too, so it is raised.

    Args:
        users: Whether the code is a user's. That may read a file to price one case, or spend its
            time in another process. Ours only computes, so waiting for a core is not its cost.
    """
    clock = time.perf_counter if users else time.thread_time
    start = clock()
    try:
        with collected_warnings() as warnings:
            quote = price()
        if not math.isfinite(quote.price):
            raise InputError(f"the price came out as {quote.price}")
    except Exception as fault:
        return Label(NO_QUOTE, failure_of(fault, users), clock() - start)
    if warnings:
        quote = replace(quote, warnings=tuple(dict.fromkeys((*quote.warnings, *warnings))))
    return Label(quote, None, clock() - start)


def price_many(
    prepare: Callable[[], tuple[Any, Model]], contracts: Sequence[Contract]
) -> BatchLabels:
    """Price many contracts under one model, which a method does faster than one by one.

    Args:
        prepare: Gives the method and the model. If they cannot be built, that is the failure.
    """
    try:
        method, model = prepare()
        with collected_warnings() as warnings:
            quotes = method.price_many(model, contracts)
    except Exception as fault:
        unknown = np.full(len(contracts), math.nan)
        return BatchLabels(unknown, unknown, [failure_of(fault)])
    return BatchLabels(quotes["price"].values, quotes["error"].values, (), warnings)


def failure_of(fault: Exception, users: bool = False) -> str:
    """The fault in words, unless it is the machine's, which is raised again."""
    if isinstance(fault, MemoryError | ImportError) or (isinstance(fault, OSError) and not users):
        raise fault
    return str(fault) if isinstance(fault, InputError) else f"{type(fault).__name__}: {fault}"


@dataclass(frozen=True)
class UsersPricer:
    """Calls `function(model, contract)`, which returns a price, `(price, error)` or a `Quote`.

    Attributes:
        error_kind: What the error is taken to be, if it is not a `Quote`'s.
    """

    function: Callable[..., Any]
    error_kind: ErrorKind = "estimate"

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
        return _as_quote(answer, self.error_kind)


def _as_quote(answer: Any, error_kind: ErrorKind) -> Quote:
    if isinstance(answer, Quote):
        return answer
    try:
        price, error = answer if isinstance(answer, tuple) else (answer, math.nan)
        return Quote(price=float(price), error=float(error), error_kind=error_kind)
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
