"""Which release of the package this is. Two can share a version number, so the code counts too."""

from collections.abc import Iterable
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from surrogate.runs.identity.origins import PACKAGES
from surrogate.runs.identity.values import digest

UNRECORDED = "an earlier release"
"""Stands for one that left no name with its prices."""


def this_release() -> str:
    """Such as `0.1.0+5d41402abc4b`: the version, and a digest of the source."""
    try:
        return f"{metadata.version('option-surrogates')}+{_SOURCE}"
    except metadata.PackageNotFoundError:
        return f"unknown+{_SOURCE}"


def in_words(releases: Iterable[str]) -> str:
    return " and ".join(sorted(releases))


def _source_digest() -> str:
    texts = []
    for package in PACKAGES:
        spec = find_spec(package)
        assert spec is not None
        for folder in map(Path, spec.submodule_search_locations or ()):
            files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*.py")}
            # Editors and notebooks leave hidden copies, and Windows its own line endings.
            texts += [
                files[name].read_bytes().replace(b"\r\n", b"\n")
                for name in sorted(files)
                if "/." not in f"/{name}"
            ]
    return digest(b"\0".join(texts))


# Read on import: a process that outlives an upgrade goes on running the code that it loaded.
_SOURCE = _source_digest()
