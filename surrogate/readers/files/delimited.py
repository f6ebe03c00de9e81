"""The records of a CSV or TSV file."""

import csv
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pricing_core import InputError
from surrogate.readers.files.encodings import open_text

Record = tuple[int, list[str]]
"""A row's number, as a spreadsheet would show it, and its cells."""

DELIMITERS = (",", ";", "\t", "|")
MOST_LINE_CHARACTERS = 1_000_000
_FEWEST_DELIMITERS = 4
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
        row, lines = 1, 0
        with suppress(csv.Error):
            for cells in reader:
                if cells == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    break
                if reader.line_num > lines + 1 and self._swallows_a_row(cells):
                    break
                yield row, cells
                row, lines = row + 1, reader.line_num
        raise InputError(
            f'row {row} has a quote (") that is never closed, or a cell of over '
            f"{csv.field_size_limit():,} characters; correct that cell"
        )

    def _swallows_a_row(self, cells: list[str]) -> bool:
        """Two stray quotes close each other, and make one cell of the rows between them."""
        whole_row = max(len(cells) - 1, _FEWEST_DELIMITERS)
        broken = (cell for cell in cells if "\n" in cell or "\r" in cell)
        return any(cell.count(self.delimiter) >= whole_row for cell in broken)

    def _lines(self) -> Iterator[str]:
        """The lines, and then one that only an unclosed quote could take into a cell."""
        with open_text(self.path, self.encoding) as file:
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
