"""What workers are sent, and what they send back."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from surrogate.runs.identity.release import UNRECORDED

Point = tuple[float, ...]
Record = dict[str, Any]
"""What one method found at one point: `price`, `error`, `status`, `seconds` and any extras.

`releases` lists those of the package that may have priced it: one, unless its file mixes several.
"""
Records = dict[Point, dict[str, Record]]
"""By point, and then by method."""

WITH_GRID = "survey"
"""The method of a finite-difference price that comes with `readings`."""

_LARGEST_CHUNK = 16
_FEWEST_CHUNKS = 64


class Row(NamedTuple):
    """A sample before it is priced. Round 0 is the design; `target_error` adds the others."""

    point: Point
    split: str
    methods: tuple[str, ...]
    round: int = 0


Chunk = Sequence[Row]


def chunked(rows: Sequence[Row]) -> list[Chunk]:
    """Chunks large enough to hide their overhead, and many enough to keep every worker busy."""
    size = min(max(len(rows) // _FEWEST_CHUNKS, 1), _LARGEST_CHUNK)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def has_failed(label: Record) -> bool:
    return str(label["status"]).startswith("failed")


def merge(labels: Records, more: Records) -> None:
    """A failure never replaces a price, so checkpoints may be read in any order."""
    for point, found in more.items():
        known = labels.setdefault(point, {})
        for method, label in found.items():
            if method not in known or has_failed(known[method]) or not has_failed(label):
                known[method] = label


def releases_of(labels: Iterable[Record]) -> set[str]:
    """The releases of the package that the prices among these came from."""
    priced = (label for label in labels if not has_failed(label))
    return {release for label in priced for release in label.get("releases", [UNRECORDED])}
