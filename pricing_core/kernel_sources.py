"""The source code that a kernel may have compiled into it.

numba inlines the functions and freezes the constants that a kernel uses, but its cache watches only
the kernel's own file. Whatever else a kernel uses came through an import, so its sources are its
module and every module of ours that this imports, directly or not.
"""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

_OURS = frozenset({"pricing_core", "solvers", "montecarlo", "surrogate"})
# Parsing the files would take a hundred times as long, at every start.
_IMPORT = re.compile(r"\n[ \t]*(?:from +([.\w]+) +)?import +(\([^)]*\)|.*)")
_NAME = re.compile(r"[.\w]+")


class _KernelSource(NamedTuple):
    """A module's digest, and the names of the modules of ours that it imports."""

    digest: bytes
    imports: frozenset[str]


@cache
def sources_digest(module: str, file: str) -> str:
    """A digest of the sources of the kernels in `module`, which was read from `file`."""
    path = Path(file)
    root = path.parents[module.count(".") + (path.stem == "__init__")]
    digests, waiting = dict[str, bytes](), {module}
    while waiting:
        source = _source(root, name := waiting.pop())
        digests[name] = source.digest
        waiting |= source.imports - digests.keys()
    return hashlib.sha256(b"".join(digests[name] for name in sorted(digests))).hexdigest()


@cache
def _source(root: Path, module: str) -> _KernelSource:
    file = _file_of(root, module)
    if file is None:
        raise FileNotFoundError(f"{module} has no source file in {root}")
    content = file.read_bytes()
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    imports = _imports(root, package, content.decode(errors="replace"))
    return _KernelSource(hashlib.sha256(content).digest(), frozenset(imports))


def _imports(root: Path, package: str, text: str) -> Iterator[str]:
    """In `from a import b`, b is either a module or something that a holds."""
    for origin, names in _IMPORT.findall(f"\n{text}"):
        parent = resolve_name(origin, package) if package else origin
        if parent and parent.partition(".")[0] not in _OURS:
            continue
        for name in _NAME.findall(names):
            module = f"{parent}.{name}" if parent else name
            if module.partition(".")[0] in _OURS:
                yield from [
                    candidate for candidate in (module, parent) if _file_of(root, candidate)
                ][:1]


@cache
def _file_of(root: Path, module: str) -> Path | None:
    parent, _, name = module.rpartition(".")
    folder = root.joinpath(*parent.split("."))
    entries = _entries(folder)
    if name in entries and "__init__.py" in _entries(folder / name):
        return folder / name / "__init__.py"
    return folder / f"{name}.py" if f"{name}.py" in entries else None


@cache
def _entries(folder: Path) -> frozenset[str]:
    """Names are matched here, as some file systems would take `Heston` for `heston.py`."""
    return frozenset(entry.name for entry in folder.iterdir()) if folder.is_dir() else frozenset()
