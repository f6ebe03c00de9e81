"""Whole columns of a table of numbers, whose first cell that is no number is refused by row."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pricing_core import Array, InputError
from pricing_core.rules import Number
from surrogate.common import limits
from surrogate.readers.cells.values import CellReader
from surrogate.readers.files.table import Chunk, Table, open_table
from surrogate.readers.reading import FrameSource, Reading
from surrogate.storage.files import PathLike

_ANY = Number()


@contextmanager
def opened(
    source: PathLike | FrameSource, name: str, reading: Reading, known: Callable[[str], object]
) -> Iterator[Table]:
    """The table, within the limits. A fault in the block is put down to it."""
    name = name if isinstance(source, FrameSource) else str(Path(source))
    try:
        table = open_table(source, reading, known)
        most = min(limits.SCENARIOS, limits.MOVES // len(table.header))
        if table.is_longer_than(most):
            raise InputError(
                f"it has more rows than the limit of {most:,} for {len(table.header):,} columns; "
                "split it"
            )
        yield table
    except InputError as fault:
        if str(fault).startswith(name):
            raise
        raise InputError(f"{name}: {fault}") from None


def sound_chunks(table: Table) -> Iterator[Chunk]:
    for chunk in table.chunks():
        _refuse(chunk.rows, chunk.faults)
        yield chunk


def numbers(reader: CellReader, rows: Sequence[int], cells: Sequence[str]) -> Array:
    found, faults = reader.numbers(cells, _ANY)
    _refuse(rows, faults)
    return np.asarray(found)


def _refuse(rows: Sequence[int], faults: dict[int, str]) -> None:
    if faults:
        raise InputError(f"in row {rows[min(faults)]}, {faults[min(faults)]}")
