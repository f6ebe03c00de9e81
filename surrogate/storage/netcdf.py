"""The netCDF-4 files of this package: stamped when written, and checked before they are read."""

import io
import json
import platform
import sys
import textwrap
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import h5py
import numpy as np

from pricing_core.errors import InputError
from surrogate.common import limits
from surrogate.storage import forms
from surrogate.storage.files import PathLike, existing_file, write_bytes
from surrogate.storage.sandbox import check_readable, serve

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2
Kind = Literal["samples", "surrogate"]

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CONTENTS = {"samples": "samples", "surrogate": "a surrogate"}
_LIBRARIES = ("option-surrogates", "numpy", "scipy", "numba", "xarray", "scikit-learn")
_LONGEST_DETAIL = 200
_MARK = b"\noption-surrogates crc32:"
# Where each version of HDF5's superblock states the end of the file.
_END_FIELD = {b"\x00": 40, b"\x01": 44, b"\x02": 28, b"\x03": 28}


def stamp(kind: Kind) -> dict[str, Any]:
    """The attributes by which a file is known."""
    return {"kind": kind, "format_version": FORMAT_VERSION, "versions": json.dumps(versions())}


def versions() -> dict[str, str]:
    """The versions of Python and of the libraries that bear on the numbers."""
    from importlib import metadata

    numbers = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            numbers[library] = metadata.version(library)
    return numbers


def write(dataset: "xr.Dataset", path: PathLike, kind: Kind) -> None:
    stamped = dataset.assign_attrs(stamp(kind) | dataset.attrs | {"kind": kind})
    # Every netCDF reader checks Fletcher-32, and xarray keeps it when a user saves the samples
    # again. HDF5 offers it for numbers only. A surrogate has a checksum among its attributes.
    guarded = {
        name: {"fletcher32": True}
        for name, values in stamped.variables.items()
        if kind == "samples" and values.dtype.kind in "fiu" and values.ndim and values.size
    }
    # HDF5 cannot close a file after a failed write, and may then crash. So it writes to memory,
    # and a full disk is met by an ordinary write.
    image = io.BytesIO()
    with _apart_from_dask():
        stamped.to_netcdf(image, engine="h5netcdf", encoding=guarded)
    content = image.getvalue()
    write_bytes(path, content + checksum_of(content))


def _apart_from_dask() -> AbstractContextManager[object]:
    """Under a default Dask client xarray asks its scheduler for a lock, and fails on a buffer."""
    dask = sys.modules.get("dask")
    return nullcontext() if dask is None else dask.config.set(scheduler="threads")


def read(
    path: PathLike, kind: Kind, check: Callable[["xr.Dataset"], None] = lambda _: None
) -> "xr.Dataset":
    """The whole file, in memory. What `check` raises of it is reported as damage."""
    import xarray as xr

    file, content = _safe_content(path)
    with _handle(file, content, kind):
        # Times are plain numbers here, whatever `units` a user has given them.
        dataset = xr.load_dataset(
            io.BytesIO(content), engine="h5netcdf", phony_dims="access", decode_timedelta=False
        )
        check(dataset)
    dataset.encoding["source"] = str(file)
    return dataset


def opened(path: PathLike, kind: Kind | None = None) -> AbstractContextManager[h5py.File]:
    """The file, if it is one of ours, of `kind` (or of either), in a format that we know.

    Whatever then proves missing or unreadable inside the block is reported as damage.
    """
    return _handle(*_safe_content(path), kind)


def _read_through(file: Path, content: bytes) -> None:
    """Ask HDF5 for all that a loader will, and keep none of it."""
    import h5netcdf

    with _handle(file, content, None) as handle:
        for item in handle.values():
            if isinstance(item, h5py.Dataset):
                _read_variable(item)
        if attributes(handle)["kind"] == "samples":
            with h5netcdf.File(io.BytesIO(content), "r", phony_dims="access") as samples:
                for variable in samples.variables.values():
                    _ = variable.dimensions, dict(variable.attrs)


def _read_variable(variable: h5py.Dataset) -> None:
    _ = variable[...]
    # A chunk that its index has lost reads as the fill value, with no checksum to fail.
    for chunk in variable.iter_chunks() if variable.fletcher32 and variable.size else ():
        variable.id.read_direct_chunk(tuple(part.start for part in chunk))


def _safe_content(path: PathLike) -> tuple[Path, bytes]:
    """The file and its bytes, once they are known not to hang or crash this process."""
    file = existing_file(path, limits.FILE_BYTES)
    _check_signature(file)
    content = file.read_bytes()
    with _reporting_damage(file):
        if not has_checksum(content):
            check_readable(file, content, __name__)
    return file, content


