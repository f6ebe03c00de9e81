"""Work that is begun early and waited for later, so that the other cores are busy meanwhile.

Training keeps one core and the GIL busy, so the work goes to child processes. A thread that comes
to wait does what no child has begun. The results never depend on who did them.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, partial
from itertools import count
from queue import PriorityQueue
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from surrogate.common.threads import single_threaded
from surrogate.runs.children import Child
from surrogate.runs.work import Results, Work, WorkChunk, is_built_in
from surrogate.runs.workers import Threads

_Answer = TypeVar("_Answer")
Pending = Callable[[], _Answer]
"""Calling it waits for the answer."""

NOW, SOON, LAST = range(3)
"""How soon an answer is wanted. The children take the most urgent work first."""


class Background:
    """With no children, nothing is done until it is waited for, and then on `threads`."""

    def __init__(self, threads: Threads, children: int = 0) -> None:
        self._threads, self._wanted, self._children = threads, children, list[Child]()
        self._queue: PriorityQueue[tuple[int, int, Any, Future[Any]]] = PriorityQueue()
        self._order, self._libraries = count(), cache(ThreadpoolController)

    def price(self, work: Work, chunks: Sequence[WorkChunk], urgency: int) -> Pending[Results]:
        """The results of all the chunks. A user's code stays in the user's process."""
        shared = self._wanted and is_built_in(work)
        calls = [partial(work.price, chunk) for chunk in chunks if shared]
        answers = self.call(calls, urgency)

        def results() -> Results:
            joined = {key: value for answer in answers() for key, value in answer.items()}
            if chunks and not shared:
                self._threads.run(work, chunks, joined.update)
            return joined

        return cache(results)

    def call(self, calls: Sequence[Callable[[], _Answer]], urgency: int) -> Pending[list[_Answer]]:
        """What each call returns. They must be of our own code, and never return None."""
        futures = [Future[Any]() for _ in calls]
        for call, future in zip(calls, futures, strict=True):
            self._queue.put((urgency, next(self._order), call, future))
        with suppress(OSError):
            while calls and len(self._children) < self._wanted:
                self._children.append(child := Child())
                threading.Thread(target=self._feed, args=(child,), daemon=True).start()

        def answers() -> list[_Answer]:
            with single_threaded(self._libraries()):
                here = {i: calls[i]() for i in reversed(range(len(calls))) if futures[i].cancel()}
                done = (here[i] if i in here else f.result() for i, f in enumerate(futures))
                return [calls[i]() if answer is None else answer for i, answer in enumerate(done)]

        return cache(answers)

    def close(self) -> None:
        for child in self._children:
            self._queue.put((NOW - 1, next(self._order), None, Future()))
            child.end()

    def _feed(self, child: Child) -> None:
        while True:
            _, _, call, future = self._queue.get()
            if call is None:
                return
            if future.set_running_or_notify_cancel():
                answer = None
                try:
                    answer = child.call(call)
                finally:
                    future.set_result(answer)
                if answer is None:
                    return
