"""The one store of checkpoints: results that are kept in an output folder as they arrive."""

import json
import re
import secrets
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pricing_core import InputError
from surrogate.runs.lock import Check, exclusive
from surrogate.storage.files import PARTIAL_SUFFIX, PathLike, write_bytes

_CHECKSUM = re.compile(r"chunk-\w+-(\w{8})")
"""A file's name ends in its CRC-32, unless an earlier release wrote it."""


@dataclass(frozen=True)
class Checkpoints:
    """Each file of `folder` is a JSON list of keys with their results."""

    folder: Path
    check_held: Check

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("chunk-*.json"))

    def read(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Every key and result, in no order. A damaged file costs only the time to redo it."""
        for file in self.files():
            content, stated = file.read_bytes(), _CHECKSUM.fullmatch(file.stem)
            if not stated or stated[1] == f"{zlib.crc32(content):08x}":
                with suppress(ValueError, TypeError):
                    yield from [(key, dict(result)) for key, result in json.loads(content)]

    def keep(self, results: Mapping[Any, Mapping[str, Any]]) -> None:
        if results:
            self.check_held()
            content = json.dumps(list(results.items())).encode()
            name = f"chunk-{secrets.token_hex(8)}-{zlib.crc32(content):08x}.json"
            write_bytes(self.folder / name, content)

    @contextmanager
    def replaced_by(self, results: Mapping[Any, Mapping[str, Any]]) -> Iterator[None]:
        """Keep these results, and delete all others once the block has ended well."""
        earlier = self.files()
        self.keep(results)
        self.check_held()
        yield
        for file in earlier:
            file.unlink()

    def sweep(self) -> None:
        """Delete what a killed run left half written, here and in the output folder."""
        for folder in (self.folder, self.folder.parent):
            for abandoned in folder.glob(f".*{PARTIAL_SUFFIX}"):
                abandoned.unlink()


@contextmanager
def checkpoints_in(out: PathLike, name: str) -> Iterator[Checkpoints]:
    """The store of that name in an output folder, which this process alone holds meanwhile."""
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder for the results")
    folder.mkdir(parents=True, exist_ok=True)
    with exclusive(folder) as check_held:
        yield Checkpoints(folder / name, check_held)
