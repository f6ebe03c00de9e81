"""What workers are given to do, and what they are to their callers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

Chunk = Sequence[Any]
Results = dict[Any, Any]


class Work(Protocol):
    """Small enough to be sent with every chunk."""

    @property
    def code(self) -> Sequence[Any]:
        """The classes and functions that it runs."""

    def price(self, chunk: Chunk, stopped: Callable[[], bool] = ...) -> Results:
        """A result for each item of the chunk, or for those that were done before `stopped()`."""

    def seconds(self, result: Mapping[str, Any]) -> float:
        """What one of those cost."""


class Workers(Protocol):
    def run(self, work: Work, chunks: Sequence[Chunk], keep: Callable[[Results], None]) -> None:
        """Pass each chunk's results to `keep`, on the calling thread, as they come."""


def is_built_in(work: Work) -> bool:
    """Whether none of the code is the user's, which may rely on running in their process."""
    classes = [each for each in work.code if isinstance(each, type)]
    ours = all(cls.__module__.startswith("pricing_core.") for cls in classes)
    return ours and len(classes) == len(work.code)
