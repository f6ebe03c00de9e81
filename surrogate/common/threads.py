"""How many threads a job has, and the settings of the whole process that they must share."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController, threadpool_limits

from pricing_core.cores import available_cores
from pricing_core.rules import Count
from surrogate.common import limits


class Shared:
    """The first thread in makes the change, and the last one out undoes it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._undo = ExitStack()

    @contextmanager
    def within(self, change: Callable[[], AbstractContextManager[Any]]) -> Iterator[None]:
        with self._lock:
            if not self._inside:
                self._undo.enter_context(change())
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._undo.close()


_BLAS = Shared()


@contextmanager
def single_threaded(libraries: ThreadpoolController) -> Iterator[None]:
    """Keep every library to one thread, so that sums are taken in one order.

    Some limits are the process's, and some a thread's.
    """
    with _BLAS.within(lambda: _blas_limited(libraries)), libraries.limit(limits=1):
        yield


def one_blas_thread() -> AbstractContextManager[None]:
    """Keep linear algebra to one thread, in a search of small steps between which others spin."""
    return _BLAS.within(lambda: _blas_limited(ThreadpoolController()))


@contextmanager
def _blas_limited(libraries: ThreadpoolController) -> Iterator[None]:
    """threadpoolctl lets only the thread that set OpenBLAS's limit lift it, so one does both."""
    with ThreadPoolExecutor(1) as owner:
        limit = owner.submit(libraries.limit, limits=1, user_api="blas").result()
        try:
            yield
        finally:
            owner.submit(limit.restore_original_limits).result()


def checked_workers(workers: int | None) -> int | None:
    return None if workers is None else Count(1, limits.WORKERS).check("workers", workers)


def thread_count(workers: int | None) -> int:
    """The number of workers: by default, one for each core."""
    return checked_workers(workers) or available_cores()


@contextmanager
def row_threads(workers: int | None) -> Iterator[Executor]:
    """A pool that drops the rows it has not begun if the command is interrupted."""
    pool = ThreadPoolExecutor(thread_count(workers))
    try:
        with threadpool_limits(1):
            yield pool
    finally:
        pool.shutdown(cancel_futures=True)
