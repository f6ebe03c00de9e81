"""Messages and progress. They go to standard error, so that standard output is only results."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_QUIET_SECONDS = 5.0


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with the steps done and the steps in all.

    A terminal gets a bar. A log gets a line at the start, one at the end, and a few between.
    """
    if not sys.stderr.isatty():
        yield _progress_lines(label)
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description:<28}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _progress_lines(label: str) -> Callable[[int, int], None]:
    due = 0.0

    def show(done: int, total: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            due = time.monotonic() + _QUIET_SECONDS
            say(f"{label}: {done:,} of {total:,}")

    return show


@contextmanager
def staged_progress() -> Iterator[Callable[[str, int, int], None]]:
    """`progress_bar` for work whose stages follow one another, each with a bar of its own."""
    bars: dict[str, Callable[[int, int], None]] = {}
    with ExitStack() as current:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                current.close()
                bars.clear()
                bars[stage] = current.enter_context(progress_bar(stage))
            bars[stage](done, total)

        yield show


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


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show a warning as a sentence, without the line of code that raised it."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        yield
