"""The records of a CSV or TSV file."""

import csv
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pricing_core import InputError

Record = tuple[int, list[str]]
"""A row's number, as a spreadsheet would show it, and its cells."""

DELIMITERS = (",", ";", "\t", "|")
MOST_LINE_CHARACTERS = 1_000_000
_END = "\0end of file"


@dataclass(frozen=True)
class Delimited:
    """A text file, read with one delimiter. `padded` drops the spaces that follow it."""

    path: Path
    encoding: str
    delimiter: str
    padded: bool = False

    def records(self) -> Generator[Record, None, None]:
        reader = csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=self.padded)
        row = 1
        with suppress(csv.Error):
            for cells in reader:
                if cells == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    break
                yield row, cells
                row += 1
        raise InputError(
            f'row {row} has a quote (") that is never closed, or a cell of over '
            f"{csv.field_size_limit():,} characters; correct that cell"
        )

    def _lines(self) -> Iterator[str]:
        """The lines, and then one that only an unclosed quote could take into a cell."""
        with self.path.open(encoding=self.encoding, newline="") as file:
            try:
                while line := file.readline(MOST_LINE_CHARACTERS):
                    if len(line) == MOST_LINE_CHARACTERS:
                        raise InputError(
                            f"a line is longer than the limit of {MOST_LINE_CHARACTERS:,} "
                            "characters; give a table with one trade on each line"
                        )
                    # Files joined end to end keep their marks, and old editors end with Ctrl-Z.
                    yield line.lstrip("\ufeff").rstrip("\x1a\0")
            except UnicodeError as fault:
                raise InputError(
                    f"it is not {self.encoding} text ({getattr(fault, 'reason', fault)}); "
                    "save it as UTF-8, or name its encoding with --encoding"
                ) from None
        yield _END
