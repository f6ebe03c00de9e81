"""The records of a sheet in an xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

from pricing_core import InputError
from surrogate.readers.cells.numerals import Typed
from surrogate.readers.files.text import NumberedRow

MOST_UNPACKED_BYTES = 1_000_000_000
_MOST_ROWS = 1_048_576
_SPAN = re.compile(r"[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})")
# In manual mode XlsxWriter asks for no calculation, and is known by its fixed calcId.
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcId="124519" calcMode="manual"')


@dataclass(frozen=True)
class Sheet:
    path: Path
    title: str

    def records(self) -> Generator[NumberedRow, None, None]:
        """A formula reads as its saved value or, if it was never calculated, as itself."""
        from openpyxl.utils import column_index_from_string

        arrays: list[tuple[range, int, Any]] = []  # the columns, last row and first cell of each
        for row, pairs in self._pairs():
            cells = []
            for column, (cell, saved) in enumerate(pairs, 1):
                # An array formula is stored in its first cell, and only results in the others.
                if span := _SPAN.fullmatch(getattr(cell.value, "ref", None) or ""):
                    last = column_index_from_string(span[1]), int(span[2])
                    arrays.append((range(column, last[0] + 1), last[1], cell))
                formula = cell
                for columns, _, first in arrays:
                    formula = first if column in columns else formula
                unknown = formula.data_type == "f" and not self._is_result(saved)
                cells.append(formula if unknown else saved)
            arrays = [array for array in arrays if array[1] > row]
            yield row, [_text(cell) for cell in cells]

    def _is_result(self, saved: Any) -> bool:
        zero = saved.value in (0, "0", time(0))
        return not (_is_blank(saved) or (zero and self._zeros_are_placeholders))

    @cached_property
    def _zeros_are_placeholders(self) -> bool:
        """A program that cannot calculate asks the next one to, and leaves blanks or else zeros."""
        # openpyxl reports fullCalcOnLoad as set wherever the file does not mention it.
        with zipfile.ZipFile(self.path) as archive:
            parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            if not any(_TO_BE_CALCULATED.search(archive.read(name)) for name in parts):
                return False
        pairs = (pair for _, row in self._pairs() for pair in row)
        return not any(cell.data_type == "f" and _is_blank(saved) for cell, saved in pairs)

    def _pairs(self) -> Iterator[tuple[int, Iterator[tuple[Any, Any]]]]:
        """Each row's cells, as typed and as saved. The second reading is for formulas alone."""
        with closing(self._rows(saved=False)) as rows, closing(self._rows(saved=True)) as results:
            for row, cells in rows:
                saved = cells
                if any(cell.data_type == "f" for cell in cells):
                    saved = next(values for number, values in results if number == row)
                yield row, zip(cells, saved, strict=True)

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


def _is_blank(saved: Any) -> bool:
    return saved.value is None and saved.data_type == "n"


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
