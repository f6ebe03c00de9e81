"""A table is read more than once, which standard input and pipes do not allow."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from surrogate.common import limits


@contextmanager
def as_file(path: Path) -> Iterator[Path]:
    """`path` itself or, for `-` or a pipe, a temporary copy of what it gives."""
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
