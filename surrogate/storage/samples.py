"""Reading `samples.nc`."""

from typing import TYPE_CHECKING

from surrogate.box import Box
from surrogate.storage import netcdf
from surrogate.storage.files import PathLike

if TYPE_CHECKING:
    import xarray as xr


def load_samples(path: PathLike) -> "xr.Dataset":
    """The samples in a file. One that is truncated, foreign or newer raises `InputError`."""
    with netcdf.opened(path, "samples") as file:
        box = Box.from_json(netcdf.attributes(file)["box"])
        missing = [name for name in (*box.inputs, "split") if name not in file]
        if missing:
            raise ValueError(f"it lacks the variable {missing[0]}")
    return netcdf.read(path, "samples")
