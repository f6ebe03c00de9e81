"""Messages and progress. They go to standard error, so that standard output is only results."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_QUIET_SECONDS = 5.0


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr, flush=True)


@contextmanager
def resumable(out: object) -> Iterator[None]:
    """If the block is interrupted, say that its work is kept in the folder `out`, if any."""
    try:
        yield
    except KeyboardInterrupt:
        if out:
            say(f"What is priced is kept in {out}; run the same command to resume.")
        raise


@contextmanager
def staged_progress() -> Iterator[Callable[[str, int, int], None]]:
    """A function to call with a stage of the work, its steps done and its steps in all.

    A terminal gets a bar for each stage. A log gets its first line, its last, and a few between.
    """
    bars: dict[str, Callable[[int, int], None]] = {}
    with ExitStack() as current:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                current.close()
                bars.clear()
                bars[stage] = (
                    _bar(stage, current) if sys.stderr.isatty() else _progress_lines(stage)
                )
            bars[stage](done, total)

        yield show


def _bar(label: str, stack: ExitStack) -> Callable[[int, int], None]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description:<28}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
    task = stack.enter_context(bar).add_task(label, total=None)
    return lambda done, total: bar.update(task, completed=done, total=total)


def _progress_lines(label: str) -> Callable[[int, int], None]:
    due = 0.0

    def show(done: int, total: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            due = time.monotonic() + _QUIET_SECONDS
            say(f"{label}: {done:,} of {total:,}")

    return show


@contextmanager
def compilation_notice() -> Iterator[None]:
    """Explain the pause, once, if a kernel is not in numba's cache."""
    from numba.core import event

    class Notice(event.Listener):
        """numba compiles in one thread at a time, and a function's callees within its turn."""

        def __init__(self) -> None:
            self._depth = 0
            self._said: set[str] = set()

        def on_start(self, started: Any) -> None:
            self._depth += 1
            text = _compiling(started.data["dispatcher"])
            if self._depth == 1 and text not in self._said:
                self._said.add(text)
                say(text)

        def on_end(self, _: Any) -> None:
            self._depth -= 1

    with event.install_listener("numba:compile", Notice()):
        yield


def _compiling(dispatcher: Any) -> str:
    from pricing_core.kernel_cache import KernelCache

    cache = getattr(dispatcher, "_cache", None)
    if not isinstance(cache, KernelCache):
        return "Compiling your numba functions."
    if cache.writable:
        return "Compiling kernels for this machine; they are cached for later runs."
    return (
        "Compiling kernels for this run alone, as no cache folder can be written to; "
        "set NUMBA_CACHE_DIR to one that can."
    )
