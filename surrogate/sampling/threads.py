"""Chunks priced on this machine. The kernels release the GIL, so threads run side by side."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from pricing_core.rules import Count
from surrogate import limits
from surrogate.sampling.labelling import Chunk, Labeller
from surrogate.sampling.layout import Labels


def available_cores() -> int:
    """The cores that this process may use, which under a batch system are fewer than all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_workers(workers: int | None) -> int | None:
    return None if workers is None else Count(1, limits.WORKERS).check("workers", workers)


@dataclass(frozen=True)
class Threads:
    count: int
    idle = False

    @classmethod
    def of(cls, workers: int | None) -> "Threads":
        return cls(checked_workers(workers) or available_cores())

    def run(
        self, labeller: Labeller, chunks: Sequence[Chunk], keep: Callable[[Labels], None]
    ) -> None:
        """Pass each chunk's labels to `keep`, on the calling thread, as they come."""
        stop = threading.Event()
        with threadpool_limits(1), ThreadPoolExecutor(self.count) as pool:
            unkept = set()
            try:
                for chunk in chunks:
                    unkept.add(pool.submit(labeller.price, chunk, stop.is_set))
                for future in as_completed(unkept):
                    unkept.remove(future)
                    keep(future.result())
            except BaseException:
                stop.set()
                pool.shutdown(cancel_futures=True)
                for future in unkept:
                    # What is already priced is worth saving, but not worth hiding the cause for.
                    with suppress(OSError):
                        if not future.cancelled() and future.exception() is None:
                            keep(future.result())
                raise
