"""Reading `samples.nc`, and checking samples that a user may have edited."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import InputError
from surrogate.sampling.grid_samples import READINGS
from surrogate.sampling.samples_schema import PREFIXES, SPLITS
from surrogate.storage import forms, netcdf
from surrogate.storage.files import PathLike
from surrogate.storage.forms import COUNT, FINITE_SIZE, SIZE, Condition
from surrogate.studies.box import Box

_NEEDED = ("box", "study", "title", "seed", "train_on", "kernels")
_PLAIN_ATTRIBUTES = {"title?": str, "seed?": COUNT, "train_on?": str, "kernels?": str}
_ROUND = {"samples": COUNT, "stopping_error": SIZE}
_VALIDATED_ROUND = _ROUND | {"mean": SIZE, "p99": SIZE}
_ROUNDS = {
    "target_error": FINITE_SIZE,
    "budget": COUNT,
    "outcome": str,
    "curve": Condition("a list of rounds", lambda curve: isinstance(curve, list) and bool(curve)),
}
_NUMBERS = ("price", "error", "seconds", "bias", "delta", "gamma", "exercise_boundary")


def load_samples(path: PathLike) -> xr.Dataset:
    """The samples in a file. One that is damaged, foreign or newer raises `InputError`."""
    return netcdf.read(path, "samples", _check_file)


def check_samples(samples: xr.Dataset, needed: Iterable[str], dimension: str | None = None) -> None:
    """Refuse samples in memory that lack a `needed` attribute, or are not laid out as ours."""
    try:
        _check_attributes(samples, needed)
        _check_variables(samples, dimension)
    except ValueError as fault:
        raise InputError(
            f"the samples cannot be used ({fault}); undo that edit, or sample again"
        ) from None


def _check_file(samples: xr.Dataset) -> None:
    _check_attributes(samples, _NEEDED)
    _check_variables(samples, "sample")
    # A row that `Dataset.where` has blanked is saved with no split.
    for split in sorted(set(map(str, samples["split"].values)) - {""}):
        forms.check("a split", split, set(SPLITS))


def _check_attributes(samples: xr.Dataset, needed: Iterable[str]) -> None:
    stamped = netcdf.attributes(samples)
    forms.check("attributes", stamped, dict.fromkeys(needed, object))
    forms.check("attributes", stamped, _PLAIN_ATTRIBUTES)
    forms.check_box(stamped["box"])
    forms.parsed("versions", stamped.get("versions", "{}"), dict)
    if "study" in stamped:
        forms.parsed("study", stamped["study"], forms.STUDY)
    if "rounds" in stamped:
        curve = forms.parsed("rounds", stamped["rounds"], _ROUNDS)["curve"]
        forms.check("rounds.curve", curve, [_ROUND])
        if curve[0].keys() & {"mean", "p99"}:
            forms.check("rounds.curve", curve, [_VALIDATED_ROUND])


def _check_variables(samples: xr.Dataset, dimension: str | None) -> None:
    """Only those that we read. Any others are the user's business."""
    inputs = Box.from_json(samples.attrs["box"]).inputs
    for name in (*inputs, "split"):
        if name not in samples:
            raise ValueError(f"the variable {name!r} is missing")
    words = ["split", READINGS, *(f"{prefix}_status" for prefix in PREFIXES.values())]
    numbers = [f"{prefix}_{quantity}" for prefix in PREFIXES.values() for quantity in _NUMBERS]
    along = dimension or next(iter(samples["split"].dims), "sample")
    for name in filter(samples.__contains__, (*words, *inputs, "round", *numbers)):
        variable = samples[name]
        if variable.dims != (along,):
            raise ValueError(f"{name} has the dimensions {variable.dims}, not {along!r} alone")
        wanted, kinds = ("text", "UOT") if name in words else ("numbers", "fiu")
        if variable.size and variable.dtype.kind not in kinds:
            raise ValueError(f"{name} holds {variable.dtype.name}, not {wanted}")
        if name in numbers:
            _check_numbers(name, variable.values)


def _check_numbers(name: str, values: Any) -> None:
    """A user's function may state any error; ours state none below 0."""
    is_time = name.endswith("_seconds")
    if is_time or (name.endswith("_error") and name != "function_error"):
        wrong = values[(values < 0) | (is_time & np.isinf(values))]
        if wrong.size:
            forms.check(f"a value of {name}", float(wrong[0]), FINITE_SIZE)
