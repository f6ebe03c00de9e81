"""Where chunks are priced: on this machine's threads, or on a cluster."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from statistics import median
from typing import Any

from threadpoolctl import ThreadpoolController

from surrogate.common.threads import checked_workers, single_threaded, thread_count
from surrogate.runs.children import Children
from surrogate.runs.work import Results, Work, WorkChunk, Workers, is_built_in

# A child costs memory and a second to start, so each further one must shorten the run by this.
_SECONDS_PER_CHILD = 2.0
# The first prices load or compile the kernels, and say little of the rest.
_ROWS_TO_JUDGE = 12
# A kernel cannot be interrupted, and Ctrl-C should not have to wait for a long one.
_SALVAGE_SECONDS = 2.0


@dataclass(frozen=True)
class Threads:
    """A pool of threads. In a long run of built-in classes they pass chunks to children."""

    count: int

    def run(self, work: Work, chunks: Sequence[WorkChunk], keep: Callable[[Results], None]) -> None:
        stop, children = threading.Event(), Children(work)
        unkept: set[Future[Results]] = set()
        seconds: list[float] = []

        def price(chunk: WorkChunk) -> Results:
            return children.price(chunk) or work.price(chunk, stop.is_set)

        pool = ThreadPoolExecutor(self.count)
        with single_threaded(ThreadpoolController()):
            try:
                unkept.update(pool.submit(price, chunk) for chunk in chunks)
                for future in as_completed(unkept):
                    unkept.remove(future)
                    keep(results := future.result())
                    if is_built_in(work) and len(seconds) < _ROWS_TO_JUDGE:
                        seconds += map(work.seconds, results.values())
                        ahead = len(unkept) * len(chunks[0])
                        children.start(self._children_worth(seconds, ahead), chunks[0][:1])
            finally:
                stop.set()
                children.end()
                pool.shutdown(wait=False, cancel_futures=True)
                _salvage(unkept, keep)

    def _children_worth(self, seconds: list[float], rows_ahead: int) -> int:
        if len(seconds) < _ROWS_TO_JUDGE:
            return 0
        return children_worth(median(seconds) * rows_ahead, self.count)


def children_worth(seconds: float, workers: int) -> int:
    """How many child processes, beside this one, repay their start on that much work."""
    return sum(seconds / n - seconds / (n + 1) >= _SECONDS_PER_CHILD for n in range(1, workers))


def _salvage(futures: set[Future[Results]], keep: Callable[[Results], None]) -> None:
    """What an interrupted run has priced is worth saving, but not worth hiding the cause for."""
    begun = [future for future in futures if not future.cancelled()]
    for future in wait(begun, _SALVAGE_SECONDS).done:
        if future.exception() is None:
            with suppress(OSError):
                keep(future.result())


@contextmanager
def workers_for(count: int | None, scheduler: Any) -> Iterator[Workers]:
    if scheduler is None:
        yield Threads(thread_count(count))
        return
    from surrogate.runs.cluster import connected  # Dask is optional

    with connected(scheduler, checked_workers(count)) as cluster:
        yield cluster
