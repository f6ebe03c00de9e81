"""A file as a header and chunks of rows, however it was saved."""

import re
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, islice, pairwise
from pathlib import Path

from pricing_core import InputError
from surrogate.common import limits
from surrogate.readers.files import workbook
from surrogate.readers.files.records import TITLES_ROW, JsonRecords, Parquet, is_json
from surrogate.readers.files.text import DELIMITERS, Delimited, NumberedRow, encoding_of, is_guess
from surrogate.readers.reading import HEADER_ROW, FrameSource, Reading, Source
from surrogate.storage.files import PathLike, existing_file

MOST_COLUMNS = 16_384
_SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls"),
    *(".parquet", ".pq", ".json", ".jsonl", ".ndjson"),
)
_TOP_ROWS = 200
_CHUNK_CELLS = 100_000
_PADDED_QUOTE = re.compile(r' +"')
_FIGURE = re.compile(r"(?i) *(atm|[-+$]?\d[^;|\t]{0,30}|[a-z]{3,9}[-. ]+\d.{0,10}|-+|n/?a) *")

RowSource = Delimited | workbook.Sheet | FrameSource | Parquet | JsonRecords


def is_table(path: PathLike) -> bool:
    """Whether the name is that of a CSV, TSV, spreadsheet, Parquet or JSON file."""
    return Path(path).suffix.lower() in _SUFFIXES


@dataclass(frozen=True)
class Chunk:
    """Some rows, column by column. `faults` says, by position, which do not fit the header."""

    rows: Sequence[int]
    columns: Sequence[Sequence[str]]
    faults: dict[int, str]

    def __len__(self) -> int:
        return len(self.rows)

    def with_rows(self, places: Sequence[int], columns: Sequence[Sequence[str]]) -> "Chunk":
        """New columns, whose rows have the numbers and the faults of those at `places`."""
        faults = {new: self.faults[old] for new, old in enumerate(places) if old in self.faults}
        return Chunk([self.rows[place] for place in places], columns, faults)

    def refuse(self, faults: Mapping[int, str]) -> None:
        """Raise the fault of the first row that has one."""
        if faults:
            raise InputError(f"in row {self.rows[min(faults)]}, {faults[min(faults)]}")


@dataclass(frozen=True)
class Table:
    """The rows below a header. A long one is read afresh on each pass, so any length fits.

    Attributes:
        preamble: The cells of the lines above the header.
    """

    source: RowSource
    header: list[str]
    header_row: int
    usual_length: int
    notes: tuple[str, ...] = ()
    preamble: Sequence[Sequence[str]] = ()

    @property
    def delimiter(self) -> str | None:
        return self.source.delimiter if isinstance(self.source, Delimited) else None

    @cached_property
    def first(self) -> Chunk:
        with closing(self.chunks()) as chunks:
            first = next(chunks, None)
        if first is None:
            raise InputError("it has titles but no rows; add a row for each trade")
        return first

    def chunks(self) -> Generator[Chunk, None, None]:
        """Every row but the blank ones and repeats of the header."""
        size = _CHUNK_CELLS // len(self.header) + 1
        if "first" in vars(self) and len(self.first) < size:  # a short table is read only once
            yield self.first
            return
        with closing(self.source.records()) as records:
            body = (
                (row, cells)
                for row, cells in records
                if row > self.header_row and _is_filled(cells) and cells != self.header
            )
            while chunk := self._gather(islice(body, size)):
                yield chunk

    def whole(self) -> Chunk:
        """Every row in one chunk, for a table that is known not to be too long."""
        rows: list[int] = []
        columns: list[list[str]] = [[] for _ in self.header]
        faults: dict[int, str] = {}
        for chunk in self.chunks():
            faults |= {len(rows) + place: why for place, why in chunk.faults.items()}
            rows += chunk.rows
            for column, cells in zip(columns, chunk.columns, strict=True):
                column += cells
        return Chunk(rows, columns, faults)

    def is_longer_than(self, rows: int) -> bool:
        """Whether it has more rows than that, which are all that it reads."""
        return any(so_far > rows for so_far in accumulate(map(len, self.chunks())))

    def _gather(self, records: Iterator[NumberedRow]) -> Chunk:
        width = len(self.header)
        rows, faults, flat = [], {}, []
        # In one flat list, the rows leave nothing for the garbage collector to keep visiting.
        for place, (row, cells) in enumerate(records):
            if len(cells) != width or width > self.usual_length:
                if fault := self._misfit(cells):
                    faults[place] = fault
                cells = cells[:width] + [""] * (width - len(cells))
            rows.append(row)
            flat += cells
        return Chunk(rows, [flat[place::width] for place in range(width)], faults)

    def _misfit(self, cells: list[str]) -> str | None:
        """An unquoted comma in one value moves all the later ones under the wrong titles."""
        named = max(place for place, title in enumerate(self.header, 1) if title.strip())
        shifted = self.delimiter == "," and len(cells) > max(self.usual_length, named)
        surplus = cells[len(self.header) :]
        if not (shifted or _is_filled(surplus)):
            return None
        return (
            f"it has {len(cells)} cells for {named} titles, and ends in {cells[named:]}; "
            "put a value that holds the separator in quotes"
        )


