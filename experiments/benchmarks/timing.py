"""What every benchmark measures with, and what it returns."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """One row of the table: our cost and a peer's for the same work, in the same run."""

    work: str
    peer: str
    ours: float
    theirs: float
    unit: str = "s"
    target: float | None = None
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best wall time of a few runs, after one that compiles and fills the caches.

    Brief work is repeated for two seconds, which outlasts most of a shared machine's slow spells.
    """
    work()
    times: list[float] = []
    while len(times) < repeats or sum(times) < 2:
        times.append(elapsed(work))
    return min(times)


def in_turns(*works: Callable[[], object], rounds: int = 30) -> list[float]:
    """The best wall time of each. They take turns, so that a slow spell falls on all."""
    times = [[elapsed(work) for work in works] for _ in range(rounds)]
    return [min(each) for each in zip(*times, strict=True)]


def elapsed(work: Callable[[], object]) -> float:
    """The wall time of one run."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
