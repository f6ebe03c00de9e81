"""What workers are sent, and what they send back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

Point = tuple[float, ...]
Label = dict[str, Any]
"""What one method found at one point: `price`, `error`, `status`, `seconds` and any extras."""
Labels = dict[Point, dict[str, Label]]
"""By point, and then by method."""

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


def merge(labels: Labels, more: Labels) -> None:
    for point, found in more.items():
        labels.setdefault(point, {}).update(found)
