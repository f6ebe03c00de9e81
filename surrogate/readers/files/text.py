"""Text files: which encoding one is in, and the records of a CSV or TSV file."""

import codecs
import csv
import re
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from pricing_core import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
# In Western text, these bytes are signs or nothing at all; beside a letter they are letters.
_CENTRAL_LETTER = re.compile(
    rb"[\x8d\x8f\x9d]|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbe\xbf][A-Za-z\xc0-\xff]"
)
_FOREIGN_WORD = re.compile(rb"[A-Za-z ]{0,40}[\x80-\xff][ @-\xff]*")
MIXED = "utf-8 with some cp1252"
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_BLOCK = 1 << 20
NumberedRow = tuple[int, list[str]]
"""A row's number, as a spreadsheet would show it, and its cells."""

DELIMITERS = (",", ";", "\t", "|")
MOST_LINE_CHARACTERS = 1_000_000
_FEWEST_DELIMITERS = 4
_END = "\0end of file"


def encoding_of(path: Path) -> str:
    """A file's encoding, by its mark or its bytes. Only a Windows code page involves a guess."""
    start = next(_blocks(path), b"")
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    even, odd = start[0:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > len(start[:2000]) / 6 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(_CONTROL.findall(start[:2000].rstrip(b"\0"))) > 2 + len(start[:2000]) / 50:
        raise InputError("it is not text; save the table as CSV, xlsx or Parquet")
    try:
        for _ in codecs.iterdecode(_blocks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        return _code_page(path)
    return "utf-8"


def is_guess(encoding: str) -> bool:
    return encoding == MIXED or not encoding.startswith("utf")


def open_text(path: Path, encoding: str) -> TextIO:
    """Open a text file, with its line ends left as they are."""
    if encoding == MIXED:
        return path.open(encoding="utf-8", errors=MIXED, newline="")
    return path.open(encoding=encoding, newline="")


def _as_windows_text(fault: Any) -> tuple[str, int]:
    """Rows that a Windows program added to a UTF-8 file are in its own code page."""
    return fault.object[fault.start : fault.end].decode("cp1252", "replace"), fault.end


codecs.register_error(MIXED, _as_windows_text)


def _code_page(path: Path) -> str:
    """Numbers are ASCII in all of them, so a wrong guess can touch only the user's own words."""
    from charset_normalizer import from_bytes

    block = next(block for block in _blocks(path) if not block.isascii())
    lines = b"\n".join([line for line in block.splitlines() if not line.isascii()][:500])
    words = b" ".join(dict.fromkeys(_FOREIGN_WORD.findall(lines)))
    foreign = re.findall(rb"[\x80-\xff]+", words)
    sound = [run for run in foreign if _decodes(run, "utf-8")]
    if 2 * len(sound) >= len(foreign):
        return MIXED
    latin = "cp1250" if _CENTRAL_LETTER.search(words) else "cp1252"
    # Accents come one or two at a time; other alphabets come in whole words.
    in_words = 2 * sum(len(run) for run in foreign if len(run) > 2) > sum(map(len, foreign))
    if not in_words and _decodes(words, latin):
        return latin
    possible = [name for name in _OTHER_SCRIPTS if _decodes(lines, name)]
    best = from_bytes(words, cp_isolation=possible).best() if possible else None
    fallbacks = (name for name in (latin, *possible) if _decodes(lines, name))
    return str(best.encoding) if best else next(fallbacks, latin)


def _decodes(content: bytes, encoding: str) -> bool:
    return "\ufffd" not in content.decode(encoding, "replace")


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_BLOCK), b"")


@dataclass(frozen=True)
class Delimited:
    """A text file, read with one delimiter. `padded` drops the spaces that follow it."""

    path: Path
    encoding: str
    delimiter: str
    padded: bool = False

    def records(self) -> Generator[NumberedRow, None, None]:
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
