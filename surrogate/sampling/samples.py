"""The dataset of samples: its variables and attributes, and how it is read and checked.

Grid samples are text, a JSON object of columns for each sample. So the dataset stays a table of one
dimension, and a sample that is selected or dropped takes those of its grid along.
"""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import Array, InputError
from surrogate.pricing.methods import ENGINES, METHODS, TRAINING_METHODS
from surrogate.sampling.quantities import QUANTITIES
from surrogate.storage import forms, netcdf
from surrogate.storage.files import PathLike
from surrogate.storage.forms import COUNT, FINITE_SIZE, SIZE, Condition
from surrogate.studies.box import Box

PREFIXES = {
    name: METHODS[name].short for name in ("finite_difference", "monte_carlo", *ENGINES, "function")
}
SPLITS = ("train", "calibration", "validation")

GRID_SAMPLES = {"finite_difference": "fd_readings", "monte_carlo": "mc_readings"}
GRID_QUANTITIES = ("price", "error", "delta", "gamma", "exercise_boundary", "boundary_error")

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
_NUMBERS = [name for name in QUANTITIES if name not in ("status", "readings")]


def box_of(samples: xr.Dataset) -> Box:
    return Box.from_json(_attribute(samples, "box"))


def settings_of(samples: xr.Dataset) -> Mapping[str, Any]:
    """The study's tables. Unlike a `Study`, they need no registered class and no function."""
    tables: dict[str, Any] = json.loads(_attribute(samples, "study"))
    return tables


def methods_of(samples: xr.Dataset) -> list[str]:
    """The methods that were asked for at least one of these samples."""
    statuses = {method: samples.get(f"{prefix}_status") for method, prefix in PREFIXES.items()}
    return [m for m, status in statuses.items() if status is not None and any(status != "skipped")]


def statuses_of(samples: xr.Dataset, method: str) -> list[str]:
    return list(map(str, samples[f"{PREFIXES[method]}_status"].values))


def endings(samples: xr.Dataset, method: str) -> dict[str, int]:
    """How many samples have each kind of status."""
    words = Counter(status.partition(":")[0] for status in statuses_of(samples, method))
    return {word: words[word] for word in ("ok", "inaccurate", "failed", "skipped")}


def first_failure(samples: xr.Dataset) -> str | None:
    """The status of a failed sample, if there is one."""
    statuses = (s for method in methods_of(samples) for s in statuses_of(samples, method))
    return next((status for status in statuses if status.startswith("failed")), None)


def reference_method(samples: xr.Dataset, split: str, train_on: str | None = None) -> str:
    """The method to judge a surrogate against at the points of a split, or else at any.

    It is the user's function, or else the one that it learned from, unless that is Monte Carlo
    and the solver has prices too.
    """
    trusted = TRAINING_METHODS.get(train_on or samples.attrs.get("train_on", ""), ())[:1]
    methods = ("function", *{*trusted} - {"monte_carlo"}, "finite_difference", "monte_carlo")
    for rows in (samples["split"].values == split, samples["split"].values == "train"):
        for method in methods:
            prices = samples.get(f"{PREFIXES[method]}_price")
            if prices is not None and np.isfinite(prices.values[rows]).any():
                return method
    raise InputError("no training point has a price; see the status of the samples")


def _attribute(samples: xr.Dataset, name: str) -> str:
    if not isinstance(samples, xr.Dataset) or name not in samples.attrs:
        raise InputError("these are not a study's samples; give what surrogate.sample returned")
    return str(samples.attrs[name])


def surveyed_by(samples: xr.Dataset) -> str | None:
    """The method whose grids or paths gave further labels, if one did."""
    return next((method for method, name in GRID_SAMPLES.items() if name in samples), None)


def grid_samples(samples: xr.Dataset) -> xr.Dataset:
    """The other prices that the samples' solves or paths held, over the dimension `reading`.

    Each has the inputs, the position of its `sample`, `price`, `error`, `delta`, `gamma`,
    `exercise_boundary` and `boundary_error`. A sample whose own price is NaN has none.
    """
    inputs = box_of(samples).inputs
    points = np.column_stack([samples[name].values for name in inputs]).astype(float)
    texts = np.full(len(points), "")
    if method := surveyed_by(samples):
        priced = np.isfinite(samples[f"{PREFIXES[method]}_price"].values)
        texts = np.where(priced, samples[GRID_SAMPLES[method]].values, "")
    with _blaming_an_edit():
        columns = unpack(inputs, points, texts, GRID_SAMPLES.get(method or "", ""))
    meanings = {
        name: {"long_name": QUANTITIES[name].meaning} for name in columns.keys() & QUANTITIES
    }
    return xr.Dataset({n: ("reading", values, meanings.get(n)) for n, values in columns.items()})


readings = grid_samples


def unpack(
    inputs: Sequence[str], points: Array, texts: Iterable[Any], source: str = "readings"
) -> dict[str, Any]:
    """The grid samples of `points`, as columns. Raises `ValueError` at a text that has none."""
    names = (*inputs, *GRID_QUANTITIES)
    blocks, counts = [np.empty((len(names), 0))], np.zeros(len(points), int)
    for row, text in enumerate(texts):
        if isinstance(text, str) and text:
            try:
                blocks.append(_block(names, points[row], json.loads(text)))
            except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
                raise ValueError(f"{source} of sample {row} is not columns of numbers") from None
            counts[row] = blocks[-1].shape[1]
    columns = dict(zip(names, np.hstack(blocks), strict=True))
    return columns | {"sample": np.repeat(np.arange(len(points)), counts)}


def _block(names: Sequence[str], point: Array, columns: Mapping[str, Any]) -> Array:
    block = np.full((len(names), len(columns.get("price", ()))), np.nan)
    block[: len(point)] = point[:, None]
    for name, values in columns.items() if block.size else ():
        if len(values) != block.shape[1]:
            raise ValueError(name)
        block[names.index(name)] = np.array(values, dtype=float)
    if (block[names.index("error")] < 0).any():
        raise ValueError("error")
    return block


def load_samples(path: PathLike) -> xr.Dataset:
    """The samples in a file. One that is damaged, foreign or newer raises `InputError`."""
    return netcdf.read(path, "samples", _check_file)


def check_samples(samples: xr.Dataset, needed: Iterable[str], dimension: str | None = None) -> None:
    """Refuse samples in memory that lack a `needed` attribute, or are not laid out as ours."""
    with _blaming_an_edit():
        _check_attributes(samples, needed)
        _check_variables(samples, dimension)


@contextmanager
def _blaming_an_edit() -> Iterator[None]:
    try:
        yield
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
    words = ["split", *GRID_SAMPLES.values(), *(f"{prefix}_status" for prefix in PREFIXES.values())]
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