@contextmanager
def _handle(file: Path, content: bytes, kind: Kind | None) -> Iterator[h5py.File]:
    # Given a stream, HDF5 takes no lock of its own, which network disks often refuse.
    with _reporting_damage(file), h5py.File(io.BytesIO(content), "r") as handle:
        _check_stamp(file, attributes(handle), kind)
        _check_contents(file, handle)
        yield handle


@contextmanager
def _reporting_damage(file: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as fault:  # h5py, h5netcdf and xarray raise every kind between them
        if "truncated" in str(fault) or file.stat().st_size < 2048:
            raise _truncated(file) from fault
        detail = textwrap.shorten(str(fault), _LONGEST_DETAIL, placeholder=" ...")
        raise InputError(f"{file} is damaged ({detail}); copy or make it again") from fault


def attributes(holder: Any) -> dict[str, Any]:
    """The attributes of an HDF5 file or a Dataset, as plain strings and numbers."""
    names = (name for name in holder.attrs if not str(name).startswith("_"))
    return {name: _plain(holder.attrs[name]) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else value.tolist()
    if isinstance(value, h5py.Empty):
        return ""
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _truncated(file: Path) -> InputError:
    return InputError(
        f"{file} is truncated, at {file.stat().st_size:,} bytes; copy or make it again"
    )


def _foreign(file: Path, reason: str) -> InputError:
    return InputError(
        f"{file} is a foreign file, not a surrogate or samples: {reason}; "
        "give a surrogate.nc or samples.nc that `surrogate run` wrote"
    )


def _check_signature(file: Path) -> None:
    with file.open("rb") as stream:
        start = stream.read(len(_SIGNATURE))
    if not _SIGNATURE.startswith(start):
        raise _foreign(file, "it is not netCDF-4")
    if start != _SIGNATURE:
        raise _truncated(file)


def _check_stamp(file: Path, stamped: dict[str, Any], kind: Kind | None) -> None:
    version, held = stamped.get("format_version"), str(stamped.get("kind"))
    if held not in _CONTENTS or not isinstance(version, int | float) or not version >= 1:
        raise _foreign(file, "it lacks our kind and format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file} has format_version {version}, newer than the {FORMAT_VERSION} that this "
            "release reads; upgrade option-surrogates"
        )
    if kind not in (None, held):
        raise InputError(
            f"{file} holds {_CONTENTS[held]}, not {_CONTENTS[str(kind)]}; give a {kind}.nc"
        )
    forms.parsed("versions", stamped.get("versions", "{}"), dict)


def _check_contents(file: Path, root: h5py.File) -> None:
    """The groups form a tree, and the variables are all in this file and fit in memory."""
    size, seen, pending = 0, {root.id}, [root]
    while pending:
        group = pending.pop()
        for name in group:
            linked = not isinstance(group.get(name, getlink=True), h5py.HardLink)
            item = None if linked else group[name]
            is_variable = isinstance(item, h5py.Dataset)
            if item is None or (is_variable and (item.external or item.is_virtual)):
                raise _foreign(file, f"its variable {name!r} is stored elsewhere")
            if is_variable:
                size += item.nbytes
            elif isinstance(item, h5py.Group):
                if item.id in seen:
                    raise ValueError(f"its group {name!r} is linked twice")
                seen.add(item.id)
                pending.append(item)
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{file} unpacks to {size:,} bytes, above the limit of {limits.FILE_BYTES:,}; "
            "check the path"
        )


def checksum_of(image: bytes | memoryview) -> bytes:
    """A CRC-32 of a whole HDF5 file, to be written after its end.

    HDF5's own checksums leave out strings, attributes and the index of a variable's chunks. Readers
    ignore what follows the end, and HDF5 cuts it off when it edits a file. So one that does not
    match means damage, and a file without one was saved by another program.
    """
    return b"%b%08x\n" % (_MARK, zlib.crc32(image))


def has_checksum(content: bytes) -> bool:
    """Whether a file is byte for byte as it was written. Raises if it is damaged or truncated."""
    field = _END_FIELD.get(content[8:9], 0)
    end = int.from_bytes(content[field : field + 8], "little")
    checksum, rest = checksum_of(memoryview(content)[:end]), content[end:]
    if rest.startswith(checksum):
        return True
    cut_short = bool(rest) and checksum.startswith(rest)
    if _MARK in content[-len(checksum) :] and not cut_short:
        raise ValueError("its bytes do not match their checksum")
    if cut_short or (field and end > len(content)):
        raise EOFError("it is truncated")
    return False


if __name__ == "__main__":
    import h5netcdf  # noqa: F401  (a slow import must not count as a slow read)

    serve(_read_through)
