"""The user's table with results beside it, and a count of what went wrong."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from surrogate.readers.book import Book
from surrogate.readers.files.table import Chunk
from surrogate.readers.files.writing import Block, write_table
from surrogate.readers.rows import Faults
from surrogate.trades.quoting import Prices

Progress = Callable[[int, int], None]

OK = "ok"
RESULTS = ("price", "error", "error_kind", "status")
_EXAMPLES = 5


class ChunkPricer(Protocol):
    def prices(self, chunk: Chunk, tick: Callable[[int], None]) -> Prices: ...


@dataclass
class Tally:
    """How many rows have been done, how many have a fault, and the first few faults."""

    total: int
    progress: Progress
    done: int = 0
    failed: int = 0
    examples: list[str] = field(default_factory=list)

    def tick(self, rows: int) -> None:
        self.done += rows
        self.progress(self.done, self.total)

    def statuses(self, chunk: Chunk, faults: Faults) -> list[str]:
        """`ok`, or the row's number in the file and its fault."""
        statuses = [OK] * len(chunk)
        for place in sorted(faults):
            statuses[place] = f"row {chunk.rows[place]}: {' '.join(faults[place].split())}"
            if len(self.examples) < _EXAMPLES:
                self.examples.append(statuses[place])
        self.failed += len(faults)
        return statuses


def beside(header: Sequence[str], names: Sequence[str]) -> list[str]:
    """The header with `names` added, each prefixed `model_` until the user has none like it."""
    taken = {title.strip().casefold() for title in header}
    added = []
    for name in names:
        while name in taken:
            name = f"model_{name}"
        added.append(name)
    return [*header, *added]


def write_prices(book: Book, pricer: ChunkPricer, out: Path | None, progress: Progress) -> Tally:
    """Price and write a chunk at a time."""
    tally = Tally(book.size, progress)

    def blocks() -> Iterator[Block]:
        for chunk in book.chunks():
            prices = pricer.prices(chunk, tally.tick)
            statuses = tally.statuses(chunk, prices.faults)
            yield [*book.as_typed(chunk), prices.price, prices.error, prices.error_kind, statuses]

    write_table(out, beside(book.header, RESULTS), blocks())
    return tally
