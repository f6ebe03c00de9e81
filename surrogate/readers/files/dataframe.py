"""A pandas DataFrame as rows of text, so that it is read just as a file is."""

from collections.abc import Generator
from dataclasses import dataclass
from datetime import timedelta
from itertools import zip_longest
from typing import Any

import numpy as np

from pricing_core.curves import is_curve
from surrogate.readers.files.delimited import Record

HEADER_ROW = -1
"""So that each row's number is its position."""


@dataclass(frozen=True)
class FrameSource:
    frame: Any

    def records(self) -> Generator[Record, None, None]:
        yield HEADER_ROW, list(map(str, self.frame.columns))
        cells = self.frame.astype(object).mask(self.frame.isna(), "")
        for position, row in enumerate(cells.itertuples(index=False, name=None)):
            yield position, list(map(as_text, row))


def as_text(value: Any) -> str:
    """A value as a cell would have it."""
    if type(value) in (float, str):
        return str(value)
    if isinstance(value, timedelta):
        return f"{value / timedelta(1):.10f}d"
    if isinstance(value, dict) and is_curve(value):
        pairs = zip_longest(value.get("times", ()), value.get("rates", ()), fillvalue="")
        return " ".join(f"{time}:{rate}" for time, rate in pairs)
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(as_text, value))}]"
    return str(value)
