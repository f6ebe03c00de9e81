"""This machine's threads, or a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from surrogate.common.threads import checked_workers
from surrogate.runs.workers.threads import Threads
from surrogate.runs.workers.work import Workers


@contextmanager
def workers_for(count: int | None, scheduler: Any) -> Iterator[Workers]:
    if scheduler is None:
        yield Threads.of(count)
        return
    from surrogate.runs.workers.cluster import connected  # Dask is optional

    with connected(scheduler, checked_workers(count)) as cluster:
        yield cluster
