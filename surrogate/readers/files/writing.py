"""Tables written as CSV, TSV or xlsx, with text that no spreadsheet will take for a formula."""

import csv
import io
import math
import os
import re
import sys
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from pricing_core import Array, InputError
from surrogate.readers.cells.numerals import Typed
from surrogate.storage.files import replacing

OutputColumn = Sequence[str] | Array
Block = Sequence[OutputColumn]

MOST_SHEET_ROWS = 1_048_575
_MOST_CELL_CHARACTERS = 32_767
_OTHER_FORMATS = (".xls", ".xlsm", ".ods", ".nc", ".json", ".parquet", ".pdf", ".toml")
# A sign that is followed by nothing but a number starts no formula.
_FORMULA = r"(?:[\t\r]|\s*[=@]|\s*[+-](?![\d\s.,'\u2019]*(?:[eE][+-]?\d+)?\s*(?:%|bps?)?\s*{end}))"
_IS_FORMULA = re.compile(_FORMULA.format(end=r"\Z"))
_MAY_HOLD_FORMULA = re.compile("\0" + _FORMULA.format(end="\0"))
_UNWRITABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def check_destination(
    out: Path | None, rows: int, inputs: Iterable[Path | None], pages: bool = False
) -> None:
    """Refuse, before any pricing, what could not be written after it."""
    if out is None:
        return
    suffix = out.suffix.lower()
    if out.is_dir():
        raise InputError(f"{out} is a folder; give the name of a file")
    if suffix in _OTHER_FORMATS or (suffix in (".html", ".htm") and not pages):
        raise InputError(f"cannot write a table as {suffix}; name a .csv, .tsv or .xlsx file")
    if suffix == ".xlsx" and rows > MOST_SHEET_ROWS:
        raise InputError(f"a sheet holds {MOST_SHEET_ROWS:,} rows, not {rows:,}; name a .csv file")
    check_results([out], inputs)


def check_results(results: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Refuse files that could not be written, or that would take the place of an input."""
    sources = [path for path in inputs if path and path.is_file()]
    for out in results:
        if out.is_file() and any(map(out.samefile, sources)):
            raise InputError(f"{out} is an input, and would be lost; give --out another name")
        check_writable(out)


def check_writable(out: Path) -> None:
    """A file is made anew in its folder, which is itself made if need be."""
    if out.exists() and not out.is_file():
        return
    folder = next(parent for parent in out.resolve().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"cannot write {out}, as {folder} is a file; give another --out")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(
            f"cannot write {out}: permission denied in the folder {folder}; give another --out"
        )


def write_table(out: Path | None, header: Sequence[str], blocks: Iterable[Block]) -> None:
    """Write in the format that the name of `out` says, or CSV to standard output."""
    suffix = out.suffix.lower() if out else ""
    if out and suffix == ".xlsx":
        _write_workbook(out, header, blocks)
        return
    with text_output(out) as file:
        writer = csv.writer(_Lines(file), delimiter="\t" if suffix in (".tsv", ".tab") else ",")
        writer.writerow(_as_text(header))
        for block in blocks:
            writer.writerows(zip(*map(_as_text, block), strict=True))


def write_frame(out: Path, frame: Any) -> None:
    """Write a pandas DataFrame, without its index."""

    def cells(column: Any) -> Any:
        if column.dtype.kind == "f":
            return column.to_numpy()
        return ["" if gap else str(cell) for cell, gap in zip(column, column.isna(), strict=True)]

    write_table(out, list(frame), [[cells(column) for _, column in frame.items()]])


@contextmanager
def text_output(out: Path | None) -> Iterator[TextIO]:
    """UTF-8 text for a file that appears only once it is whole, or for standard output."""
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        yield sys.stdout
        sys.stdout.flush()
        return
    with replacing(out) as aside, aside.open("w", encoding="utf-8", newline="") as file:
        yield file


class _Lines:
    """Ends rows with a line feed, while the writer still quotes a cell's own carriage returns."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, row: str) -> None:
        self._file.write(row[:-2] + "\n")


def _as_text(column: OutputColumn) -> Sequence[str]:
    if isinstance(column, np.ndarray):
        return ["" if math.isnan(number) else repr(number) for number in column.tolist()]
    joined = "\0" + "\0".join(column) + "\0"
    if joined.count("\0") == len(column) + 1 and not _MAY_HOLD_FORMULA.search(joined):
        return column
    return [f"'{cell}" if _IS_FORMULA.match(cell) else cell for cell in column]


def _write_workbook(out: Path, header: Sequence[str], blocks: Iterable[Block]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.writer.excel import ExcelWriter

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("prices")

    def cell_of(content: str | float) -> Any:
        if not isinstance(content, str):
            if math.isnan(content):
                return None
            return float(content) if math.isfinite(content) else str(content)
        if isinstance(content, Typed):
            cell = WriteOnlyCell(sheet, content.value)
            cell.number_format = content.number_format
            return cell
        if len(content) > _MOST_CELL_CHARACTERS:
            raise InputError(f"a cell of {len(content):,} characters fits no sheet; write CSV")
        # Control characters go in the escaped form that spreadsheets read back.
        cell = WriteOnlyCell(sheet, _UNWRITABLE.sub(lambda c: f"_x{ord(c[0]):04X}_", content))
        cell.data_type = "s"
        return cell if content else None

    # Whatever openpyxl leaves open after a fault prints a traceback when it is collected.
    with replacing(out) as aside, zipfile.ZipFile(aside, "w", zipfile.ZIP_DEFLATED) as archive:
        try:
            sheet.append([cell_of(title) for title in header])
            for block in blocks:
                for row in zip(*block, strict=True):
                    sheet.append([cell_of(content) for content in row])
            ExcelWriter(workbook, archive).write_data()
        finally:
            with suppress(Exception):
                sheet.close()
