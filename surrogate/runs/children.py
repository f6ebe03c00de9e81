"""Child processes that price chunks for the local threads, each with a GIL of its own.

A price of a few milliseconds spends much of that time in Python, setting up its kernels, and
threads must take turns at that. A child is only ever a shortcut: whatever it fails to return, the
thread prices itself. It ends when its pipe closes, so none outlives a killed run.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from surrogate.runs.identity.release import this_release
from surrogate.runs.work import Results, Work, WorkChunk

_Answer = TypeVar("_Answer")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Child:
    def __init__(self) -> None:
        self._release = this_release()
        # Not a fork, which is unsafe beside threads, and not multiprocessing's spawn, which would
        # run the user's script again.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

    def call(self, function: Callable[[], _Answer]) -> _Answer | None:
        """What the function returns in the child, or None if the process has gone."""
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        try:
            _send((self._release, function), self._process.stdin)
            answer: _Answer = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None
        return answer

    def end(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


class Children:
    """Children that start in the background, and take chunks from the moment they are ready."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._all: list[Child] = []
        self._free: deque[Child] = deque()

    def start(self, count: int, trial: WorkChunk) -> None:
        """Start children. Each loads its kernels on `trial` first, so that no chunk waits."""
        with suppress(OSError):
            for _ in range(count):
                self._all.append(child := Child())
                threading.Thread(target=self._use, args=(child, trial), daemon=True).start()

    def price(self, chunk: WorkChunk) -> Results | None:
        """The chunk's results, or None if no child is free."""
        try:
            return self._use(self._free.popleft(), chunk)
        except IndexError:
            return None

    def end(self) -> None:
        for child in self._all:
            child.end()

    def _use(self, child: Child, chunk: WorkChunk) -> Results | None:
        results = child.call(partial(self._work.price, chunk))
        if results is not None:
            self._free.append(child)
        return results


def _send(message: object, stream: Any) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _serve() -> None:
    own = this_release()
    with suppress(EOFError):
        while True:
            release, function = pickle.load(sys.stdin.buffer)
            if release != own:  # the package was upgraded under a running program
                return
            _send(function(), sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
