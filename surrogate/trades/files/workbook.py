"""The records of a sheet in an xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from pricing_core import InputError
from surrogate.trades.cells.typed import Typed
from surrogate.trades.files.delimited import Record

MOST_UNPACKED_BYTES = 1_000_000_000
_MOST_ROWS = 1_048_576


@dataclass(frozen=True)
class Sheet:
    path: Path
    title: str

    def records(self) -> Generator[Record, None, None]:
        """A formula reads as its saved value or, if it was never calculated, as itself."""
        with closing(self._rows(saved=False)) as rows, closing(self._rows(saved=True)) as results:
            for row, cells in rows:
                if any(cell.data_type == "f" for cell in cells):
                    saved = next(values for number, values in results if number == row)
                    cells = [
                        cell if value.value is None and value.data_type == "n" else value
                        for cell, value in zip(cells, saved, strict=True)
                    ]
                yield row, [_text(cell) for cell in cells]

    def _rows(self, saved: bool) -> Any:
        with _opened(self.path, saved) as workbook:
            sheet = workbook[self.title]
            sheet.reset_dimensions()  # some programs state them wrongly
            yield from zip(range(1, _MOST_ROWS + 1), sheet.iter_rows(), strict=False)


def sheets(path: Path, chosen: str | None) -> list[Sheet]:
    """The sheet called `chosen`, or else every visible one."""
    with _opened(path, saved=True) as workbook:
        visible = {sheet.title: sheet.sheet_state == "visible" for sheet in workbook.worksheets}
    if chosen is None:
        return [Sheet(path, title) for title in visible if visible[title]]
    for title in visible:
        if title.casefold() == chosen.casefold():
            return [Sheet(path, title)]
    raise InputError(f"it has no sheet {chosen!r}; use one of {', '.join(visible)}")


@contextmanager
def _opened(path: Path, saved: bool) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
            if size > MOST_UNPACKED_BYTES:
                raise InputError(
                    f"it unpacks to {size:,} bytes, above the limit of {MOST_UNPACKED_BYTES:,}; "
                    "save it as CSV"
                )
            # It warns of styles and extensions that it drops, none of which is a value.
            with warnings.catch_warnings(action="ignore"):
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=saved)
            yield workbook
        except (InputError, MemoryError):
            raise
        except Exception as fault:  # a damaged archive can fail anywhere in zipfile or openpyxl
            raise InputError(
                f"it is damaged, or is not an xlsx workbook ({type(fault).__name__}); "
                "save it again as xlsx or CSV"
            ) from fault


def _text(cell: Any) -> str:
    """The cell as it was typed, as nearly as its value and its format tell."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return Typed(str(value).upper(), value, cell.number_format)
    if isinstance(value, int | float):
        return Typed(_numeral(value, cell.number_format), value, cell.number_format)
    if isinstance(value, date):
        return Typed(str(value).removesuffix(" 00:00:00"), value, cell.number_format)
    return str(getattr(value, "text", value))


def _numeral(value: float, style: str) -> str:
    if "%" in re.sub(r'"[^"]*"|\\.|_.', "", style):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    if re.fullmatch("0+", style) and value % 1 == 0:
        return f"{int(value):0{len(style)}d}"
    return repr(value)
