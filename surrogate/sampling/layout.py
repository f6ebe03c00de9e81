"""The samples as a dataset: its variables, its attributes, and how to read them."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from pricing_core import InputError
from surrogate.box import Box
from surrogate.sampling.release import UNRECORDED
from surrogate.sampling.rows import Labels, Row, releases_of
from surrogate.storage.netcdf import stamp

if TYPE_CHECKING:
    from surrogate.studies import Study

PREFIXES = {
    "finite_difference": "fd",
    "monte_carlo": "mc",
    "formula": "formula",
    "function": "function",
}
SPLITS = ("train", "calibration", "validation")

_ALWAYS_PRESENT = ("finite_difference", "monte_carlo")
_MEANINGS = {
    "price": "price; NaN where skipped or failed",
    "error": "error of the price: an estimate, or Monte Carlo's standard error",
    "status": "ok, skipped, inaccurate: reason, or failed: reason",
    "seconds": "time taken, on one thread",
    "bias": "estimated time-step bias",
    "delta": "first derivative in the spot",
    "gamma": "second derivative in the spot",
    "exercise_boundary": "spot at which early exercise begins today; NaN where there is none",
}
_ALWAYS_STATED = ("price", "error", "status", "seconds")


def assemble(study: "Study", rows: Sequence[Row], labels: Labels) -> xr.Dataset:
    box = study.box
    rows = sorted(rows, key=lambda row: SPLITS.index(row.split))
    points = np.array([row.point for row in rows])
    variables: dict[str, Any] = {
        name: ("sample", points[:, i]) for i, name in enumerate(box.inputs)
    }
    variables["split"] = ("sample", np.array([row.split for row in rows]))
    variables["round"] = ("sample", np.array([row.round for row in rows]))
    for method in dict.fromkeys((*_ALWAYS_PRESENT, *study.methods)):
        column = [labels[row.point][method] if method in row.methods else {} for row in rows]
        stated = set(_ALWAYS_STATED).union(*column)
        for quantity in filter(stated.__contains__, _MEANINGS):
            absent = "skipped" if quantity == "status" else np.nan
            values = np.array([label.get(quantity, absent) for label in column])
            meaning = {"long_name": f"{method}: {_MEANINGS[quantity]}"}
            variables[f"{PREFIXES[method]}_{quantity}"] = ("sample", values, meaning)
    releases = releases_of(labels[row.point][method] for row in rows for method in row.methods)
    attributes = _attributes(study) | {"releases": json.dumps(sorted(releases))}
    return xr.Dataset(variables, attrs=attributes)


def _attributes(study: "Study") -> dict[str, Any]:
    return stamp("samples") | {
        "title": study.title,
        "study": study.to_json(),
        "box": study.box.to_json(),
        "train_on": study.train_on,
        "kernels": ",".join(study.surrogate.kernels),
        "seed": study.design.seed,
    }


def labels_of(samples: xr.Dataset) -> Labels:
    """What `assemble` was given."""
    columns = (samples[name].values.tolist() for name in box_of(samples).inputs)
    points = list(zip(*columns, strict=True))
    labels: Labels = {point: {} for point in points}
    origin = {"releases": releases_in(samples)}
    for method in methods_of(samples):
        names = {quantity: f"{PREFIXES[method]}_{quantity}" for quantity in _MEANINGS}
        stated = {q: samples[name].values.tolist() for q, name in names.items() if name in samples}
        for i, point in enumerate(points):
            if stated["status"][i] != "skipped":
                labels[point][method] = {q: stated[q][i] for q in stated} | origin
    return labels


def releases_in(samples: xr.Dataset) -> list[str]:
    """The releases of the package that priced the samples."""
    try:
        return [str(release) for release in json.loads(samples.attrs["releases"])]
    except (KeyError, ValueError, TypeError):
        return [UNRECORDED]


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


def reference_method(samples: xr.Dataset, split: str) -> str:
    """The method to judge a surrogate against: the user's function, else the less noisy of ours."""
    chosen = samples["split"].values == split
    for method in ("function", "finite_difference", "monte_carlo"):
        prices = samples.get(f"{PREFIXES[method]}_price")
        if prices is not None and np.isfinite(prices.values[chosen]).any():
            return method
    raise InputError(f"no {split} point has a price; set {split} above 0 in [design]")


def _attribute(samples: xr.Dataset, name: str) -> str:
    if not isinstance(samples, xr.Dataset) or name not in samples.attrs:
        raise InputError("these are not a study's samples; give what surrogate.sample returned")
    return str(samples.attrs[name])
