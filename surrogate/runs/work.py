"""What workers are given to do, and what they are to their callers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

Progress = Callable[[str, int, int], None]
"""It is told the stage, and how many of how many steps are done."""

WorkChunk = Sequence[Any]
Results = dict[Any, Any]


class Work(Protocol):
    """How to price a chunk. It is small enough to be sent with each."""

    @property
    def code(self) -> Sequence[Any]:
        """The classes and functions that it runs."""

    def price(self, chunk: WorkChunk, stopped: Callable[[], bool] = ...) -> Results:
        """A result for each item of the chunk, or for those that were done before `stopped()`."""

    def seconds(self, result: Mapping[str, Any]) -> float:
        """What one result of `price` cost."""


class Workers(Protocol):
    def run(self, work: Work, chunks: Sequence[WorkChunk], keep: Callable[[Results], None]) -> None:
        """Pass each chunk's results to `keep`, on the calling thread, as they come."""


def is_built_in(work: Work) -> bool:
    """Whether none of the code is the user's, which may rely on running in their process."""
    classes = [code for code in work.code if isinstance(code, type)]
    ours = all(cls.__module__.startswith("pricing_core.") for cls in classes)
    return ours and len(classes) == len(work.code)
