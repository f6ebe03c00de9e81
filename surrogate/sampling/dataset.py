"""From the workers' labels to a dataset of samples, and back."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from surrogate.sampling.chunks import Labels, Row, releases_of
from surrogate.sampling.identity.release import UNRECORDED
from surrogate.storage.netcdf import stamp
from surrogate.storage.samples_schema import MEANINGS, PREFIXES, SPLITS, box_of, methods_of
from surrogate.studies import Study

_ALWAYS_PRESENT = ("finite_difference", "monte_carlo")

_ALWAYS_STATED = ("price", "error", "status", "seconds")


def assemble(study: Study, rows: Sequence[Row], labels: Labels) -> xr.Dataset:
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
        for quantity in filter(stated.__contains__, MEANINGS):
            absent = "skipped" if quantity == "status" else np.nan
            values = np.array([label.get(quantity, absent) for label in column])
            meaning = {"long_name": f"{method}: {MEANINGS[quantity]}"}
            variables[f"{PREFIXES[method]}_{quantity}"] = ("sample", values, meaning)
    releases = releases_of(labels[row.point][method] for row in rows for method in row.methods)
    attributes = _attributes(study) | {"releases": json.dumps(sorted(releases))}
    return xr.Dataset(variables, attrs=attributes)


def _attributes(study: Study) -> dict[str, Any]:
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
        names = {quantity: f"{PREFIXES[method]}_{quantity}" for quantity in MEANINGS}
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
