"""The records of a Parquet or a JSON file, as rows of text under one row of titles."""

import json
import re
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pricing_core import InputError
from surrogate.common import limits
from surrogate.readers.cells import dates
from surrogate.readers.cells.numerals import Typed
from surrogate.readers.cells.words import side_of
from surrogate.readers.files.text import NumberedRow, open_text
from surrogate.readers.reading import as_text

TITLES_ROW = 0
"""So that the first record is row 1."""
MOST_JSON_BYTES = 200_000_000

_BATCH_ROWS = 10_000
_JSON_START = re.compile(r'\ufeff?\s*(?:\[\s*[{\]]|\{\s*")')
_OF_A_TIME = re.compile(r"(?i)date|time|exp|matur|asof|_at$")
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
_AS_RECORDS = 'give a list with an object for each row, as to_json(orient="records") writes'


@dataclass(frozen=True)
class Parquet:
    """A Parquet file, read a batch at a time. A nested column gives one for each field."""

    path: Path
    preamble = ()

    def records(self) -> Generator[NumberedRow, None, None]:
        try:
            import pyarrow
            from pyarrow import parquet
        except ImportError:
            raise InputError(
                "reading Parquet needs pyarrow; run `pip install 'option-surrogates[parquet]'`, "
                "or save the table as CSV"
            ) from None
        try:
            with parquet.ParquetFile(self.path) as file:
                schema = file.schema_arrow
                # pandas stores a frame's index last, where a CSV file has it first.
                index = (schema.pandas_metadata or {}).get("index_columns", [])
                names = _unnested(schema.empty_table()).column_names
                names = [name for name in names if not _UNNAMED_INDEX.fullmatch(name)]
                names.sort(key=lambda name: name not in index)
                yield TITLES_ROW, _titles(names)
                row = TITLES_ROW
                for batch in file.iter_batches(_BATCH_ROWS):
                    table = _unnested(pyarrow.Table.from_batches([batch]))
                    for cells in zip(*(_cells(table[name]) for name in names), strict=True):
                        row += 1
                        yield row, list(cells)
        except (pyarrow.ArrowException, OSError, ValueError, KeyError, OverflowError) as fault:
            raise InputError(
                f"it is damaged, or is not a Parquet table ({type(fault).__name__}); save it again"
            ) from fault


@dataclass(frozen=True)
class JsonRecords:
    """A list of objects, one object on each line, or an object that wraps such a list.

    Attributes:
        preamble: The wrapper's other values, each as a title line would have it.
    """

    path: Path
    encoding: str

    def records(self) -> Generator[NumberedRow, None, None]:
        rows = self._contents[0]
        names = list(dict.fromkeys(name for row in rows for name in row))
        yield TITLES_ROW, _titles(names)
        for number, row in enumerate(rows, TITLES_ROW + 1):
            yield number, [_cell(row.get(name)) for name in names]

    @property
    def preamble(self) -> list[list[str]]:
        return [[f"{name}: {_cell(value)}"] for name, value in self._contents[1].items()]

    @cached_property
    def _contents(self) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        limits.check("bytes of JSON", self.path.stat().st_size, MOST_JSON_BYTES)
        try:
            with open_text(self.path, self.encoding) as file:
                documents = list(_documents(file.read().lstrip("\ufeff")))
            if len(documents) == 1 and isinstance(documents[0], dict):
                return _unwrapped(dict(_fields(documents[0])))
            lists = (part if isinstance(part, list) else [part] for part in documents)
            return _rows([row for rows in lists for row in rows]), {}
        except (json.JSONDecodeError, UnicodeError, RecursionError) as fault:
            raise InputError(f"it is not valid JSON ({fault}); correct it there") from None


def is_json(path: Path, encoding: str) -> bool:
    """Whether the text begins as records do, and not as a title in brackets."""
    with path.open("rb") as file:
        start = file.read(4096)
    known = "utf-8" if start.isascii() and b"\0" not in start else encoding.partition(" ")[0]
    return bool(_JSON_START.match(start.decode(known, "ignore")))


def _documents(text: str) -> Iterator[Any]:
    decoder, start = json.JSONDecoder(), re.compile(r"\S")
    end = 0
    while following := start.search(text, end):
        document, end = decoder.raw_decode(text, following.start())
        yield document


def _unwrapped(fields: dict[str, Any]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The rows in an object, and its other values. With no list of rows it is itself one."""
    lists = {name: value for name, value in fields.items() if _is_rows(value)}
    others = {name: value for name, value in fields.items() if not isinstance(value, list)}
    sides = {name: side_of(name.rpartition(".")[2]) for name in lists}
    if lists and all(sides.values()):
        return [{"option": sides[n], **row} for n in lists for row in _rows(lists[n])], others
    if len(lists) > 1:
        raise InputError(f"it has several lists of records ({', '.join(lists)}); keep one")
    if lists:
        return _rows(*lists.values()), others
    if all(name not in others or "." in name for name in fields):
        raise InputError(f"its JSON is not a list of records; {_AS_RECORDS}")
    return [fields], {}


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _rows(records: list[Any]) -> list[dict[str, Any]]:
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError(f"its JSON is not a list of records; {_AS_RECORDS}")
    return [dict(_fields(record)) for record in records]


def _fields(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A nested object's fields are named `outer.inner`. A time since 1970 becomes a date."""
    for name, value in record.items():
        if isinstance(value, dict) and value.keys() != {"times", "rates"}:
            yield from _fields(value, f"{prefix}{name}.")
        elif type(value) is int and _OF_A_TIME.search(name) and (at := dates.epoch(str(value))):
            yield prefix + name, at.isoformat(" ").removesuffix(" 00:00:00+00:00")
        else:
            yield prefix + name, value


def _titles(names: list[str]) -> list[str]:
    """A nested field goes by its own name, unless another has that too or the outer is a side."""
    parts = [name.rpartition(".") for name in names]
    inner = [leaf for _, _, leaf in parts]
    return [
        leaf if inner.count(leaf) == 1 and _is_wrapper(outer) and leaf.isidentifier() else name
        for name, (outer, _, leaf) in zip(names, parts, strict=True)
    ]


def _is_wrapper(name: str) -> bool:
    """Under `underlying`, `last_trade` or `call`, a `price` is not the row's own."""
    return not re.search(r"(?i)underl|trade|prev|call|put|\b[cp]e\b|\s", name)


def _unnested(table: Any) -> Any:
    while (flat := table.flatten()).column_names != table.column_names:
        table = flat
    return table


def _cells(column: Any) -> Iterator[str]:
    if str(column.type) == "float":  # in single precision, 0.07 is not 0.07000000029802322
        return map(_cell, map(float, column.to_numpy().astype(str)))
    return map(_cell, column.to_pylist())


def _cell(value: Any) -> str:
    if type(value) is str:
        return value
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if type(value) in (float, Decimal):
        return Typed(str(value), value, "General")
    return as_text(value).removesuffix(" 00:00:00")
