"""Writing a file so that it is either whole or as it was, and figures as strict JSON."""

import json
import math
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pricing_core.errors import InputError

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A path beside `path` to write to, which takes its place if the block ends well."""
    given = Path(path)
    if given.is_dir():
        raise InputError(f"{given} is a folder; give the name of a file")
    if given.exists() and not given.is_file():  # a pipe or a device must be fed, not replaced
        yield given
        return
    target = given.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    aside = target.with_name(f".{target.name}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        yield aside
        with aside.open("rb+") as written:
            os.fsync(written.fileno())
        aside.replace(target)
    except OSError as fault:
        if fault.errno is not None and fault.filename in (None, aside, str(aside)):
            fault.filename = str(given)
        raise
    finally:
        aside.unlink(missing_ok=True)


def write_bytes(path: PathLike, content: bytes | memoryview) -> None:
    with replacing(path) as aside:
        aside.write_bytes(content)


def existing_file(path: PathLike, most_bytes: int) -> Path:
    """`path`, once it is known to be a file of a size that may be read."""
    file = Path(path)
    if file.is_dir():
        raise InputError(f"{file} is a folder; give a file")
    if not file.exists():
        raise InputError(f"{file} does not exist; check the path")
    size = file.stat().st_size
    if size > most_bytes:
        raise InputError(
            f"{file} has {size:,} bytes, above the limit of {most_bytes:,}; check the path"
        )
    return file


def plain(value: Any) -> Any:
    """The value with no arrays in it, and None for what is not a finite number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else repr(value)


def as_json(figures: Mapping[str, Any]) -> str:
    return json.dumps(figures, indent=1) + "\n"