def open_table(path: Source, reading: Reading, known: Callable[[str], object]) -> Table:
    """The table in a file. Its header is the row near the top with the most `known` titles."""
    if isinstance(path, FrameSource):
        _, header = next(path.records())
        return Table(path, header, HEADER_ROW, len(header))
    file = existing_file(path, limits.FILE_BYTES)
    sources, notes = _sources(file, reading)
    if sources and isinstance(source := sources[0], Parquet | JsonRecords):
        with closing(source.records()) as records:
            _, header = next(records)
        limits.check("columns", len(header), MOST_COLUMNS)
        if not any(map(str.strip, header)):
            raise InputError("its records have no fields; give each a value for each parameter")
        return Table(source, header, TITLES_ROW, len(header), tuple(notes), source.preamble)
    scored = [scoring for source in sources if (scoring := _find_header(source, known))]
    if not scored:
        raise InputError(
            "it has no row of titles that names a parameter; add one, such as "
            "model,contract,spot,strike,maturity"
        )
    table = max(scored, key=lambda scoring: scoring[0])[1]
    limits.check("columns", len(table.header), MOST_COLUMNS)
    if isinstance(table.source, workbook.Sheet) and len(sources) > 1:
        notes.append(f"reading the sheet {table.source.title!r}; choose another with --sheet")
    return replace(table, notes=tuple(notes))


def _sources(file: Path, reading: Reading) -> tuple[Sequence[RowSource], list[str]]:
    """The ways in which the file might hold a table. Its first bytes say more than its name."""
    with file.open("rb") as opened:
        start = opened.read(8)
    if not start:
        raise InputError("it is empty; give a table with a row of titles and a row for each trade")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old xls workbook, or has a password; save it as xlsx or CSV")
    if start.startswith(b"PK\x03\x04"):
        if reading.encoding:
            raise InputError("a workbook states its own encoding; leave out --encoding")
        return workbook.sheets(file, reading.sheet), []
    if reading.sheet:
        raise InputError("only a workbook has sheets; leave out --sheet")
    if start.startswith(b"PAR1"):
        if reading.encoding:
            raise InputError("a Parquet file states its own encoding; leave out --encoding")
        return [Parquet(file)], []
    encoding = reading.encoding or encoding_of(file)
    guessed = not reading.encoding and is_guess(encoding)
    note = f"reading its text as {encoding}; if names look wrong, give --encoding"
    if is_json(file, encoding):
        return [JsonRecords(file, encoding)], [note] * guessed
    return [Delimited(file, encoding, mark) for mark in DELIMITERS], [note] * guessed


def _find_header(
    source: RowSource, known: Callable[[str], object]
) -> tuple[tuple[int, int], Table] | None:
    top: list[NumberedRow] = []
    with closing(source.records()) as records:
        try:
            top.extend(islice((r for r in records if _is_filled(r[1])), _TOP_ROWS))
        except InputError:
            # Quotes can look unclosed under the wrong delimiter. Under the right one, the fault
            # comes again when the rows are read.
            if not top:
                raise
    padded = any(_PADDED_QUOTE.match(cell) for _, cells in top for cell in cells)
    if padded and isinstance(source, Delimited) and not source.padded:
        return _find_header(replace(source, padded=True), known)

    def score(record: NumberedRow) -> tuple[int, int]:
        cells = record[1][: MOST_COLUMNS + 1]
        return len({known(cell) for cell in cells} - {None}), sum(map(bool, cells))

    best = max(top, key=score, default=None)
    if axis := _axis_of_a_grid(top):
        best = axis if best is None or score(best)[0] <= 1 else best
    if best is None or not (score(best)[0] or axis):
        return None
    row, header = best
    lengths = Counter(len(cells) for number, cells in top if number > row) or Counter([len(header)])
    if isinstance(source, workbook.Sheet):
        header = header + [""] * (max(lengths) - len(header))
    # A tie goes to the shorter rows, as it is the longer ones that may be shifted.
    usual = max(sorted(lengths), key=lengths.__getitem__)
    preamble = [cells for number, cells in top if number < row]
    return score(best), Table(source, header, row, usual, preamble=preamble)


def _axis_of_a_grid(top: list[NumberedRow]) -> NumberedRow | None:
    """The first line that has mostly figures after its corner, if the line below does too.

    The corner is above the first cell of the line below, which need not be in the first column.
    """

    def has_figures(cells: list[str]) -> bool:
        filled = [cell for cell in cells[1 : MOST_COLUMNS + 1] if cell.strip()]
        figures = sum(map(bool, map(_FIGURE.fullmatch, filled)))
        return figures > max(1, len(filled) / 2)

    widest = max((len(cells) for _, cells in top), default=0)
    for (row, whole), (_, below) in pairwise(top):
        margin = next(place for place, cell in enumerate(below) if cell.strip())
        cells, below = whole[margin:], below[margin:]
        if len(whole) == widest and cells and all(map(str.strip, cells[1:3])):
            is_axis = has_figures(cells) and has_figures(below) and not _FIGURE.fullmatch(cells[0])
            return (row, whole) if is_axis else None
    return None


def _is_filled(cells: Sequence[str]) -> bool:
    return bool(cells and cells[0].strip()) or any(map(str.strip, cells))


@contextmanager
def as_file(path: Path) -> Iterator[Path]:
    """`path` itself or, for `-` or a pipe, a temporary copy of what it gives.

    A table is read more than once, which standard input and pipes do not allow.
    """
    piped = str(path) == "-"
    if not (piped or path.is_fifo()):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "input")
        with (
            nullcontext(sys.stdin.buffer) if piped else path.open("rb") as source,
            copy.open("wb") as kept,
        ):
            while block := source.read(1 << 20):
                kept.write(block)
                limits.check("bytes of input", kept.tell(), limits.FILE_BYTES)
        yield copy
