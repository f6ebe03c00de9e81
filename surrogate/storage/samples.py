"""Reading `samples.nc`."""

from typing import TYPE_CHECKING

from surrogate.box import Box
from surrogate.storage import netcdf
from surrogate.storage.files import PathLike

if TYPE_CHECKING:
    import xarray as xr

_ATTRIBUTES = ("box", "study", "title", "seed", "train_on", "kernels")


def load_samples(path: PathLike) -> "xr.Dataset":
    """The samples in a file. One that is truncated, foreign or newer raises `InputError`."""
    with netcdf.opened(path, "samples") as file:
        stamped = netcdf.attributes(file)
        missing = [name for name in _ATTRIBUTES if name not in stamped]
        missing = missing or [
            name for name in (*Box.from_json(stamped["box"]).inputs, "split") if name not in file
        ]
        if missing:
            raise ValueError(f"it lacks {missing[0]}")
    return netcdf.read(path, "samples")
