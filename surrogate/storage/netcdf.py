"""The netCDF-4 files of this package: stamped when written, and checked before they are read."""

import io
import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import h5py
import numpy as np

from pricing_core.errors import InputError
from surrogate import limits
from surrogate.storage.files import PathLike, existing_file, write_bytes

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
Kind = Literal["samples", "surrogate"]

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CONTENTS = {"samples": "samples", "surrogate": "a surrogate"}
_LIBRARIES = ("option-surrogates", "numpy", "scipy", "numba", "xarray", "torch", "gpytorch")


def stamp(kind: Kind) -> dict[str, Any]:
    """The attributes by which a file is known."""
    return {"kind": kind, "format_version": FORMAT_VERSION, "versions": json.dumps(versions())}


def versions() -> dict[str, str]:
    """Of Python and of the libraries that bear on the numbers."""
    from importlib import metadata

    found = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def write(dataset: "xr.Dataset", path: PathLike, kind: Kind) -> None:
    # HDF5 cannot close a file after a failed write, and may then crash. So it writes to memory,
    # and a full disk is met by an ordinary write.
    image = io.BytesIO()
    stamped = dataset.assign_attrs(stamp(kind) | dataset.attrs | {"kind": kind})
    stamped.to_netcdf(image, engine="h5netcdf")
    write_bytes(path, image.getbuffer())


def read(path: PathLike, kind: Kind) -> "xr.Dataset":
    """The whole file, in memory."""
    import xarray as xr

    with opened(path, kind), Path(path).open("rb") as stream:
        return xr.load_dataset(stream, engine="h5netcdf")


@contextmanager
def opened(path: PathLike, kind: Kind | None = None) -> Iterator[h5py.File]:
    """The file, if it is one of ours, of `kind` (or of either), in a format that we know.

    Whatever then proves missing or unreadable inside the block is reported as damage.
    """
    file = existing_file(path, limits.FILE_BYTES)
    _check_signature(file)
    try:
        # Given a stream, HDF5 takes no lock of its own, which network disks often refuse.
        with file.open("rb") as stream, h5py.File(stream, "r") as handle:
            _check_stamp(file, attributes(handle), kind)
            _check_contents(file, handle)
            yield handle
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError) as fault:
        if "truncated" in str(fault) or file.stat().st_size < 2048:
            raise _truncated(file) from fault
        detail = " ".join(str(fault).split())
        raise InputError(f"{file} is damaged ({detail}); copy or make it again") from fault


def attributes(holder: Any) -> dict[str, Any]:
    """The attributes of an HDF5 file or variable, as plain strings and numbers."""
    return {name: _plain(holder.attrs[name]) for name in holder.attrs if not name.startswith("_")}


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
    version, found = stamped.get("format_version"), str(stamped.get("kind"))
    if found not in _CONTENTS or not isinstance(version, int | float) or not version >= 1:
        raise _foreign(file, "it lacks our kind and format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file} has format_version {version}, newer than the {FORMAT_VERSION} that this "
            "release reads; upgrade option-surrogates"
        )
    if kind not in (None, found):
        raise InputError(
            f"{file} holds {_CONTENTS[found]}, not {_CONTENTS[str(kind)]}; give a {kind}.nc"
        )


def _check_contents(file: Path, group: h5py.Group) -> int:
    """The bytes that the variables unpack to. None may point at another file."""
    size = 0
    for name in group:
        linked = not isinstance(group.get(name, getlink=True), h5py.HardLink)
        item = None if linked else group[name]
        if isinstance(item, h5py.Group):
            size += _check_contents(file, item)
        elif item is None or item.external or item.is_virtual:
            raise _foreign(file, f"its variable {name!r} is stored elsewhere")
        else:
            size += item.nbytes
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{file} unpacks to {size:,} bytes, above the limit of {limits.FILE_BYTES:,}; "
            "check the path"
        )
    return size
