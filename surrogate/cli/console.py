"""Messages and progress. They go to standard error, so that standard output is only results."""

import sys
import threading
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

    first = threading.Lock()

    class Notice(event.Listener):
        def on_start(self, _: Any) -> None:
            if first.acquire(blocking=False):
                say("Compiling kernels for this machine; they are cached for later runs.")

        def on_end(self, _: Any) -> None:
            """Kernels compile as they are first needed, so there is no one end to announce."""

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show a warning as a sentence, without the line of code that raised it."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        yield
